import { parseEndOfTime } from "../../base/parse_time.ts";
import { formatCount, formatTime } from "../../base/units.ts";
import { ZipkeepError } from "../../base/errors.ts";
import { withoutFuture } from "./future.ts";
import { timeOfVolume } from "../object_names.ts";
import type { Damage, Repository } from "../repository.ts";
import { findUnaccountedRuns, lostRecordsOf, type Run } from "./runs.ts";
import { describeSeries, newestOfEachSeries, seriesOf } from "./series.ts";
import { listSnapshots, type Snapshot } from "./snapshot.ts";

const SERIES_SHOWN = 3;

/** Finds an id, a unique prefix, `latest`, `latest~N`, or the last snapshot up to a day or time. */
export async function findSnapshot(repo: Repository, reference: string): Promise<Snapshot> {
  const { snapshots, damaged } = await listSnapshots(repo);

  if (/^[0-9a-f]+$/i.test(reference)) {
    const prefix = reference.toLowerCase();
    const broken = damaged.find(({ object }) => object.startsWith(`snapshots/${prefix}`));
    if (broken) throw new ZipkeepError("damaged", `${broken.message}; choose another from "zipkeep snapshots"`);
    const matches = snapshots.filter(({ id }) => id.startsWith(prefix));
    if (matches.length > 1) {
      throw new ZipkeepError("usage", `${matches.length} snapshots start with ${reference}; give more of the id`);
    }
    return matches[0] ?? notFound(`no snapshot has the id ${reference}`);
  }

  const latest = /^latest(?:~(\d+))?$/.exec(reference);
  const end = latest ? undefined : parseEndOfTime(reference);
  if (!latest && end === undefined) {
    throw new ZipkeepError(
      "usage",
      `"${reference}" is no snapshot; give an id, latest, latest~N, or a date such as 2026-03-01 or "2026-03-01 14:30"`,
    );
  }
  if (damaged.length > 0) throw uncertain(damaged[0], reference);
  const past = end === undefined
    ? withoutFuture(repo, snapshots)
    : snapshots.filter((one) => Date.parse(one.time) <= end);
  const candidates = latest && past.length === 0 ? snapshots : past;
  const found = candidates.at(-1 - Number(latest?.[1] ?? 0));
  const mayBeMeant = ({ volumes }: Run): boolean =>
    !found || volumes.some((name) => timeOfVolume(name) >= Date.parse(found.started));
  const [lost] = lostRecordsOf((await findUnaccountedRuns(repo, snapshots)).filter(mayBeMeant));
  if (lost) throw uncertain(lost, reference);
  if (!found && end !== undefined) notFound(`no snapshot was made by ${formatTime(end)}`);
  if (!found) notFound(`there is no ${reference}: the repository has ${formatCount(candidates.length, "snapshot")}`);
  warnOfOtherSeries(repo, reference, found, candidates);
  return found;
}

/** The snapshots that the references mean, each once, in the order of the references. */
export async function findSnapshots(repo: Repository, references: string[]): Promise<Snapshot[]> {
  const found = new Map<string, Snapshot>();
  for (const reference of references) {
    const snapshot = await findSnapshot(repo, reference);
    found.set(snapshot.id, snapshot);
  }
  return [...found.values()];
}

/**
 * The error for a damaged or lost record. Its snapshot may be the one that `reference` means, and an older one must not
 * silently take its place.
 */
function uncertain({ message }: Damage, reference: string): ZipkeepError {
  const way = 'run "zipkeep repair", or give an id from "zipkeep snapshots"';
  return new ZipkeepError("damaged", `${message}, so "${reference}" is uncertain; ${way}`);
}

function warnOfOtherSeries(repo: Repository, reference: string, found: Snapshot, candidates: Snapshot[]): void {
  const newestOfEach = newestOfEachSeries(candidates);
  newestOfEach.delete(seriesOf(found));
  if (newestOfEach.size === 0) return;
  const others = [...newestOfEach.values()].sort((a, b) => a.time < b.time ? 1 : -1);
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
