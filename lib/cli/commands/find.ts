import { timestampToMilliseconds } from "../../base/timestamp.ts";
import { formatCount, formatNumber, formatTime } from "../../base/units.ts";
import { find, FIND_OPTIONS, type Version } from "../../query/find.ts";
import type { Command, Context } from "../command.ts";
import { describeRow } from "../describe_row.ts";
import { repositoryFlags, repositoryOptions } from "../shared_flags.ts";
import { entryColumns, idColumn, timeColumn } from "../terminal/columns.ts";
import { type Table, tableLines } from "../terminal/table.ts";

function describe({ row, snapshots }: Version): string {
  const { id, time } = snapshots.at(-1)!;
  return `  ${describeRow(row)}  in ${formatCount(snapshots.length, "snapshot")}, last ${id} of ${formatTime(time)}`;
}

const TABLE: Table<Version> = {
  group: ({ row }) => ({ text: row.path, style: "bold" }),
  columns: [
    ...entryColumns(({ row }: Version) => row),
    timeColumn("MODIFIED", ({ row }) => timestampToMilliseconds(row.mtime)),
    { header: "SEEN", isNumber: true, cell: ({ snapshots }) => `${formatNumber(snapshots.length)}x` },
    idColumn("LAST IN", ({ snapshots }) => snapshots.at(-1)!.id),
    timeColumn("BACKED UP", ({ snapshots }) => snapshots.at(-1)!.time),
  ],
};

export const command: Command = {
  args: "PATTERN",
  description:
    "Searches all snapshots for a name, the end of a path, a path on the disk or a glob, and shows each version.",
  flags: repositoryFlags(FIND_OPTIONS),
  examples: ["zipkeep find notes.txt --repo /mnt/backup", "zipkeep find 'tax/*.pdf' --repo /mnt/backup"],
  async run(context: Context): Promise<void> {
    const result = await find(context.args[0], await repositoryOptions(context, FIND_OPTIONS));
    context.output.problems(result.problems);
    if (result.matches.length === 0) {
      context.output.result(result, () => ["Nothing matches"]);
      if (!result.similar) return;
      const way = "-i ignores case, and '*word*' finds a part of a name";
      return context.output.warn(`these match in part or in another case: ${result.similar.join(", ")}; ${way}`);
    }
    context.output.result(
      result,
      () => result.matches.flatMap(({ path, versions }) => [path, ...versions.map(describe)]),
      (screen) => tableLines(screen, TABLE, result.matches.flatMap(({ versions }) => versions)),
    );
  },
};
