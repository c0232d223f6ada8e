import { throwIfAborted, toZipkeepError, ZipkeepError } from "../base/errors.ts";
import { formatDuration } from "../base/units.ts";
import { checkOptions } from "../io/options/check_options.ts";
import { CALLBACK } from "../io/options/checks.ts";
import { OPERATION_OPTIONS } from "../io/options/operation_options.ts";
import type { OptionTable } from "../io/options/option_table.ts";
import { chooseRuntime } from "../runtime/detect.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { OperationOptions } from "../tasks/operation.ts";
import { claimJob } from "./claim_job.ts";
import { type JobEntry, loadJobs } from "./config.ts";
import { CONFIG_OPTIONS, type ConfigOptions } from "./config_options.ts";
import { runHook } from "./hooks.ts";
import { Job } from "./job.ts";
import type { JobEvent, JobResult } from "./job_result.ts";
import { JobRun } from "./job_run.ts";
import { backUpAndTend } from "./job_steps.ts";
import { rehearseJob } from "./rehearse_job.ts";
import { ping } from "./webhook.ts";

/** The options of {@link runJobs}. */
export interface RunJobsOptions extends ConfigOptions, OperationOptions {
  /** Accepts sources that have become empty, whatever the config says. */
  allowEmpty?: boolean;
  /** Tells what would be saved and forgotten. It writes nothing, runs no hook and sends no ping. */
  dryRun?: boolean;
  onEvent?: (event: JobEvent) => void;
}

export const RUN_JOBS_OPTIONS: OptionTable<RunJobsOptions> = {
  ...CONFIG_OPTIONS,
  ...OPERATION_OPTIONS,
  allowEmpty: { kind: "switch", flag: { help: "Accept sources that have become empty" } },
  dryRun: { kind: "switch", flag: { short: "n", help: "Tell what would be saved and forgotten, and run no hook" } },
  onEvent: CALLBACK,
};

/**
 * Runs the jobs of a config file in turn: hooks, backup, retention, a sampled check, the copy and the pings. A job that
 * fails says so in its result, and the others still run. It throws for a wrong config and when it is interrupted.
 *
 * On Deno it needs `--allow-read`, `--allow-write`, `--allow-env` and `--allow-sys`; `--allow-run` for hooks and
 * commands; and `--allow-net` for webhooks and S3.
 *
 * @example
 * ```ts
 * import { runJobs } from "zipkeep";
 * import { writeText } from "zipkeep/io";
 *
 * await writeText("zipkeep.toml", '[jobs.docs]\nsources = ["docs"]\nrepo = "backups"\nkeep = { daily = 7 }\n');
 * for (const { job, status, failures } of await runJobs({ config: "zipkeep.toml" })) console.log(job, status, failures);
 * ```
 */
export async function runJobs(options: RunJobsOptions = {}): Promise<JobResult[]> {
  options = checkOptions(options, RUN_JOBS_OPTIONS);
  try {
    const runtime = await chooseRuntime(options);
    const results: JobResult[] = [];
    for (const entry of loadJobs(runtime, options)) {
      throwIfAborted(options.signal);
      if (options.allowEmpty) entry.settings.allow_empty = true;
      results.push(await runAlone(runtime, entry, options));
    }
    throwIfAborted(options.signal);
    return results;
  } catch (error) {
    throw toZipkeepError(error);
  }
}

/** A job that is running already gets no hook and no ping: they belong to that run. */
async function runAlone(runtime: Runtime, entry: JobEntry, options: RunJobsOptions): Promise<JobResult> {
  const run = new JobRun(new Job(entry, runtime), options.onEvent);
  if (options.dryRun) {
    if (await start(run)) await rehearseJob(run, options);
    return run.result;
  }
  let release!: () => void;
  if (!await run.step("start", () => release = claimJob(runtime, entry))) return run.result;
  try {
    await runJob(run, options);
  } finally {
    release();
  }
  return run.result;
}

function start(run: JobRun): Promise<boolean> {
  const { job } = run;
  return run.step("start", () => {
    job.loadEnvFiles();
    run.repo = job.location();
    if (job.settings.copy && job.location(job.settings.copy) === run.repo) {
      throw new ZipkeepError("usage", `${job.config}: jobs.${job.name}.copy names the job's own repo; give another`);
    }
  });
}

async function runJob(run: JobRun, options: RunJobsOptions): Promise<void> {
  const { result } = run;
  run.tell("started");
  const isReady = await start(run);
  await ping(run, "start");
  if (isReady && await runHook(run, "before", options.signal)) await backUpAndTend(run, options);

  if (!run.needsAttention) await runHook(run, "success", options.signal);
  // The next two hooks tell people and clean up. They get no signal, so that they run after an interrupt too.
  if (run.needsAttention) await runHook(run, "failure");
  if (isReady) await runHook(run, "after");
  await ping(run, run.needsAttention ? "failure" : "success");
  run.tell(`ended after ${formatDuration(result.seconds * 1000)}: ${result.status}`);
}
