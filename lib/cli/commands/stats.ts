import { formatCount, formatSize, formatTime } from "../../base/units.ts";
import { stats } from "../../query/stats.ts";
import { describeUnzipState } from "../../query/unzip_states.ts";
import { REPOSITORY_OPTIONS } from "../../repository/repository_options.ts";
import type { Command, Context } from "../command.ts";
import { REPOSITORY_FLAGS, repositoryOptions } from "../shared_flags.ts";
import { type Table, tableLines } from "../terminal/table.ts";
import { wordsOf } from "../terminal/wrap.ts";

type Fact = [label: string, text: string];

/** The labels stand in for a header. */
const TABLE: Table<Fact> = {
  columns: [
    { header: "", cell: ([label]) => ({ text: label, style: "bold" }) },
    { header: "", cell: ([, text]) => wordsOf(text) },
  ],
};

export const command: Command = {
  args: "",
  description: "Shows how much the repository holds, how much room that takes, and which snapshots unzip.",
  flags: REPOSITORY_FLAGS,
  examples: ["zipkeep stats --repo /mnt/backup"],
  async run(context: Context): Promise<void> {
    const result = await stats(await repositoryOptions(context, REPOSITORY_OPTIONS));
    const { snapshots, volumes, storedBytes, restoredBytes, latest, unzip } = result;
    const facts: Fact[] = [
      ["Holds", `${formatSize(restoredBytes)} in ${formatCount(snapshots, "snapshot")}`],
      ["Takes", `${formatSize(storedBytes)} in ${formatCount(volumes, "volume")}`],
    ];
    if (latest) {
      facts.push([
        "Latest",
        `${formatSize(latest.bytes)} in ${formatCount(latest.files, "file")}, ${formatTime(latest.time)}`,
      ]);
    }
    for (const state of unzip) facts.push(["Unzip", `${state.series}: ${describeUnzipState(state)}`]);
    context.output.result(
      result,
      () => facts.map(([label, text]) => `${label.padEnd(6)}  ${text}`),
      (screen) => tableLines(screen, TABLE, facts),
    );
  },
};
