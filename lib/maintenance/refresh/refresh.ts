import { codeOf, reasonOf, ZipkeepError } from "../../base/errors.ts";
import { checkOptions } from "../../io/options/check_options.ts";
import { type Lock, withLock, withReadLock } from "../../repository/lock.ts";
import { BACKUP_FOLDERS } from "../../repository/object_names.ts";
import { type Repository, withRepository } from "../../repository/repository.ts";
import { findRecordProblems } from "../../repository/snapshots/runs.ts";
import { listSnapshots, type Snapshot } from "../../repository/snapshots/snapshot.ts";
import { describeFilter, filterSnapshots } from "../../repository/snapshots/snapshot_filter.ts";
import type { ListRenewal } from "../../repository/unzip/list_keeper.ts";
import { readLists, removeList } from "../../repository/unzip/list_store.ts";
import { renewLists } from "../../repository/unzip/renew_lists.ts";
import { listNameOf, listObject } from "../../repository/unzip/unzip_list.ts";
import type { Problem } from "../../tasks/operation.ts";
import { REFRESH_OPTIONS, type RefreshOptions } from "./refresh_options.ts";

/** What {@link refresh} did, or would do. */
export interface RefreshResult {
  lists: ListRenewal[];
  /** The lists that `remove` removed. */
  removed: string[];
  /** The share of the repository, 0 to 1, that was written for earlier lists and is in none now. Prune frees it. */
  unusedShare: number;
  /** The lists that stay as they were because of damage, and the records that could not be read. */
  problems: Problem[];
}

/**
 * Makes the newest snapshot of each series come out of plain `unzip`, by renewing its list in `unzip/`. It writes only
 * the files that no volume has under their present name.
 *
 * On Deno it needs `--allow-read` and `--allow-write`.
 *
 * @example
 * ```ts
 * import { backup, refresh } from "zipkeep";
 *
 * await backup(["docs"], { repo: "backups" });
 * for (const { list, time } of (await refresh({ repo: "backups" })).lists) console.log(list, time);
 * ```
 */
export async function refresh(options: RefreshOptions): Promise<RefreshResult> {
  options = checkOptions(options, REFRESH_OPTIONS);
  if (options.unzipAge === false) {
    throw new ZipkeepError(
      "usage",
      'with the age off, refresh would renew nothing; leave it out, or give one such as "7d"',
    );
  }
  // It deletes no volume, so only prune and repair have to stay away.
  return await withRepository(
    options,
    (repo) =>
      options.dryRun
        ? withReadLock(repo, options, () => run(repo, undefined, options))
        : withLock(repo, "shared", options, (lock) => run(repo, lock, options)),
  );
}

async function run(repo: Repository, lock: Lock | undefined, options: RefreshOptions): Promise<RefreshResult> {
  const { snapshots, damaged } = await listSnapshots(repo);
  const chosen = filterSnapshots(snapshots, options);
  const isFiltered = describeFilter(options) !== "";
  if (isFiltered && chosen.length === 0) {
    throw new ZipkeepError(
      "not-found",
      `there is no snapshot${describeFilter(options)}; "zipkeep snapshots" lists them`,
    );
  }
  if (options.remove) {
    const removed = await removeLists(repo, lock, chosen, isFiltered);
    return { lists: [], removed, unusedShare: 0, problems: [] };
  }
  const problems = await findRecordProblems(repo, snapshots, damaged);
  await lock?.clearLeftovers(BACKUP_FOLDERS);
  const { lists, unusedShare } = await renewLists(repo, lock, snapshots, chosen, {
    ...options,
    unzipAge: options.unzipAge ?? 0,
    onFailure(list, error): void {
      if (codeOf(error) !== "damaged") throw error;
      problems.push({ path: list, kind: "damaged", message: `it was not renewed: ${reasonOf(error)}` });
    },
  });
  return { lists, removed: [], unusedShare, problems };
}

async function removeLists(
  repo: Repository,
  lock: Lock | undefined,
  chosen: Snapshot[],
  isFiltered: boolean,
): Promise<string[]> {
  const { lists, damaged } = await readLists(repo, chosen);
  const wanted = new Set(chosen.map((snapshot) => listNameOf(repo, snapshot)));
  const names = [...lists.keys(), ...damaged.keys()].filter((name) => !isFiltered || wanted.has(name));
  for (const name of lock ? names : []) {
    await lock!.confirm();
    await removeList(repo, name);
  }
  return names.map(listObject);
}
