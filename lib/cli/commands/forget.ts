import { formatCount, formatTime } from "../../base/units.ts";
import { forget, type ForgetVerdict } from "../../maintenance/prune/forget.ts";
import { FORGET_OPTIONS } from "../../maintenance/prune/forget_options.ts";
import { pruneRepository } from "../../maintenance/prune/prune.ts";
import { withinInWords } from "../../maintenance/prune/retention.ts";
import { withRepository } from "../../repository/repository.ts";
import type { Command, Context } from "../command.ts";
import type { FlagTable } from "../flags.ts";
import { repositoryAndJob, repositoryFlags, SNAPSHOT_HELP, THREADS_FLAG } from "../shared_flags.ts";
import { idColumn, listPieces, timeColumn } from "../terminal/columns.ts";
import { type Table, tableLines } from "../terminal/table.ts";
import { describePrune, PRUNE_FLAGS, readPruneFlags } from "./prune.ts";

const WITH_PRUNE: FlagTable = { prune: { help: "Free the space too" }, ...PRUNE_FLAGS };

function groupOf({ time, host, job, sources, group }: ForgetVerdict): string[] {
  if (group !== undefined) return `${group}:`.split(" ");
  if (!time) return ["Damaged or lost records"];
  return [`${host}${job === undefined ? "" : `, job ${job}`}:`, ...sources.length > 0 ? listPieces(sources) : [""]];
}

const TABLE: Table<ForgetVerdict> = {
  group: (verdict) => groupOf(verdict).map((text) => ({ text, style: "bold" })),
  columns: [
    {
      header: "ACTION",
      cell: ({ keep }) => keep ? { text: "keep", style: "green" } : { text: "forget", style: "red" },
    },
    idColumn("ID", ({ id }) => id),
    timeColumn("TIME", ({ time }) => time || undefined),
    { header: "REASONS", cell: ({ reasons }) => listPieces(reasons) },
  ],
};

function* describe(verdicts: ForgetVerdict[]): Generator<string> {
  let lastGroup: string | undefined;
  for (const verdict of verdicts) {
    const { id, time, keep, reasons } = verdict;
    const group = groupOf(verdict).join(" ");
    if (group !== lastGroup) yield lastGroup = group;
    yield `  ${keep ? "keep  " : "forget"}  ${id}  ${time && formatTime(time)}  ${reasons.join(", ")}`;
  }
}

/** Adds the words for a span, as in `within 6m (6 months)`, since elsewhere `6m` means minutes. */
function spellOut(verdicts: ForgetVerdict[], within: string | undefined): ForgetVerdict[] {
  const words = within && withinInWords(within);
  if (words === within) return verdicts;
  const spelled = (reason: string): string => reason === `within ${within}` ? `${reason} (${words})` : reason;
  return verdicts.map((verdict) => ({ ...verdict, reasons: verdict.reasons.map(spelled) }));
}

export const command: Command = {
  args: "[SNAPSHOT...]",
  description: "Removes the snapshots given, or those that no --keep rule keeps. Rules apply to each series\n" +
    `on its own, and always keep its newest complete snapshot.\n${SNAPSHOT_HELP}`,
  flags: { ...repositoryFlags(FORGET_OPTIONS, { tags: WITH_PRUNE }), ...THREADS_FLAG },
  examples: [
    "zipkeep forget --repo /mnt/backup --keep-daily 7 --keep-monthly 12 --dry-run",
    "zipkeep forget 3f9a --repo /mnt/backup --prune",
  ],
  async run(context: Context): Promise<void> {
    const { args, flags, output } = context;
    const { options: own, job } = await repositoryAndJob(context, FORGET_OPTIONS);
    const options = { ...readPruneFlags(flags, job), ...own };
    const result = await forget(args, options);
    const verdicts = spellOut(result.snapshots, options.keep?.within);
    output.listing(() => describe(verdicts), (screen) => tableLines(screen, TABLE, verdicts));
    output.line(`${options.dryRun ? "Would forget" : "Forgot"} ${formatCount(result.removed, "snapshot")}`);
    if (!flags.has("prune")) {
      return output.result(
        result,
        () => result.removed > 0 && !options.dryRun ? ['"zipkeep prune" frees the space'] : [],
      );
    }
    output.flush();
    const gone = result.snapshots.filter(({ keep }) => !keep).map(({ id }) => id);
    const pruned = await withRepository(options, (repo) => pruneRepository(repo, options, gone));
    output.result({ ...result, prune: pruned }, () => describePrune(pruned, options));
  },
};
