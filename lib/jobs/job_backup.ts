import { backUpFor } from "../backup/backup.ts";
import { BACKUP_OPTIONS, type BackupOptions } from "../backup/backup_options.ts";
import type { BackupResult } from "../backup/backup_result.ts";
import { commandOutput } from "../backup/command_output.ts";
import { PRUNE_OPTIONS } from "../maintenance/prune/prune_options.ts";
import { identityOf, makerOfJob } from "./job_identity.ts";
import type { JobRun } from "./job_run.ts";
import { findSources } from "./job_sources.ts";
import { guardCreation } from "./known_repositories.ts";
import { ownFolders } from "./own_folders.ts";

/** Makes the job's snapshot, or a dry run of it, and puts the result and its problems into the run's account. */
export async function backUpJob(run: JobRun, options: BackupOptions): Promise<BackupResult> {
  const { job, job: { runtime, settings, folder } } = run;
  const { stdin_command: command, stdin_name: name } = settings;
  const own = job.stepOptions(BACKUP_OPTIONS);
  const { named, matches } = findSources(job);
  const facts = {
    config: identityOf(job),
    maker: makerOfJob(job),
    folder,
    matches,
    hasFixedHost: settings.host !== undefined,
  };
  const work = (create: boolean): Promise<BackupResult> =>
    backUpFor(facts, named, {
      ...options,
      ...own,
      create,
      unzipList: job.stepOptions(PRUNE_OPTIONS).unzipAge !== false,
      stdin: command && name
        ? { name, data: commandOutput(runtime, command, { cwd: folder, signal: options.signal }) }
        : undefined,
      leaveOut: ownFolders(job, [...named, ...matches.map(({ spelling }) => spelling)], options.cacheDir),
      tags: [job.tag, ...own.tags ?? []],
      host: job.hostname,
    });
  const result = run.result.backup = await guardCreation(job, options.repo, work, options.dryRun);
  if (result.problems.length > 0) run.result.status = "partial";
  for (const { path, message } of result.problems) run.tell(`${path}: ${message}`, "warning");
  return result;
}
