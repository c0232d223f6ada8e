import { formatCount, formatSize } from "../../base/units.ts";
import { copy } from "../../maintenance/copy/copy.ts";
import { COPY_OPTIONS } from "../../maintenance/copy/copy_options.ts";
import { describeRenewal } from "../../repository/unzip/list_keeper.ts";
import { describeUnused } from "../../repository/unzip/renew_lists.ts";
import type { Command, Context } from "../command.ts";
import { usageError } from "../flags.ts";
import { passwordOf, passwordPrompt, secondPasswordFlags } from "../password.ts";
import { repositoryAndJob, repositoryFlags, THREADS_FLAG } from "../shared_flags.ts";
import { readOptions } from "../table_flags.ts";

export const command: Command = {
  args: "[SNAPSHOT...]",
  description: "Copies snapshots to a second repository, and completes those that are there. That is made if\n" +
    "need be, and encrypted if it is given a password. Without one of its own, it takes the ordinary\n" +
    "password, which a plain source then ignores.",
  flags: {
    ...repositoryFlags(COPY_OPTIONS, { toPassword: secondPasswordFlags("to-", "its password") }),
    ...THREADS_FLAG,
  },
  examples: [
    "zipkeep copy --repo /mnt/backup --to s3://bucket/laptop --to-password-file password.txt",
    "zipkeep copy latest --repo /mnt/backup --to /mnt/second",
  ],
  async run(context: Context): Promise<void> {
    const { args, flags, output } = context;
    const { to } = readOptions(flags, COPY_OPTIONS);
    if (!to) throw usageError("no destination was given; use --to REPO");
    const { options, job } = await repositoryAndJob(context, COPY_OPTIONS);
    const second = job && (await import("../../jobs/job_of_repository.ts")).settingsFor(job, to);
    const result = await copy({
      ...options,
      to,
      toPassword: await passwordOf(context, "to-") ?? (second && await job.password(second)),
      askToPassword: passwordPrompt(context, "Password of the destination: "),
      snapshots: args,
    });
    output.problems(result.problems);
    output.result(result, () => [
      `Copied ${formatCount(result.copied.length, "snapshot")}, adding ${formatSize(result.addedBytes)}; ` +
      `${result.skipped} already there${
        result.healed ? `, of which ${result.healed.length} got what was missing` : ""
      }`,
      ...(result.lists ?? []).map((renewal) => describeRenewal(renewal)),
      ...describeUnused(result.unusedShare),
    ]);
  },
};
