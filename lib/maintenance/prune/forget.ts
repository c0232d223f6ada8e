import { throwIfAborted, ZipkeepError } from "../../base/errors.ts";
import { checkOptions, refuseOptions } from "../../io/options/check_options.ts";
import { TEXTS } from "../../io/options/checks.ts";
import type { BlobIndex } from "../../repository/blobs/blob_index.ts";
import { loadIndex } from "../../repository/blobs/load_index.ts";
import { type Lock, withLock } from "../../repository/lock.ts";
import { type Repository, withRepository } from "../../repository/repository.ts";
import { findSnapshots } from "../../repository/snapshots/find_snapshot.ts";
import { withoutFuture } from "../../repository/snapshots/future.ts";
import { listRevisions } from "../../repository/snapshots/record_names.ts";
import { findRecordProblems, findUnaccountedRuns, markForgotten } from "../../repository/snapshots/runs.ts";
import { continuedBy, describeSeries, jobOf, withOrigin } from "../../repository/snapshots/series.ts";
import { isComplete, listSnapshots, type Snapshot, snapshotObject } from "../../repository/snapshots/snapshot.ts";
import { filterSnapshots, type SnapshotFilter } from "../../repository/snapshots/snapshot_filter.ts";
import { removeForgottenLists } from "../../repository/unzip/forgotten_lists.ts";
import { readLists } from "../../repository/unzip/list_store.ts";
import { basename } from "../../runtime/paths.ts";
import { FORGET_OPTIONS, type ForgetOptions, type RetentionPolicy } from "./forget_options.ts";
import { findLastHolders } from "./last_holders.ts";
import { checkPolicy, reasonsToKeep } from "./retention.ts";
import { type Grouping, groupingOf } from "./retention_groups.ts";

/** What became of one snapshot. One whose record is damaged or lost has only its id. */
export interface ForgetVerdict extends Pick<Snapshot, "id" | "time" | "host" | "sources"> {
  /** The snapshot's job, if it has one. It is set only when a policy was applied. */
  job?: string;
  /** The series that the policy was applied to together, in words. It is set where host and sources do not tell. */
  group?: string;
  keep: boolean;
  reasons: string[];
}

/** What {@link forget} did. */
export interface ForgetResult {
  /** Group by group, and oldest first within each group. */
  snapshots: ForgetVerdict[];
  removed: number;
}

/** A verdict, with the revision of the record that it was passed on. */
type Verdict = ForgetVerdict & Pick<Snapshot, "revision">;

/**
 * Removes the given snapshots, or those that a policy does not keep. A policy always keeps the newest complete
 * snapshot of each group. The space is freed by `prune`. On Deno it needs `--allow-read` and `--allow-write`.
 *
 * @example
 * ```ts
 * import { backup, forget } from "zipkeep";
 *
 * await backup(["docs"], { repo: "backups" });
 * const { removed } = await forget([], { repo: "backups", keep: { daily: 7, monthly: 12 } });
 * console.log(removed);
 * ```
 */
export async function forget(references: string[], options: ForgetOptions): Promise<ForgetResult> {
  refuseOptions(options, "forget", ["paths", "snapshots"]);
  options = checkOptions(options, FORGET_OPTIONS);
  references = TEXTS(references ?? [], "the snapshots");
  const grouping = groupingOf(options.groupBy);
  if (references.length === 0) checkPolicy(options.keep ?? {});
  else if (options.keep || options.groupBy?.length) {
    throw new ZipkeepError("usage", "give either the snapshots to forget, or a policy and its filters, not both");
  }
  return await withRepository(options, async (repo) => {
    const judge = async (): Promise<Verdict[]> =>
      references.length > 0
        ? named(repo, references, options)
        : byPolicy(repo, filterSnapshots(await soundSnapshots(repo), options), options.keep!, grouping);
    if (options.dryRun) return resultOf(await judge());
    // Removing a record harms no running backup, so only those who take the exclusive lock have to stay away.
    return await withLock(repo, "shared", options, async (lock) => {
      const verdicts = await judge();
      await lock.clearLeftovers(["locks", "snapshots", "forgotten"]);
      const stored = await listRevisions(repo.storage);
      for (const { id, revision = 0 } of verdicts.filter(({ keep }) => !keep)) {
        throwIfAborted(options.signal);
        await lock.confirm();
        await markForgotten(repo, id);
        // The highest revision goes last, so that a kill cannot bring an earlier state of the snapshot back.
        const revisions = [...new Set([revision, ...stored.get(id) ?? []])].sort((a, b) => a - b);
        for (const each of revisions) await repo.storage.remove(snapshotObject(id, each));
      }
      if (verdicts.some(({ keep }) => !keep)) await dropForgottenLists(repo, lock);
      return resultOf(verdicts);
    });
  });
}

/** While a record is damaged or lost, a series may only seem to be gone. The list is then left to a later prune. */
async function dropForgottenLists(repo: Repository, lock: Lock): Promise<void> {
  const stored = await readLists(repo, []);
  if (stored.lists.size === 0) return;
  const { snapshots, damaged } = await listSnapshots(repo);
  if ((await findRecordProblems(repo, snapshots, damaged)).length > 0) return;
  await removeForgottenLists(repo, lock, stored, snapshots, []);
}

function resultOf(verdicts: Verdict[]): ForgetResult {
  const snapshots = verdicts.map(({ revision: _, ...verdict }) => verdict);
  return { snapshots, removed: snapshots.filter(({ keep }) => !keep).length };
}

async function named(repo: Repository, references: string[], filter: SnapshotFilter): Promise<Verdict[]> {
  const { snapshots, damaged } = await listSnapshots(repo);
  const unaccounted = await findUnaccountedRuns(repo, snapshots);
  const broken = [...unaccounted.map(({ id }) => id), ...damaged.map(({ object }) => basename(object).split(".")[0])];
  const verdicts = new Map<string, Verdict>();
  for (const reference of references) {
    const matches = [...broken, ...snapshots.map(({ id }) => id)].filter((id) => id.startsWith(reference));
    const { id, time, host, sources, revision } =
      reference !== "" && matches.length === 1 && broken.includes(matches[0])
        ? { id: matches[0], time: "", host: "", sources: [], revision: 0 }
        : (await findSnapshots(repo, [reference], filter))[0];
    verdicts.set(id, { id, time, host, sources, revision, keep: false, reasons: ["named"] });
  }
  return [...verdicts.values()];
}

async function soundSnapshots(repo: Repository): Promise<Snapshot[]> {
  const { snapshots, damaged } = await listSnapshots(repo);
  if (damaged.length > 0) {
    throw new ZipkeepError("damaged", `${damaged[0].message}, so nothing was forgotten; run "zipkeep repair"`);
  }
  return snapshots;
}

/** What a policy would do with the series of `next`, once that snapshot is made. Its own verdict is left out. */
export async function foresee(repo: Repository, keep: RetentionPolicy, next: Snapshot): Promise<ForgetResult> {
  const series = [...continuedBy(await soundSnapshots(repo), next), next].sort((a, b) => a.time < b.time ? -1 : 1);
  return resultOf((await byPolicy(repo, series, keep, (all) => [all])).filter(({ id }) => id !== next.id));
}

async function byPolicy(
  repo: Repository,
  chosen: Snapshot[],
  policy: RetentionPolicy,
  grouping: Grouping,
): Promise<Verdict[]> {
  const past = new Set(withoutFuture(repo, chosen));
  const verdicts: Verdict[] = [];
  let index: BlobIndex | undefined;
  const newestFirst = new Map(chosen.map((snapshot, at) => [snapshot, -at]));
  const groups = grouping(chosen).map((group) => group.toReversed());
  for (const group of groups.sort(([a], [b]) => newestFirst.get(a)! - newestFirst.get(b)!)) {
    const reasonsOfEach = reasonsToKeep(group, policy);
    const dated = group.filter((snapshot) => past.has(snapshot));
    const holders = reasonsOfEach.some(({ length }) => length === 0) && !isComplete(dated[0])
      ? await findLastHolders(repo, index ??= (await loadIndex(repo)).index, dated)
      : undefined;
    const name = [...new Set(group.map(describeSeries))].join("; ");
    const isMixed = group.some((other) =>
      other.seriesSources || other.seriesNumber || withOrigin([other], group[0]).length === 0
    );
    group.forEach((snapshot, at) => {
      const [{ id, time, host, sources, revision }, reasons] = [snapshot, reasonsOfEach[at]];
      if (reasons.length === 0 && holders?.has(snapshot)) reasons.push(`last with ${holders.get(snapshot)}`);
      const keep = reasons.length > 0;
      const job = jobOf(snapshot);
      verdicts.push({
        id,
        time,
        host,
        sources,
        revision,
        ...job !== undefined && { job },
        ...isMixed && { group: name },
        keep,
        reasons: keep ? reasons : ["no rule keeps it"],
      });
    });
  }
  return verdicts.reverse();
}
