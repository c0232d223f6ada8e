import { codeOf, reasonOf, ZipkeepError } from "../../base/errors.ts";
import { checkOptions, refuseOptions } from "../../io/options/check_options.ts";
import { TEXTS } from "../../io/options/checks.ts";
import { loadLastingIndex } from "../../repository/blobs/load_index.ts";
import type { Repository } from "../../repository/repository.ts";
import { findSnapshots } from "../../repository/snapshots/find_snapshot.ts";
import { findRecordProblems } from "../../repository/snapshots/runs.ts";
import { listSnapshots, type Snapshot, snapshotObject } from "../../repository/snapshots/snapshot.ts";
import { filterSnapshots } from "../../repository/snapshots/snapshot_filter.ts";
import { Pace, type Problem } from "../../tasks/operation.ts";
import { comparePaths } from "../../tree/path_order.ts";
import { patternsForBackup } from "./backup_patterns.ts";
import { escapeExactPaths, readGivenPatterns, tieToCurrentFolder } from "./given_patterns.ts";
import { withReviser } from "./reviser.ts";
import { REWRITE_OPTIONS, type RewriteOptions } from "./rewrite_options.ts";
import { RewritePlanner, type SnapshotPlan } from "./rewrite_plan.ts";
import { rewriteSnapshot } from "./rewrite_snapshot.ts";

/** What {@link rewrite} did, or would do. */
export interface RewriteResult {
  /** False if there is anything in `unmatched` or `problems`. The rest was done all the same. */
  ok: boolean;
  /** The snapshots that were changed, oldest first, each with how many files and bytes it lost. */
  snapshots: { id: string; time: string; files: number; bytes: number }[];
  /** How many of the chosen snapshots had nothing to take out. */
  unchanged: number;
  /** How many snapshots were not chosen. They may still hold the paths. */
  others: number;
  /** What was taken out, each with the ids of the snapshots that had it. A folder stands for all that was in it. */
  paths: { path: string; snapshots: string[] }[];
  /** The patterns that matched nothing, now or in an earlier rewrite of these snapshots. */
  unmatched: string[];
  /** The `exclude` with which later backups leave out the same paths. No pattern can exclude a whole source. */
  backupExclude: string[];
  /** The snapshots that are damaged, and so may still hold the paths. */
  problems: Problem[];
}

const NAMES_SHOWN = 5;
const MAY_STILL_HOLD =
  'so that snapshot may still hold the paths; run "zipkeep repair" and rewrite again, or forget it';

/**
 * Takes paths out of the given snapshots, or out of all if none is given. This cannot be undone. The snapshots keep
 * their ids, and the bytes stay in the repository until a `prune` with `maxUnused: 0`.
 *
 * On Deno it needs `--allow-read` and `--allow-write`.
 *
 * @example
 * ```ts
 * import { backup, prune, rewrite } from "zipkeep";
 *
 * await backup(["docs"], { repo: "backups" });
 * const { ok, paths } = await rewrite([], { repo: "backups", exclude: ["docs/notes.txt"] });
 * if (ok) await prune({ repo: "backups", maxUnused: 0 });
 * console.log(paths);
 * ```
 */
export async function rewrite(references: string[], options: RewriteOptions): Promise<RewriteResult> {
  refuseOptions(options, "rewrite", ["snapshots", "paths", "excludeCaches", "excludeLargerThan"]);
  options = checkOptions(options, REWRITE_OPTIONS);
  references = TEXTS(references ?? [], "the snapshots");
  return await withReviser(options, "rewriting snapshots", async (repo, reviser) => {
    const given = readGivenPatterns(repo.runtime, options);
    const { all, chosen, others, problems } = await chooseSnapshots(repo, references, options);
    const { index } = await loadLastingIndex(repo);
    const pace = new Pace(options);
    const patterns = tieToCurrentFolder(repo.runtime, all, await escapeExactPaths(repo, index, chosen, given));
    const planner = new RewritePlanner(repo, index, patterns, pace);
    const plans = await planEach(planner, chosen, problems);
    const changes = plans.filter(({ paths }) => paths.length > 0);

    // A pattern that has done its work in an earlier run is no mistake, so the same command can be run again. Only the
    // patterns that matched are noted in a record, or a mistyped one would pass the second time.
    const earlier = new Set(chosen.flatMap(({ excluded = [] }) => excluded.flat()));
    const isInUse = (pattern: string): boolean => planner.matched.has(pattern) || earlier.has(pattern);
    const unmatched = [...new Set(given.filter((_, at) => !isInUse(patterns[at])))];
    refuseUnintendedLoss(changes, unmatched);
    warnOfWhatStays(repo, planner);

    await reviser?.tidy(chosen);
    const work = { repo, index, patterns: patterns.filter(isInUse), pace };
    for (const plan of changes) {
      await reviser?.revise(plan.snapshot, index, (writer) => rewriteSnapshot(work, plan, writer));
    }
    return {
      ok: unmatched.length + problems.length === 0,
      snapshots: changes.map(({ snapshot: { id, time, totals: old }, totals }) => (
        { id, time, files: old.files - totals.files, bytes: old.bytes - totals.bytes }
      )),
      unchanged: plans.length - changes.length,
      others,
      paths: pathsOf(changes),
      unmatched,
      backupExclude: patternsForBackup(repo.runtime, work.patterns, chosen),
      problems,
    };
  });
}

async function chooseSnapshots(
  repo: Repository,
  references: string[],
  options: RewriteOptions,
): Promise<{ all: Snapshot[]; chosen: Snapshot[]; others: number; problems: Problem[] }> {
  const { snapshots, damaged } = await listSnapshots(repo);
  const named = new Set((await findSnapshots(repo, references, options)).map(({ id }) => id));
  const chosen = filterSnapshots(snapshots, options).filter(({ id }) => named.size === 0 || named.has(id));
  // A record that cannot be read does not tell its host or tags, so it is reported whatever the filters are.
  const broken = await findRecordProblems(repo, snapshots, damaged);
  const problems = named.size > 0
    ? []
    : broken.map((one) => ({ ...one, message: `${one.message}, ${MAY_STILL_HOLD}` }));
  if (chosen.length + problems.length === 0) {
    const cause = snapshots.length > 0 ? "no snapshot has that host and those tags" : "there is no snapshot";
    throw new ZipkeepError("not-found", `${cause}, so nothing was rewritten; "zipkeep snapshots" lists them`);
  }
  return {
    all: snapshots,
    chosen,
    others: snapshots.length + broken.length - chosen.length - problems.length,
    problems,
  };
}

/** A snapshot with a lost page gets no plan, and is added to `problems`. */
async function planEach(planner: RewritePlanner, snapshots: Snapshot[], problems: Problem[]): Promise<SnapshotPlan[]> {
  const plans: SnapshotPlan[] = [];
  for (const snapshot of snapshots) {
    try {
      plans.push(await planner.plan(snapshot));
    } catch (error) {
      if (codeOf(error) !== "damaged") throw error;
      const message = `its manifest cannot be read whole (${reasonOf(error).split("; ")[0]}), ${MAY_STILL_HOLD}`;
      problems.push({ path: snapshotObject(snapshot.id, snapshot.revision), kind: "damaged", message });
    }
  }
  return plans;
}

/** Stops before anything is written where the patterns very likely take out more than was meant. */
function refuseUnintendedLoss(changes: SnapshotPlan[], unmatched: string[]): void {
  const exception = unmatched.find((pattern) => pattern.startsWith("!"));
  if (exception !== undefined && changes.length > 0) {
    throw new ZipkeepError(
      "usage",
      `"${exception}" spares no path, so nothing was rewritten; correct it or leave it out. It cannot spare anything ` +
        'in a folder that goes as a whole, so write that one as "folder/*"',
    );
  }
  const countOf = ({ files, symlinks }: Snapshot["totals"]): number => files + symlinks;
  const emptied = changes.filter(({ snapshot, totals }) =>
    countOf(totals) === 0 && (countOf(snapshot.totals) > 0 || totals.folders === 0)
  ).map(({ snapshot }) => snapshot.id);
  if (emptied.length === 0) return;
  throw new ZipkeepError(
    "usage",
    `no file would be left in snapshot ${someOf(emptied)}, so nothing was rewritten; check the patterns, or remove ` +
      'such a snapshot with "zipkeep forget ID" and rewrite again',
  );
}

function warnOfWhatStays(repo: Repository, { sparedRoots, otherNames }: RewritePlanner): void {
  if (sparedRoots.size > 0) {
    repo.warn(
      `a source or stream is taken out only by its exact name, as "zipkeep ls" shows it, so this stays although a ` +
        `pattern fits it: ${someOf([...sparedRoots])}`,
    );
  }
  if (otherNames.size > 0) {
    repo.warn(
      `the content of a hard-linked file stays as long as any of its names does; to be rid of it, also exclude ` +
        someOf([...otherNames]),
    );
  }
}

function someOf(names: string[]): string {
  const more = names.length - NAMES_SHOWN;
  return names.slice(0, NAMES_SHOWN).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function pathsOf(changes: SnapshotPlan[]): RewriteResult["paths"] {
  const holders = new Map<string, string[]>();
  for (const { snapshot: { id }, paths } of changes) {
    for (const path of paths) if (!holders.get(path)?.push(id)) holders.set(path, [id]);
  }
  return [...holders].map(([path, snapshots]) => ({ path, snapshots })).sort((a, b) => comparePaths(a.path, b.path));
}
