import type { Snapshot } from "../../repository/snapshots/snapshot.ts";
import { sep } from "../../runtime/paths.ts";
import { storedSources } from "../../repository/snapshots/stored_sources.ts";
import { withoutSourceName } from "../../restore/removal_rules.ts";

/**
 * The patterns with which later backups leave out what these have taken out. A backup does not apply a path as
 * `ls` shows it where that is in doubt, so each of those is followed by one that starts with the source's own path.
 */
export function patternsForBackup(patterns: string[], snapshots: Snapshot[]): string[] {
  const distinct = new Map(snapshots.map((snapshot) => [JSON.stringify([snapshot.sources, snapshot.names]), snapshot]));
  const places = [...distinct.values()].flatMap(storedSources)
    .map(({ name, diskPath }) => [name, diskPath.replaceAll(sep, "/").replace(/\/$/, "")]);
  return patterns.flatMap((pattern) => [
    ...new Set([pattern, ...places.flatMap(([name, place]) => withoutSourceName(pattern, name, place) ?? [])]),
  ]);
}
