import type { BlobIndex } from "../blobs/blob_index.ts";
import { findSnapshot } from "./find_snapshot.ts";
import { loadIndex } from "../blobs/load_index.ts";
import type { Repository } from "../repository.ts";
import type { Snapshot } from "./snapshot.ts";
import type { SnapshotFilter } from "./snapshot_filter.ts";

export interface OpenSnapshot {
  snapshot: Snapshot;
  index: BlobIndex;
}

/** A snapshot, and an index that was loaded after it and so covers it. */
export async function openSnapshot(
  repo: Repository,
  reference: string,
  filter?: SnapshotFilter,
): Promise<OpenSnapshot> {
  const snapshot = await findSnapshot(repo, reference, filter);
  return { snapshot, index: (await loadIndex(repo)).index };
}
