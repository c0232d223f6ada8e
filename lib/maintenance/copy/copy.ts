import { codeOf, reasonOf, ZipkeepError } from "../../base/errors.ts";
import { checkOptions, refuseOptions } from "../../io/options/check_options.ts";
import { loadIndex, loadLastingIndex } from "../../repository/blobs/load_index.ts";
import { createRepository, writeRecoveryFiles } from "../../repository/create_repository.ts";
import { type Lock, withLock, withReadLock } from "../../repository/lock.ts";
import { BACKUP_FOLDERS } from "../../repository/object_names.ts";
import { type Repository, withRepository } from "../../repository/repository.ts";
import { findSnapshots } from "../../repository/snapshots/find_snapshot.ts";
import { findRecordProblems, listRuns, markUnfinished, unmarkForgotten } from "../../repository/snapshots/runs.ts";
import { listSnapshots, type Snapshot, snapshotObject } from "../../repository/snapshots/snapshot.ts";
import { filterSnapshots } from "../../repository/snapshots/snapshot_filter.ts";
import type { ListRenewal } from "../../repository/unzip/list_keeper.ts";
import { Pace, type Problem } from "../../tasks/operation.ts";
import { WorkerPool } from "../../tasks/worker_pool.ts";
import { copySnapshot } from "./copy_snapshot.ts";
import { SnapshotHealer } from "./heal_snapshot.ts";
import { renewListsOf } from "./destination_lists.ts";
import { warnOfLaterEdits } from "./later_edits.ts";
import { COPY_OPTIONS, type CopyOptions } from "./copy_options.ts";

/** What {@link copy} did. */
export interface CopyResult {
  /** The ids of the new snapshots, which are the same in both repositories. */
  copied: string[];
  /** How many were there already. */
  skipped: number;
  /** The ids of those among them that lacked content and got it now. Absent if there are none. */
  healed?: string[];
  /** What the snapshots added, without the lists. */
  addedBytes: number;
  /** The destination's unzip lists that were renewed, or are still behind. Absent if there are none. */
  lists?: ListRenewal[];
  /** The share of the destination, 0 to 1, that earlier lists have left unused. Absent if there is none. */
  unusedShare?: number;
  /** What is damaged in the source, or stays so in the destination. All else was copied. */
  problems: Problem[];
}

/**
 * Copies the snapshots that another repository lacks, and completes those that it has. It sends only the content that
 * is missing. Either may be remote or encrypted.
 *
 * On Deno it needs `--allow-read` and `--allow-write`, and what the storages need.
 *
 * @example
 * ```ts
 * import { backup, copy } from "zipkeep";
 *
 * await backup(["docs"], { repo: "backups" });
 * await copy({ repo: "backups", to: "second", toPassword: "a long phrase that only you know" });
 * ```
 */
export async function copy(options: CopyOptions): Promise<CopyResult> {
  refuseOptions(options, "copy", ["dryRun"]);
  options = checkOptions(options, COPY_OPTIONS);
  const { password, toPassword, toPlain } = options;
  const sharesPassword = password !== undefined && toPassword === undefined && !toPlain;
  const from = sharesPassword
    ? { ...options, password: undefined, askPassword: () => Promise.resolve(password) }
    : options;
  const to = {
    ...options,
    repo: options.to,
    password: sharesPassword ? password : toPassword,
    askPassword: options.askToPassword,
  };
  return await withRepository(from, (source) => {
    if (!options.to) throw new ZipkeepError("usage", "no destination was given; name it with --to");
    return withReadLock(source, options, async () => {
      const { snapshots, damaged } = await listSnapshots(source);
      const named = new Set((await findSnapshots(source, options.snapshots ?? [], options)).map(({ id }) => id));
      const wanted = filterSnapshots(snapshots, options).filter(({ id }) => named.size === 0 || named.has(id));
      if (wanted.length === 0) source.warn(`${source.raw.location} has no snapshot that is to be copied`);
      const problems = await findRecordProblems(source, snapshots, damaged);
      return await withRepository(to, async (place) => {
        if (place.raw.location === source.raw.location) {
          throw new ZipkeepError("usage", "--to names the repository itself; name another");
        }
        if (source.secret && !place.secret && to.password === undefined && !toPlain) {
          const way = "give it a password with --to-password-file, or allow this with --to-plain";
          throw new ZipkeepError("usage", `${place.raw.location} would hold encrypted backups in the clear; ${way}`);
        }
        const target = place.isNew ? (await createRepository(place, to)).repo : place;
        return await withLock(target, "shared", to, async (lock) => {
          const result = await copyAll(source, target, lock, wanted, problems, options);
          return { ...result, ...wanted.length > 0 && await renewListsOf(target, lock, wanted, problems, options) };
        });
      }, options.create ?? true);
    });
  });
}

async function copyAll(
  source: Repository,
  target: Repository,
  lock: Lock,
  wanted: Snapshot[],
  problems: Problem[],
  options: CopyOptions,
): Promise<CopyResult> {
  const records = await listSnapshots(target);
  const present = new Map(records.snapshots.map((snapshot) => [snapshot.id, snapshot]));
  const skipped = wanted.filter(({ id }) => present.has(id)).length;
  const result: CopyResult = { copied: [], skipped, addedBytes: 0, problems };
  if (wanted.length === 0) return result;
  warnOfLaterEdits(target, wanted, present);
  await lock.clearLeftovers(BACKUP_FOLDERS);
  await writeRecoveryFiles(target.raw);
  const from = { repo: source, index: (await loadIndex(source)).index };
  const { index, volumes, damaged } = await loadLastingIndex(target);
  for (const { message } of [...records.damaged, ...damaged]) {
    target.warn(`in ${target.raw.location}, ${message}; after this copy, run "zipkeep verify" there`);
  }
  const runs = await listRuns(target, volumes);
  const pool = new WorkerPool(source.runtime, options.jobs);
  const work = { from, to: { repo: target, index }, pool, pace: new Pace(options), problems };
  let healer = new SnapshotHealer(work);
  try {
    for (const snapshot of wanted) {
      const [{ id }, copied] = [snapshot, present.get(snapshot.id)];
      try {
        // The destination may have forgotten this snapshot before. If that mark stayed and the new record were lost,
        // prune would take the loss for intended and delete the content.
        const isMarked = runs.get(id)?.marks.length;
        if (isMarked && !copied) await markUnfinished(target, id);
        if (isMarked) await unmarkForgotten(target, id);
        const addedBytes = copied ? await healer.heal(copied) : await copySnapshot(work, snapshot, lock);
        result.addedBytes += addedBytes;
        if (!copied) result.copied.push(id);
        else if (addedBytes > 0) (result.healed ??= []).push(id);
      } catch (error) {
        if (codeOf(error) !== "damaged") throw error;
        problems.push({ path: snapshotObject(id), kind: "damaged", message: `not copied: ${reasonOf(error)}` });
        // The failed copy dropped its volumes, but the index still lists their blobs, so it is loaded anew.
        work.to.index = (await loadLastingIndex(target)).index;
        healer = new SnapshotHealer(work);
      }
    }
    return result;
  } finally {
    await pool.close();
  }
}
