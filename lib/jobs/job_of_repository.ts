import { ZipkeepError } from "../base/errors.ts";
import { ifPossible } from "../io/files/attempt.ts";
import type { SnapshotFilter } from "../repository/snapshots/snapshot_filter.ts";
import { resolve } from "../runtime/paths.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { findConfig, loadJobs } from "./config.ts";
import type { DestinationSettings } from "./config_schema.ts";
import { isRemote, Job } from "./job.ts";
import { identityOf, makerOfJob } from "./job_identity.ts";

/** What a command was told about its repository. */
export interface RepositoryRequest {
  repo: string | undefined;
  config: string | undefined;
  job: string | undefined;
}

/** A job, with its env files loaded, and its settings for the repository: its own, or those of its copy. */
export interface JobRepository {
  job: Job;
  settings: DestinationSettings;
}

/**
 * The job whose settings open the repository of a command. If the repository was given, that is a job which writes or
 * copies there, and there need be none. Otherwise the config must leave no doubt which repository is meant.
 */
export function jobOfRepository(runtime: Runtime, request: RepositoryRequest): JobRepository | undefined {
  const { repo, config, job: name } = request;
  const load = (): Job[] =>
    loadJobs(runtime, { config, names: name === undefined ? [] : [name] }).map((entry) => new Job(entry, runtime));
  if (repo === undefined) {
    if (config === undefined && !ifPossible(() => findConfig(runtime))) {
      const way = "use --repo FOLDER or set ZIPKEEP_REPO, or name a config with --config";
      throw new ZipkeepError("usage", `no repository was given; ${way}`);
    }
    return theOnlyRepository(load());
  }
  // Beside a repository, a job's name may stand only for its snapshots, on a machine that has no such job.
  const jobs = config === undefined ? ifPossible(load) ?? [] : load();
  for (const job of jobs.filter(isUsable)) {
    const settings = settingsFor(job, repo);
    if (settings) return { job, settings };
  }
  if (config === undefined) return undefined;
  throw new ZipkeepError("usage", `no job in ${jobs[0].config} uses ${repo}; give --config or --repo, not both`);
}

/** The job's settings for a repository, if that is its own or its copy. */
export function settingsFor(job: Job, repo: string): DestinationSettings | undefined {
  const { runtime, settings, settings: { copy } } = job;
  const wanted = spellAlike(runtime, repo);
  if (spellAlike(runtime, job.location()) === wanted) return settings;
  if (!copy || spellAlike(runtime, job.location(copy)) !== wanted) return undefined;
  const { password_file, password_command } = copy.password_file || copy.password_command ? copy : settings;
  return { ...copy, password_file, password_command };
}

/** The filter's `prefer`, by which the job's name means its own snapshots and not those of a namesake. */
export function preferenceOf(job: Job): SnapshotFilter["prefer"] {
  return { host: job.hostname, jobConfig: identityOf(job), isOtherJob: makerOfJob(job).isOtherJob };
}

function theOnlyRepository(jobs: Job[]): JobRepository {
  // A job whose env file only root may read must not keep a user from the repository that all jobs name alike.
  const isPlain = jobs.every(({ settings: { repo } }) => repo === jobs[0].settings.repo && !repo!.includes("$"));
  const asked = isPlain ? [jobs.find(isUsable) ?? jobs[0]] : jobs;
  for (const job of asked) job.loadEnvFiles();
  const [job] = asked;
  if (asked.every((other) => other.location() === job.location())) return { job, settings: job.settings };
  const names = jobs.map(({ name }) => name).join(", ");
  throw new ZipkeepError(
    "usage",
    `the jobs in ${job.config} have different repositories; choose one of ${names} with --job`,
  );
}

/** Loads the job's env files, and tells whether its repositories are known then. */
function isUsable(job: Job): boolean {
  return ifPossible(() => {
    job.loadEnvFiles();
    return job.location() && job.location(job.settings.copy);
  }) !== undefined;
}

function spellAlike({ files, host }: Runtime, location: string): string {
  if (isRemote(location)) return location.replace(/\/+$/, "");
  const path = resolve(host.cwd(), location);
  return ifPossible(() => files.realPath(path)) ?? path;
}
