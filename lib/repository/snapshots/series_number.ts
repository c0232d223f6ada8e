// One job name or list may be used for several things. Two configs may each have a job `home`, and a script may run one
// job, or fill one list, for each of its folders in turn. Each of those needs its own retention and its own unzip list.

import { groupBy } from "../../base/maps.ts";
import { toUtf8 } from "../../base/bytes.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { jobOf, makerOf, type SeriesFacts, withOrigin } from "./series.ts";
import type { Snapshot } from "./snapshot.ts";

/** A script that goes round more folders than this is not seen to come back to one. */
const SOURCES_REMEMBERED = 100;

/** What is known of the job or command that makes a snapshot. */
export interface Maker {
  /** Whether its sources can change from run to run with no edit by the user, through a variable or a list. */
  mayTakeTurns: boolean;
  /** Whether the job that a record's `jobConfig` stands for is another than this one, and not this one before a move. */
  isOtherJob?(jobConfig: string): boolean;
}

/** Adds to the facts of a new snapshot which series it carries on or begins. `snapshots` must come oldest first. */
export function placeInSeries<Facts extends SeriesFacts>(
  { hashes }: Runtime,
  snapshots: Snapshot[],
  next: Facts,
  { mayTakeTurns, isOtherJob }: Maker,
): Facts & Pick<Snapshot, "earlierSources"> {
  const related = snapshots.filter((other) => other.host === next.host && jobOf(other) === jobOf(next));
  const maker = makerOf(next);
  const isOwn = (other: Snapshot): boolean => makerOf(other) === maker;
  const numbered = related.filter((other) => next.jobConfig === undefined ? isOwn(other) : other.jobConfig);
  const heads = groupBy(numbered.toReversed(), (other) => String(seriesNumberOf(other))).map(([newest]) => newest);
  const digestOf = ({ sources }: SeriesFacts): string =>
    hashes.sha256(toUtf8(sources.toSorted().join("\0"))).slice(0, 8);
  const ownDigest = digestOf(next);

  const own = heads.filter(isOwn);
  const closest = mostAlike(own, next);
  const isReturning = (): boolean =>
    // Snapshots of the first release, which lack a coverage, do not tell what made them.
    own.some(({ earlierSources }) => earlierSources?.includes(ownDigest)) ||
    withOrigin(related.filter(({ coverage }) => !coverage), next).length > 0;
  const takesItsTurn = mayTakeTurns && closest && areRivals(closest, next) && (own.length > 1 || isReturning());
  const last = withOrigin(own, next).at(0) ??
    withOrigin(heads, next).find(({ jobConfig }) => !isOtherJob?.(jobConfig!)) ??
    (takesItsTurn ? undefined : closest);

  const number = last ? seriesNumberOf(last) : Math.max(0, ...heads.map(seriesNumberOf)) + 1;
  // Retention may forget the snapshot of other sources at once, so each record remembers them for its successors.
  const earlier = mayTakeTurns && last ? [...last.earlierSources ?? [], digestOf(last)] : [];
  const earlierSources = [...new Set(earlier)].filter((digest) => digest !== ownDigest).slice(-SOURCES_REMEMBERED);
  return { ...next, ...number > 1 && { seriesNumber: number }, ...earlierSources.length > 0 && { earlierSources } };
}

function seriesNumberOf({ seriesNumber = 1 }: Snapshot): number {
  return seriesNumber;
}

/** The one that shares the most sources with `next`, and of several such the first. */
function mostAlike(snapshots: Snapshot[], next: SeriesFacts): Snapshot | undefined {
  const paths = new Set(next.sources);
  return snapshots.map((snapshot) => ({ snapshot, shared: snapshot.sources.filter((path) => paths.has(path)).length }))
    .sort((a, b) => b.shared - a.shared).at(0)?.snapshot;
}

/**
 * Whether each has sources that the other lacks, and those are no small part of it. Sources that only come and go, or a
 * few files of a long list that change, are no other thing.
 */
function areRivals(a: SeriesFacts, b: SeriesFacts): boolean {
  const hasMuchOfItsOwn = (own: string[], others: Set<string>): boolean =>
    own.filter((path) => !others.has(path)).length > own.length / 10;
  return hasMuchOfItsOwn(a.sources, new Set(b.sources)) && hasMuchOfItsOwn(b.sources, new Set(a.sources));
}
