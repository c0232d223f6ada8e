// One job name or list may be used for several things. Two configs may each have a job `home`, and a script may run one
// job, or fill one list, for each of its folders in turn. Each of those needs its own retention and its own unzip list.

import { groupBy, jobOf, makerOf, type SeriesFacts, withOrigin } from "./series.ts";
import type { Snapshot } from "./snapshot.ts";
import { storedSources } from "./stored_sources.ts";

/** The facts of a new snapshot, with the number of the series that it carries on or begins. `snapshots` are oldest first. */
export function withSeriesNumber<Facts extends SeriesFacts>(snapshots: Snapshot[], next: Facts): Facts {
  const number = chooseNumber(
    snapshots.filter((other) => other.host === next.host && jobOf(other) === jobOf(next)),
    next,
  );
  return number > 1 ? { ...next, seriesNumber: number } : next;
}

function chooseNumber(related: Snapshot[], next: SeriesFacts): number {
  const numberOf = ({ seriesNumber = 1 }: Snapshot): number => seriesNumber;
  const maker = makerOf(next);
  const own = related.filter((other) => makerOf(other) === maker);
  const rivals = next.jobConfig === undefined ? own : related.filter(({ jobConfig }) => jobConfig !== undefined);
  const unused = rivals.reduce((highest, other) => Math.max(highest, numberOf(other)), 0) + 1;
  const newestOfEach = groupBy(rivals, (other) => String(numberOf(other))).map((series) => series.at(-1)!);
  const [unchanged] = withOrigin(newestOfEach, next);
  if (unchanged) return numberOf(unchanged);
  if (own.length === 0) return unused;

  const sources = storedSources(next);
  const [paths, names] = [new Set(next.sources), new Set(sources.map(({ name }) => name))];
  const overlaps = (other: Snapshot): boolean =>
    storedSources(other).some(({ diskPath, name }) => paths.has(diskPath) || names.has(name));
  const latest = groupBy(own, (other) => String(numberOf(other))).map((series) => series.at(-1)!)
    .sort((a, b) => a.time < b.time ? -1 : 1);
  const similar = latest.findLast(overlaps);
  if (similar) return numberOf(similar);
  // Wholly other sources may be a job that was pointed elsewhere. But if these very ones were saved before, they take
  // turns with the others. Snapshots of the first release, which lack a coverage, do not tell what made them.
  const earlier = [...own, ...related.filter(({ coverage }) => !coverage)];
  return withOrigin(earlier, next).length > 0 ? unused : numberOf(latest.at(-1)!);
}
