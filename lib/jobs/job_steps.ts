import { codeOf, reasonOf, toZipkeepError, ZipkeepError } from "../base/errors.ts";
import { formatCount, formatSize } from "../base/units.ts";
import { copy } from "../maintenance/copy/copy.ts";
import { COPY_OPTIONS } from "../maintenance/copy/copy_options.ts";
import { forget, type ForgetVerdict } from "../maintenance/prune/forget.ts";
import { FORGET_OPTIONS, type ForgetOptions, type RetentionPolicy } from "../maintenance/prune/forget_options.ts";
import { describeWaiting, prune } from "../maintenance/prune/prune.ts";
import { PRUNE_OPTIONS, type PruneOptions } from "../maintenance/prune/prune_options.ts";
import { withinInWords } from "../maintenance/prune/retention.ts";
import { refresh } from "../maintenance/refresh/refresh.ts";
import { verify } from "../maintenance/verify/verify.ts";
import { VERIFY_OPTIONS } from "../maintenance/verify/verify_options.ts";
import type { RepositoryOptions } from "../repository/repository_options.ts";
import type { Snapshot } from "../repository/snapshots/snapshot.ts";
import { DEFAULT_UNZIP_AGE, describeRenewal } from "../repository/unzip/list_keeper.ts";
import { describeUnused, WORTH_A_PRUNE } from "../repository/unzip/renew_lists.ts";
import { type OperationOptions, withoutRepeats } from "../tasks/operation.ts";
import type { DestinationSettings } from "./config_schema.ts";
import type { Job } from "./job.ts";
import { backUpJob } from "./job_backup.ts";
import type { JobStep } from "./job_result.ts";
import type { JobRun } from "./job_run.ts";
import { guardCreation } from "./known_repositories.ts";
import { noteUnchanged } from "./unchanged_runs.ts";

const DEFAULT_PRUNE = 0.1;
const DEFAULT_VERIFY = 0.01;
const CLOCK_JUMP = 400 * 86_400_000;

/** The work between the hooks. A failed backup ends it. Each later step runs even if the one before it failed. */
export async function backUpAndTend(run: JobRun, operation: OperationOptions): Promise<void> {
  const { job, result } = run;
  const { keep, copy: second, verify: sample = DEFAULT_VERIFY } = job.settings;
  let options!: RepositoryOptions;
  const step = async (name: JobStep, work: () => Promise<unknown>): Promise<boolean> =>
    !result.failures.some(({ code }) => code === "interrupted") && await run.step(name, work);

  // Every step opens the repository anew, and would repeat the warnings of the step before.
  const onWarning = withoutRepeats((message) => run.tell(message, "warning"));
  const prepare = async (): Promise<RepositoryOptions> =>
    options = await job.repositoryOptions({ ...operation, onWarning });
  if (!await step("backup", async () => await save(run, await prepare()))) return;
  const snapshot = result.backup!.snapshot!;
  if (keep) await step("forget", async () => result.forgotten = await forgetOld(run, options, keep, snapshot));
  let needsPrune = result.forgotten > 0;
  await step("refresh", async () => needsPrune = await renewList(run, options, snapshot) || needsPrune);
  if (needsPrune) await step("prune", async () => result.freedBytes = await freeSpace(run, options));
  if (sample) await step("verify", () => check(run, options, sample));
  if (second) await step("copy", () => copyAway(run, options, second, snapshot));
}

async function save(run: JobRun, options: RepositoryOptions): Promise<void> {
  const started = new Date();
  const { snapshot, skipped, bytes, addedBytes } = await backUpJob(run, options);
  if (!skipped) {
    const files = formatCount(snapshot!.totals.files, "file");
    return run.tell(
      `saved snapshot ${snapshot!.id} of ${files}, ${formatSize(bytes)}, adding ${formatSize(addedBytes)}`,
    );
  }
  run.tell(`nothing has changed since snapshot ${snapshot!.id}, so none was made`);
  await noteUnchanged(run.job, snapshot!, started).catch((error) =>
    run.tell(`"zipkeep status" will not know of this run: ${reasonOf(error)}`, "warning")
  );
}

/** The options of `forget` that apply a policy to this job's snapshots, and to no others. */
function retentionOf(job: Job, keep: RetentionPolicy, like: Snapshot): Partial<ForgetOptions> {
  return { ...job.stepOptions(FORGET_OPTIONS), keep, seriesOf: like };
}

async function forgetOld(
  run: JobRun,
  options: RepositoryOptions,
  keep: RetentionPolicy,
  like: Snapshot,
  spared: string[] = [],
): Promise<number> {
  const policy = { ...options, ...retentionOf(run.job, keep, like) };
  const needsTrial = keep.within !== undefined || spared.length > 0;
  const verdicts = needsTrial ? (await forget([], { ...policy, dryRun: true })).snapshots : [];
  if (keep.within !== undefined && followsClockJump(verdicts)) {
    const way = 'check the clock, and if it is right, run "zipkeep forget" yourself';
    run.tell(
      `nothing was forgotten in ${options.repo}, since its snapshots jump ahead by over a year; ${way}`,
      "warning",
    );
    return 0;
  }
  const doomed = verdicts.filter((verdict) => !verdict.keep).map(({ id }) => id);
  const unspared = doomed.filter((id) => !spared.includes(id));
  const { snapshots, removed } = unspared.length === doomed.length
    ? await forget([], policy)
    : { snapshots: verdicts, removed: unspared.length && (await forget(unspared, options)).removed };
  const span = keep.within === undefined ? "" : `; all within ${withinInWords(keep.within)} of the newest stay`;
  run.tell(
    `forgot ${formatCount(removed, "snapshot")} and kept ${snapshots.length - removed} in ${options.repo}${span}`,
  );
  return removed;
}

/** `within` counts back from the newest snapshot, so one backup on a clock that is years ahead would forget all others. */
function followsClockJump(oldestFirst: ForgetVerdict[]): boolean {
  const first = oldestFirst.findIndex(({ reasons }) => reasons.some((reason) => reason.startsWith("within")));
  return first > 0 && oldestFirst.some(({ keep }) => !keep) &&
    Date.parse(oldestFirst[first].time) - Date.parse(oldestFirst[first - 1].time) > CLOCK_JUMP;
}

function unzipAgeOf(job: Job): number | false {
  return job.stepOptions(PRUNE_OPTIONS).unzipAge ?? DEFAULT_UNZIP_AGE;
}

/** Returns whether earlier lists have left so much unused that a prune is due, even if nothing was forgotten. */
async function renewList(run: JobRun, options: RepositoryOptions, like: Snapshot): Promise<boolean> {
  const { job } = run;
  const unzipAge = unzipAgeOf(job);
  if (unzipAge === false) return false;
  try {
    const { lists, unusedShare, problems } = await refresh({ ...options, unzipAge, seriesOf: like });
    for (const renewal of lists) run.tell(describeRenewal(renewal));
    // Damaged records are left to the step that verifies.
    const loss = problems.find(({ path }) => path.startsWith("unzip/"));
    if (loss) throw new ZipkeepError("damaged", `${loss.path}: ${loss.message}`);
    return wantsPrune(run, unusedShare);
  } catch (error) {
    if (!["disk-full", "permission", "locked"].includes(codeOf(error) ?? "")) throw error;
    run.tell(`the unzip list stays as it was, and a later run will try to renew it: ${reasonOf(error)}`, "warning");
    return codeOf(error) === "disk-full";
  }
}

function wantsPrune(run: JobRun, unusedShare = 0): boolean {
  const { prune: share = DEFAULT_PRUNE } = run.job.settings;
  if (share === false) { for (const line of describeUnused(unusedShare)) run.tell(line); }
  return unusedShare > 0 && unusedShare >= Math.min(share || 0, WORTH_A_PRUNE);
}

async function freeSpace(run: JobRun, options: RepositoryOptions & Pick<PruneOptions, "unzipAge">): Promise<number> {
  if (run.job.settings.prune === false) return 0;
  const own = { minFreed: DEFAULT_PRUNE, ...run.job.stepOptions(PRUNE_OPTIONS), ownJob: run.job.name };
  try {
    const { skipped, freedBytes, waiting, lists = [] } = await prune({ ...own, ...options, wait: 0 });
    run.tell(
      skipped ? "too little is unused to prune yet" : `pruned ${formatSize(freedBytes)}${describeWaiting(waiting)}`,
    );
    for (const renewal of lists.filter(({ status }) => status === "renewed")) run.tell(describeRenewal(renewal));
    return skipped ? 0 : freedBytes;
  } catch (error) {
    if (codeOf(error) !== "locked") throw error;
    run.tell("the repository is in use, so a later run will prune it");
    return 0;
  }
}

async function check(run: JobRun, options: RepositoryOptions, sample: number): Promise<void> {
  const { ok, damage, lostFiles, blobsChecked } = await verify({
    ...options,
    ...run.job.stepOptions(VERIFY_OPTIONS),
    sample,
  });
  if (ok) return run.tell(`verified the structure and ${formatCount(blobsChecked, "chunk")}`);
  const first = damage[0]?.message ?? `the content of ${lostFiles[0].path} is lost`;
  throw new ZipkeepError("damaged", `${first}; "zipkeep verify" names all damage, and "zipkeep repair" mends it`);
}

async function copyAway(
  run: JobRun,
  source: RepositoryOptions,
  second: DestinationSettings,
  like: Snapshot,
): Promise<void> {
  const { job } = run;
  const { keep, password_file, password_command } = second;
  const { repo: to, ...limits } = job.destination(second);
  const toPassword = password_file || password_command ? await job.password(second) : source.password;
  const options = { ...source, ...limits };
  const own = { unzipAge: unzipAgeOf(job), ...job.stepOptions(COPY_OPTIONS, second) };
  // Only what the copy's own policy keeps is sent. The rest would be forgotten there, and sent again on every run.
  const trial = keep && await forget([], { ...source, ...retentionOf(job, keep, like), dryRun: true });
  const snapshots = trial?.snapshots.filter((one) => one.keep).map(({ id }) => id);
  const { copied, healed, addedBytes, lists = [], unusedShare, problems } = await guardCreation(
    job,
    to,
    (create) => copy({ ...options, ...own, to, toPassword, create, snapshots, host: like.host, tags: [job.tag] }),
  );
  run.result.copied = copied.length;
  run.tell(`copied ${formatCount(copied.length, "snapshot")} to ${to}, adding ${formatSize(addedBytes)}`);
  for (const renewal of lists) run.tell(`in ${to}, ${describeRenewal(renewal)}`);
  if (healed) run.tell(`${formatCount(healed.length, "snapshot")} in ${to} lacked content, and got it now`, "warning");
  if (problems.length > 0) {
    const [{ path, message }] = problems;
    throw new ZipkeepError("damaged", `${formatCount(problems.length, "problem")}, first ${path}: ${message}`);
  }
  const target = { ...options, repo: to, password: toPassword };
  try {
    // What the policy keeps by the source's tags is spared, since a tag that was added there later is not in the copy.
    const forgotten = keep ? await forgetOld(run, target, keep, like, keep.tags && snapshots) : 0;
    if (wantsPrune(run, unusedShare) || forgotten > 0) {
      await freeSpace(run, { ...target, unzipAge: own.unzipAge });
    }
  } catch (cause) {
    const { code, message } = toZipkeepError(cause);
    throw new ZipkeepError(code, `in ${to}: ${message}`, { cause });
  }
}
