import { type ErrorCode, throwIfAborted, toZipkeepError } from "../base/errors.ts";
import { checkOptions } from "../io/options/check_options.ts";
import { SNAPSHOTS_OPTIONS } from "../query/snapshots.ts";
import { findUnzipStates, type UnzipState } from "../query/unzip_states.ts";
import { withRepository } from "../repository/repository.ts";
import type { RepositoryOptions } from "../repository/repository_options.ts";
import { withoutFuture } from "../repository/snapshots/future.ts";
import { findUnaccountedRuns, lostRecordsOf } from "../repository/snapshots/runs.ts";
import { continuedBy, jobOf, namesOfSeries, numberOf, splitIntoSeries } from "../repository/snapshots/series.ts";
import { isComplete, listSnapshots, type Snapshot } from "../repository/snapshots/snapshot.ts";
import { filterSnapshots } from "../repository/snapshots/snapshot_filter.ts";
import { listNameOf } from "../repository/unzip/unzip_list.ts";
import { chooseRuntime } from "../runtime/detect.ts";
import { loadJobs } from "./config.ts";
import { nextTimes } from "./cron_time.ts";
import { Job } from "./job.ts";
import { nextInSeries } from "./job_identity.ts";
import { JOB_STATUS_OPTIONS, type JobStatusOptions } from "./job_status_options.ts";
import { lastUnchanged } from "./unchanged_runs.ts";

const HOUR = 3_600_000;

/** How recent a job's backups are. */
export interface JobStatus {
  job: string;
  host: string;
  repo: string;
  /** `partial`: every recent snapshot has problems. `never`: there is none. `error`: the repository cannot be read. */
  status: "ok" | "partial" | "overdue" | "never" | "error";
  /** The job's newest snapshot. */
  snapshot?: Snapshot;
  ageSeconds?: number;
  /** Set if a later run found nothing to save. The age then counts from that run. */
  isUnchanged?: true;
  /** Absent where no age is too much. */
  maxAgeSeconds?: number;
  /** Which state of the job comes out of plain unzip. It is absent without a snapshot, and never affects `status`. */
  unzip?: UnzipState;
  error?: { code: ErrorCode; message: string };
}

/**
 * Tells for each job of a config whether its repository holds a recent snapshot. It runs no hook and uses no local state.
 *
 * On Deno it needs `--allow-read`, `--allow-env` and `--allow-sys`, and what the repository and its password call for.
 *
 * @example
 * ```ts
 * import { jobStatus } from "zipkeep";
 * import { writeText } from "zipkeep/io";
 *
 * await writeText("zipkeep.toml", '[jobs.docs]\nsources = ["docs"]\nrepo = "backups"\nmax_age = "26h"\n');
 * for (const { job, status } of await jobStatus({ config: "zipkeep.toml" })) console.log(job, status);
 * ```
 */
export async function jobStatus(options: JobStatusOptions = {}): Promise<JobStatus[]> {
  options = checkOptions(options, JOB_STATUS_OPTIONS);
  try {
    const runtime = await chooseRuntime(options);
    const statuses: JobStatus[] = [];
    for (const entry of loadJobs(runtime, options)) statuses.push(await statusOf(new Job(entry, runtime), options));
    return statuses;
  } catch (error) {
    throw toZipkeepError(error);
  }
}

async function statusOf(job: Job, options: JobStatusOptions): Promise<JobStatus> {
  const { repo, schedule } = job.settings;
  const subject = { job: job.name, host: job.hostname, repo: repo! };
  try {
    job.loadEnvFiles();
    subject.repo = job.location();
    const { snapshots, unzipOf } = await readRepository(await job.repositoryOptions(options));
    const own = continuedBy(snapshots, nextInSeries(job, snapshots));
    const checked = own.length > 0 ? lastUnchanged(job, own.at(-1)!) : undefined;
    const unzip = unzipOf(own);
    if (unzip?.message) unzip.message = job.withoutSecrets(unzip.message);
    const { maxAge = ageAtSecondMiss(schedule, own.at(-1), checked) } = {
      ...job.stepOptions(JOB_STATUS_OPTIONS),
      ...options,
    };
    return { ...subject, ...judge(own, maxAge, checked), ...unzip && { unzip } };
  } catch (error) {
    throwIfAborted(options.signal);
    const { code, message } = toZipkeepError(error);
    return { ...subject, status: "error", error: { code, message: job.withoutSecrets(message) } };
  }
}

/** The status without a config. It tells each host's jobs apart by their tags, and its other backups by their sources. */
export async function repositoryStatus(
  options: RepositoryOptions & { names: string[]; host?: string; maxAge?: number },
): Promise<JobStatus[]> {
  const { repo, names } = options;
  const { snapshots, unzipOf } = await readRepository(options);
  const found = splitIntoSeries(snapshots).flatMap((own) => {
    const [{ host, sources, seriesSources = sources }] = own;
    const job = jobOf(own[0]) ?? namesOfSeries({ ...own[0], seriesSources: seriesSources.toSorted() }).join(", ");
    const number = numberOf(own[0]);
    return names.length === 0 || names.includes(job) || names.includes(job + number) ? { job, number, host, own } : [];
  });
  const missing = names.length + found.length === 0
    ? ["*"]
    : names.filter((name) => !found.some(({ job, number }) => job === name || job + number === name));
  return [...found, ...missing.map((job) => ({ job, number: "", host: options.host ?? "*", own: [] }))]
    .map(({ job, number, host, own }) => ({
      job: job + number,
      host,
      repo,
      ...judge(own, options.maxAge),
      unzip: unzipOf(own),
    }));
}

interface Findings {
  /** Without damaged records, which are no good backup, and those from the future, which would look fresh for ever. */
  snapshots: Snapshot[];
  /** The state that unzips of the series of these snapshots. Undefined if there are none. */
  unzipOf(own: Snapshot[]): UnzipState | undefined;
}

/** Reads all in one visit, since opening an encrypted repository is slow and may ask for the password. */
async function readRepository(options: RepositoryOptions & { host?: string }): Promise<Findings> {
  options = checkOptions(options, SNAPSHOTS_OPTIONS);
  return await withRepository(options, async (repo) => {
    const { snapshots: all, damaged } = await listSnapshots(repo);
    for (const { message } of damaged) repo.warn(message);
    const snapshots = withoutFuture(repo, filterSnapshots(all, options));
    const lost = options.onWarning ? lostRecordsOf(await findUnaccountedRuns(repo, all)) : [];
    for (const { message } of lost) repo.warn(`${message}; "zipkeep repair" brings it back`);
    const states = await findUnzipStates(repo, all);
    return { snapshots, unzipOf: (own: Snapshot[]) => own[0] && states.get(listNameOf(repo, own.at(-1)!)) };
  });
}

function ageAtSecondMiss(
  schedule: string | undefined,
  newest: Snapshot | undefined,
  checked?: number,
): number | undefined {
  if (!schedule || !newest) return undefined;
  const second = nextTimes(schedule, 2, new Date(checked ?? newest.finished)).at(-1);
  return second && Math.max(second.getTime() - (checked ?? Date.parse(newest.started)), HOUR);
}

/** `checked` is when a later run found the newest snapshot still right. Its age then counts from there. */
function judge(
  own: Snapshot[],
  maxAge: number | undefined,
  checked?: number,
): Omit<JobStatus, "job" | "host" | "repo"> {
  const maxAgeSeconds = maxAge === undefined ? undefined : Math.round(maxAge / 1000);
  const snapshot = own.at(-1);
  if (!snapshot) return { status: "never", maxAgeSeconds };
  const ageOf = (one: Snapshot): number =>
    Math.max(Date.now() - (one === snapshot && checked ? checked : Date.parse(one.time)), 0);
  const recent = maxAge === undefined ? [snapshot] : own.filter((one) => ageOf(one) <= maxAge);
  const status = recent.length === 0 ? "overdue" : recent.some(isComplete) ? "ok" : "partial";
  return {
    status,
    snapshot,
    ageSeconds: Math.floor(ageOf(snapshot) / 1000),
    maxAgeSeconds,
    ...checked && { isUnchanged: true },
  };
}
