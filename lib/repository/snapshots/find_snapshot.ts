import { parseEndOfTime } from "../../base/parse_time.ts";
import { formatCount, formatTime } from "../../base/units.ts";
import { ZipkeepError } from "../../base/errors.ts";
import { ifPossible } from "../../io/files/attempt.ts";
import { withoutFuture } from "./future.ts";
import { timeOfVolume } from "../object_names.ts";
import type { Damage, Repository } from "../repository.ts";
import { findUnaccountedRuns, lostRecordsOf, type Run } from "./runs.ts";
import { describeSeries, newestOfEachSeries, seriesOf, splitForRetention } from "./series.ts";
import { listSnapshots, type Snapshot } from "./snapshot.ts";
import { describeFilter, filterSnapshots, type SnapshotFilter } from "./snapshot_filter.ts";

const SERIES_SHOWN = 3;

/** Tells whether a snapshot has what the user is after. */
export type Suits = (snapshot: Snapshot) => Promise<boolean>;

/**
 * Finds an id, a unique prefix, `latest`, `latest~N`, or the last snapshot up to a day or time. `filter` narrows all but
 * an id. If the snapshot found by time does not suit, the last one before it that does is taken, where there is one.
 */
export async function findSnapshot(
  repo: Repository,
  reference: string,
  filter: SnapshotFilter = {},
  suits?: Suits,
): Promise<Snapshot> {
  const { snapshots, damaged } = await listSnapshots(repo);
  if (/^[0-9a-f]+$/i.test(reference)) return findById(snapshots, damaged, reference);

  const latest = /^latest(?:~(\d+))?$/.exec(reference);
  const end = latest ? undefined : parseEndOfTime(reference);
  if (!latest && end === undefined) {
    throw new ZipkeepError(
      "usage",
      `"${reference}" is no snapshot; give an id, latest, latest~N, or a date such as 2026-03-01 or "2026-03-01 14:30"`,
    );
  }
  if (damaged.length > 0) throw uncertain(damaged[0], reference);
  const allowed = preferred(repo, filterSnapshots(snapshots, filter), filter);
  const past = end === undefined ? withoutFuture(repo, allowed) : allowed.filter((one) => Date.parse(one.time) <= end);
  const candidates = latest && past.length === 0 ? allowed : past;
  const reachable = candidates.slice(0, Math.max(candidates.length - Number(latest?.[1] ?? 0), 0));
  const found = (suits && await lastThatSuits(reachable, suits)) ?? reachable.at(-1);
  const mayBeMeant = ({ volumes }: Run): boolean =>
    !found || volumes.some((name) => timeOfVolume(name) >= Date.parse(found.started));
  const [lost] = lostRecordsOf((await findUnaccountedRuns(repo, snapshots)).filter(mayBeMeant));
  if (lost) throw uncertain(lost, reference);
  const which = describeFilter(filter);
  if (!found && end !== undefined) notFound(`no snapshot${which} was made by ${formatTime(end)}`);
  if (!found) {
    notFound(`there is no ${reference}: the repository has ${formatCount(candidates.length, "snapshot")}${which}`);
  }
  const later = reachable.findLast((other) => seriesOf(other) === seriesOf(found))!;
  if (later !== found) {
    repo.warn(
      `snapshot ${later.id} lacks what you asked for, so "${reference}" is ${found.id} of ${formatTime(found.time)}, ` +
        "the last one that has it",
    );
  }
  await warnOfOtherSeries(repo, reference, found, candidates, suits);
  return found;
}

/** The snapshots that the references mean, each once, in the order of the references. */
export async function findSnapshots(
  repo: Repository,
  references: string[],
  filter: SnapshotFilter,
): Promise<Snapshot[]> {
  const found = new Map<string, Snapshot>();
  for (const reference of references) {
    const snapshot = await findSnapshot(repo, reference, filter);
    // These snapshots are about to be changed, copied or removed, so an id that contradicts the filter is not obeyed.
    if (filterSnapshots([snapshot], filter).length === 0) {
      throw new ZipkeepError("usage", `${snapshot.id} is no snapshot${describeFilter(filter)}; give an id or a filter`);
    }
    found.set(snapshot.id, snapshot);
  }
  return [...found.values()];
}

function findById(snapshots: Snapshot[], damaged: Damage[], reference: string): Snapshot {
  const prefix = reference.toLowerCase();
  const broken = damaged.find(({ object }) => object.startsWith(`snapshots/${prefix}`));
  if (broken) throw new ZipkeepError("damaged", `${broken.message}; choose another from "zipkeep snapshots"`);
  const matches = snapshots.filter(({ id }) => id.startsWith(prefix));
  if (matches.length > 1) {
    throw new ZipkeepError("usage", `${matches.length} snapshots start with ${reference}; give more of the id`);
  }
  return matches[0] ?? notFound(`no snapshot has the id ${reference}`);
}

/** The user's own snapshots, or all of them on a machine that has made none, as after the loss of the old one. */
function preferred({ runtime }: Repository, snapshots: Snapshot[], { job, prefer }: SnapshotFilter): Snapshot[] {
  if (job === undefined && !prefer) return snapshots;
  const orAll = (all: Snapshot[], own: Snapshot[]): Snapshot[] => own.length > 0 ? own : all;
  const host = prefer?.host ?? ifPossible(() => runtime.host.hostname());
  const ofHost = orAll(snapshots, snapshots.filter((snapshot) => snapshot.host === host));
  const isOwn = ({ jobConfig }: Snapshot): boolean => jobConfig !== undefined && jobConfig === prefer?.jobConfig;
  const own = new Set(splitForRetention(ofHost).filter((group) => group.some(isOwn)).flat());
  return orAll(ofHost, ofHost.filter((snapshot) => own.has(snapshot)));
}

async function lastThatSuits(snapshots: Snapshot[], suits: Suits): Promise<Snapshot | undefined> {
  for (const snapshot of snapshots.toReversed()) if (await suits(snapshot)) return snapshot;
}

/**
 * The error for a damaged or lost record. Its snapshot may be the one that `reference` means, and an older one must not
 * silently take its place.
 */
function uncertain({ message }: Damage, reference: string): ZipkeepError {
  const way = 'run "zipkeep repair", or give an id from "zipkeep snapshots"';
  return new ZipkeepError("damaged", `${message}, so "${reference}" is uncertain; ${way}`);
}

async function warnOfOtherSeries(
  repo: Repository,
  reference: string,
  found: Snapshot,
  candidates: Snapshot[],
  suits: Suits | undefined,
): Promise<void> {
  const others: Snapshot[] = [];
  for (const other of [...newestOfEachSeries(candidates).values()].sort((a, b) => a.time < b.time ? 1 : -1)) {
    if (others.length > SERIES_SHOWN) break;
    if (seriesOf(other) !== seriesOf(found) && (await suits?.(other) ?? true)) others.push(other);
  }
  if (others.length === 0) return;
  const shown = others.slice(0, SERIES_SHOWN).map((other) => `${other.id} for ${describeSeries(other)}`);
  if (others.length > SERIES_SHOWN) shown.push('another from "zipkeep snapshots"');
  repo.warn(
    `"${reference}" is ${found.id}, of ${describeSeries(found)}, but the repository holds other backups too; if you ` +
      `meant one of those, give ${shown.join(", or ")}`,
  );
}

function notFound(message: string): never {
  throw new ZipkeepError("not-found", `${message}; "zipkeep snapshots" lists them`);
}
