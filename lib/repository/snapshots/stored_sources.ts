import { storedNames } from "../../tree/walk/roots.ts";
import type { Snapshot } from "./snapshot.ts";

export interface StoredSource {
  /** Where it was on the disk of the snapshot's host. */
  diskPath: string;
  /** Its path in the snapshot. */
  name: string;
}

export function storedSources({ sources, names }: Pick<Snapshot, "sources" | "names">): StoredSource[] {
  return (names ?? storedNames(sources)).map((name, at) => ({ name, diskPath: sources[at] }));
}
