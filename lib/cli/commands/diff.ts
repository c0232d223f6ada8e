import { diff, type Difference } from "../../query/diff.ts";
import { DIFF_OPTIONS } from "../../query/diff_options.ts";
import type { Command, Context } from "../command.ts";
import { repositoryFlags, repositoryOptions, SNAPSHOT_HELP } from "../shared_flags.ts";
import type { Style } from "../terminal/screen.ts";
import { type Table, tableLines } from "../terminal/table.ts";

const CHANGE_STYLES: Record<Difference["change"], Style> = {
  added: "green",
  removed: "red",
  modified: "yellow",
  metadata: "dim",
};

const TABLE: Table<Difference> = {
  columns: [
    { header: "CHANGE", cell: ({ change }) => ({ text: change, style: CHANGE_STYLES[change] }) },
    { header: "PATH", cell: ({ path }) => path },
  ],
};

export const command: Command = {
  args: "SNAPSHOT [SNAPSHOT]",
  description:
    `Compares two snapshots, or one with its sources on disk. The filters apply to the disk, and with --job so do those of its backup.\n${SNAPSHOT_HELP}`,
  flags: repositoryFlags(DIFF_OPTIONS),
  examples: ["zipkeep diff latest~1 latest --repo /mnt/backup", "zipkeep diff latest --repo /mnt/backup"],
  async run(context: Context): Promise<void> {
    const { args: [from, to], output } = context;
    const result = await diff(from, { ...await repositoryOptions(context, DIFF_OPTIONS), to });
    output.problems(result.problems);
    if (result.changes.length === 0) return output.result(result, () => ["No differences"]);
    output.result(
      result,
      () => result.changes.map(({ path, change }) => `${change.padEnd(8)}  ${path}`),
      (screen) => tableLines(screen, TABLE, result.changes),
    );
  },
};
