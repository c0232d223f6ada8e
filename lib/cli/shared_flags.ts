import { OPERATION_OPTIONS } from "../io/options/operation_options.ts";
import type { OptionTable } from "../io/options/option_table.ts";
import type { Job } from "../jobs/job.ts";
import { REPOSITORY_OPTIONS, type RepositoryOptions } from "../repository/repository_options.ts";
import type { OperationOptions } from "../tasks/operation.ts";
import type { Context } from "./command.ts";
import { type FlagTable, usageError } from "./flags.ts";
import { PASSWORD_FLAGS, passwordOf, passwordPrompt } from "./password.ts";
import { type FlagsAfter, flagsOf, readOptions } from "./table_flags.ts";

export const SNAPSHOT_HELP =
  "SNAPSHOT is an id, the start of one, latest, latest~N, or a date such as 2026-03-01 or yesterday.";

const { codec, jobs: threads } = flagsOf(OPERATION_OPTIONS);

/** Every function takes these two options, but only a command that does heavy work offers their flags. */
export const THREADS_FLAG: FlagTable = { jobs: threads };
export const WORK_FLAGS: FlagTable = { ...THREADS_FLAG, codec };

/** The flags that say where a repository is and how to open it. */
export const PLACE_FLAGS: FlagTable = flagsOf(REPOSITORY_OPTIONS, OPERATION_OPTIONS, { password: PASSWORD_FLAGS });

/** The same, and the flags that let a config say it. */
export const REPOSITORY_FLAGS: FlagTable = {
  repo: PLACE_FLAGS.repo,
  config: { short: "c", value: "FILE", help: 'Take the repository and its password from this config, as "run" would' },
  job: { value: "NAME", help: "Use the repository of this job; where snapshots are chosen, only its own" },
  ...PLACE_FLAGS,
};

/** The flags of a function that works on no repository. */
export function operationFlags<Table extends object>(table: Table, after?: FlagsAfter<Table>): FlagTable {
  return flagsOf(table, OPERATION_OPTIONS, after);
}

/** The flags of a function on a repository: the repository's, and then its own. */
export function repositoryFlags<Table extends object>(table: Table, after?: FlagsAfter<Table>): FlagTable {
  return { ...REPOSITORY_FLAGS, ...flagsOf(table, REPOSITORY_OPTIONS, after) };
}

/** The options that the flags give, together with the runtime, the signal and the way to the terminal. */
export function operationOptions<Options>(
  { runtime, flags, output, signal }: Context,
  table: OptionTable<Options>,
): Partial<Options> & OperationOptions {
  return { ...readOptions(flags, table), runtime, signal, onProgress: output.onProgress, onWarning: output.warn };
}

/** The same for a function on a repository, whose place and password may also come from the environment or a config. */
export async function repositoryOptions<Options extends RepositoryOptions>(
  context: Context,
  table: OptionTable<Options>,
): Promise<Partial<Options> & RepositoryOptions> {
  return (await repositoryAndJob(context, table)).options;
}

/** It also gives the job, where a config had a say. Flags outrank the job's settings. */
export async function repositoryAndJob<Options extends RepositoryOptions>(
  context: Context,
  table: OptionTable<Options>,
): Promise<{ options: Partial<Options> & RepositoryOptions; job?: Job }> {
  const { flags, runtime } = context;
  const given = operationOptions(context, table);
  const [config, name] = [flags.text("config"), flags.text("job")];
  const repo = given.repo ?? (config === undefined && runtime.host.env("ZIPKEEP_REPO") || undefined);
  // An unset shell variable must not send a command to the repository of some config.
  if (repo === "") throw usageError("no repository was given; use --repo FOLDER or set ZIPKEEP_REPO");
  const mayUseConfig = repo === undefined || config !== undefined || name !== undefined;
  const jobs = mayUseConfig ? await import("../jobs/job_of_repository.ts") : undefined;
  const found = jobs?.jobOfRepository(runtime, { repo, config, job: name });
  const prompt = passwordPrompt(context, "Password: ");
  let typed: Promise<string> | undefined;
  const common = { ...given, ..."job" in table && { job: name }, askPassword: prompt && (() => typed ??= prompt()) };
  if (!found && name !== undefined && !("job" in table)) {
    throw usageError(`no config here has a job ${name} that uses ${repo}; give --job or the repository, not both`);
  }
  if (!found) return { options: { ...common, repo: repo!, password: await passwordOf(context) } };

  const { job, settings } = found;
  const hasPasswordFlag = Object.keys(PASSWORD_FLAGS).some((flag) => flags.has(flag));
  const options = {
    ...job.destination(settings),
    ...common,
    ..."prefer" in table && name !== undefined && { prefer: jobs!.preferenceOf(job) },
    runtime: job.runtime,
    password: hasPasswordFlag ? await passwordOf(context) : await job.password(settings),
  };
  return { options, job };
}
