import { formatCount, formatSize, formatTime } from "../base/units.ts";
import { foresee } from "../maintenance/prune/forget.ts";
import type { RetentionPolicy } from "../maintenance/prune/forget_options.ts";
import { withRepository } from "../repository/repository.ts";
import type { RepositoryOptions } from "../repository/repository_options.ts";
import { continuedBy } from "../repository/snapshots/series.ts";
import { listSnapshots } from "../repository/snapshots/snapshot.ts";
import { type OperationOptions, withoutRepeats } from "../tasks/operation.ts";
import { backUpJob } from "./job_backup.ts";
import { nextInSeries } from "./job_identity.ts";
import type { JobRun } from "./job_run.ts";

/** Tells what a run would save and forget. It runs no hook and no stream's command, and sends no ping. */
export async function rehearseJob(run: JobRun, operation: OperationOptions): Promise<void> {
  const { job, job: { settings: { hooks, keep, copy } } } = run;
  if (hooks?.before?.length) run.tell("would run its before hook, without which a source or disk may be missing now");
  const onWarning = withoutRepeats((message) => run.tell(message, "warning"));
  let options!: RepositoryOptions;
  const isSound = await run.step("backup", async () => {
    options = await job.repositoryOptions({ ...operation, onWarning });
    const { files, bytes } = await backUpJob(run, {
      ...options,
      dryRun: true,
      onChange: ({ path, status }) => run.tell(`${status.padEnd(7)}  ${path}`),
    });
    run.tell(
      `would save ${formatCount(files.new + files.changed + files.unchanged, "file")}, ${formatSize(bytes)}, ` +
        `in ${options.repo}: ${files.new} new, ${files.changed} changed, ${files.unchanged} unchanged`,
    );
  });
  if (isSound && keep) await run.step("forget", () => tellRetention(run, options, keep));
  if (isSound && copy) run.tell(`would copy to ${job.location(copy)}`);
  run.tell("dry run: nothing was written");
}

async function tellRetention(run: JobRun, options: RepositoryOptions, keep: RetentionPolicy): Promise<void> {
  const { snapshots, removed } = await withRepository(options, async (repo) => {
    const { snapshots: all } = await listSnapshots(repo);
    const seriesFacts = nextInSeries(run.job, all);
    const last = continuedBy(all, seriesFacts).at(-1);
    if (!last) return { snapshots: [], removed: 0 };
    const tags = [...seriesFacts.tags, ...run.job.settings.tags ?? []];
    const next = { ...last, tags, id: "next", time: new Date().toISOString() };
    return await foresee(repo, keep, { ...next, totals: { ...last.totals, problems: 0 } });
  }, true);
  for (const { id, time } of snapshots.filter(({ keep }) => !keep)) {
    run.tell(`would forget ${id} of ${formatTime(time)}`);
  }
  run.tell(
    `would forget ${formatCount(removed, "snapshot")} and keep ${snapshots.length - removed} besides the new one`,
  );
}
