import type { Snapshot } from "../../repository/snapshots/snapshot.ts";
import { storedSources } from "../../repository/snapshots/stored_sources.ts";

const NAMES_SHOWN = 3;

export function describeSources({ sources, names, stdinName }: Snapshot): string {
  const rest = sources.length > NAMES_SHOWN ? ` and ${sources.length - NAMES_SHOWN} more` : "";
  const shown = storedSources({ sources: sources.slice(0, NAMES_SHOWN), names: names?.slice(0, NAMES_SHOWN) });
  return shown.map(({ name }) => name).concat(stdinName ?? []).join(", ") + rest;
}
