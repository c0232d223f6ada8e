import { readManifest } from "../repository/manifest/manifest_reader.ts";
import type { SnapshotPart } from "../repository/manifest/snapshot_part.ts";
import type { Repository } from "../repository/repository.ts";
import { storedSources } from "../repository/snapshots/stored_sources.ts";
import type { Pace } from "../tasks/operation.ts";
import type { GivenPattern } from "../tree/walk/patterns/given_pattern.ts";
import { shouldMatch } from "../tree/walk/patterns/pattern_warnings.ts";
import type { StoredPathFilter } from "../tree/walk/stored_path_filter.ts";
import { walk } from "../tree/walk/walk.ts";

/**
 * The path patterns that match nothing that was asked for, in the snapshot or in the target. Such a one may be a typo
 * for what was to be spared. A pattern that the snapshot records is none, since it is the very reason why nothing
 * matches.
 */
export async function strayPatterns(
  repo: Repository,
  { index, snapshot, selection }: SnapshotPart,
  exclusions: StoredPathFilter,
  placeOf: (path: string) => string,
  pace: Pace,
): Promise<string[]> {
  const { exclude = [], iexclude = [] } = snapshot.coverage?.filters ?? {};
  const recorded = new Set([...exclude, ...iexclude, ...snapshot.excluded?.flat() ?? []]);
  const isOpen = ({ outcome }: GivenPattern): boolean => !outcome.hasMatched;
  let open = exclusions.patterns.filter((one) =>
    shouldMatch(one) && !one.isException && isOpen(one) && !exclusions.linesOf(one).some((line) => recorded.has(line))
  );
  // The restore has not seen what lies in an excluded folder, nor all of the target. So the open patterns are tried on
  // those too, and once more whenever one has matched, since that may have hidden the match of another.
  for (let before = Infinity; open.length > 0 && open.length < before; open = open.filter(isOpen)) {
    before = open.length;
    const filter = exclusions.withOnly(open);
    for await (const rows of readManifest(repo, index, snapshot, { onProblem: () => {} })) {
      for (const { path, type } of rows) if (selection.includes(path)) filter.excludes(path, type === "folder");
      if (pace.due) await pace.breathe();
    }
    const roots = storedSources(snapshot).map(({ name }) => ({ name, diskPath: placeOf(name), listed: false }));
    const options = { oneFileSystem: true, skipIgnoreFiles: true, onProblem: () => {} };
    for (const { path, info } of walk(repo.runtime, roots, options)) {
      if (selection.includes(path)) filter.excludes(path, info.type === "folder");
      if (pace.due) await pace.breathe();
    }
  }
  return open.map(({ text }) => text);
}
