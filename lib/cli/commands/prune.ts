import { formatCount, formatSize } from "../../base/units.ts";
import type { Job } from "../../jobs/job.ts";
import { describeWaiting, prune, type PruneResult } from "../../maintenance/prune/prune.ts";
import { PRUNE_OPTIONS, type PruneOptions } from "../../maintenance/prune/prune_options.ts";
import { REPOSITORY_OPTIONS } from "../../repository/repository_options.ts";
import { describeRenewal } from "../../repository/unzip/list_keeper.ts";
import type { Command, Context } from "../command.ts";
import { type Flags, type FlagTable, usageError } from "../flags.ts";
import { REPOSITORY_FLAGS, repositoryAndJob, THREADS_FLAG } from "../shared_flags.ts";
import { flagsOf, readOptions } from "../table_flags.ts";

const NO_COMPACT: FlagTable = { "no-compact": { help: "Leave old versions whole, also in a folder" } };

/** The flags of prune that `forget --prune` takes too. */
export const PRUNE_FLAGS: FlagTable = flagsOf(PRUNE_OPTIONS, REPOSITORY_OPTIONS, { compact: NO_COMPACT });

/** A job's settings count too, except the share below which it does not bother to prune. */
export function readPruneFlags(flags: Flags, job: Job | undefined): Partial<PruneOptions> {
  const { minFreed: _, ...ofJob } = job?.stepOptions(PRUNE_OPTIONS) ?? {};
  const options = { ...ofJob, ...readOptions(flags, PRUNE_OPTIONS) };
  if (!flags.has("no-compact")) return options;
  if (flags.has("compact")) throw usageError("give --compact or --no-compact, not both");
  return { ...options, compact: false };
}

export function describePrune(result: PruneResult, { dryRun }: PruneOptions): string[] {
  const { deletedVolumes, repackedVolumes, freedBytes, grownBytes, waiting, packedBlobs, lists = [] } = result;
  const oldChunks = formatCount(packedBlobs ?? 0, "old chunk");
  return [
    `${dryRun ? "Would free about" : "Freed"} ${formatSize(freedBytes)}: ` +
    `${formatCount(deletedVolumes, "volume")} deleted, ${repackedVolumes} repacked` + describeWaiting(waiting),
    ...grownBytes ? [`It wrote ${formatSize(grownBytes)} more than it removed`] : [],
    ...packedBlobs ? [`${dryRun ? "Would also try to store" : "Stored"} ${oldChunks} as differences`] : [],
    ...lists.map((renewal) => describeRenewal(renewal, dryRun)),
  ];
}

export const command: Command = {
  args: "",
  description:
    "Frees the room that no snapshot needs, stores old versions as differences, and renews the unzip lists.\n" +
    "No other command can use the repository meanwhile. It stops at a damaged record or manifest.",
  flags: { ...REPOSITORY_FLAGS, ...PRUNE_FLAGS, ...THREADS_FLAG },
  examples: ["zipkeep prune --repo /mnt/backup", "zipkeep prune --repo /mnt/backup --max-unused 0% --wait 1h"],
  async run(context: Context): Promise<void> {
    const { options: place, job } = await repositoryAndJob(context, REPOSITORY_OPTIONS);
    const options = { ...readPruneFlags(context.flags, job), ...place };
    const result = await prune(options);
    context.output.result(result, () => describePrune(result, options));
  },
};
