import { formatCount, formatSize, formatTime } from "../../base/units.ts";
import { snapshots, SNAPSHOTS_OPTIONS } from "../../query/snapshots.ts";
import type { Snapshot } from "../../repository/snapshots/snapshot.ts";
import type { Command, Context } from "../command.ts";
import { repositoryFlags, repositoryOptions } from "../shared_flags.ts";
import { idColumn, listPieces, timeColumn, totalsColumns } from "../terminal/columns.ts";
import { type Piece, type Table, tableLines } from "../terminal/table.ts";

const SHOWN_SOURCES = 3;

function shownSources({ sources, stdinName }: Snapshot): string[] {
  const names = [...sources, ...stdinName === undefined ? [] : [stdinName]];
  return names.length > SHOWN_SOURCES ? [...names.slice(0, SHOWN_SOURCES), "..."] : names;
}

function describe(snapshot: Snapshot): string {
  const { id, time, host, mode, totals, tags } = snapshot;
  return [
    id,
    formatTime(time),
    mode.padEnd(5),
    formatCount(totals.files, "file").padStart(13),
    formatSize(totals.bytes).padStart(10),
    `${host}: ${shownSources(snapshot).join(", ")}`,
    ...tags.map((tag) => `#${tag}`),
    ...totals.problems > 0 ? [`(${formatCount(totals.problems, "problem")})`] : [],
  ].join("  ");
}

function remarksOf({ tags, totals: { problems } }: Snapshot): Piece[] {
  const remarks = tags.map((tag): Piece => ({ text: `#${tag}`, style: "cyan" }));
  return problems > 0 ? [...remarks, { text: `(${formatCount(problems, "problem")})`, style: "red" }] : remarks;
}

const TABLE: Table<Snapshot> = {
  columns: [
    idColumn("ID", ({ id }) => id),
    timeColumn("TIME", ({ time }) => time),
    { header: "MODE", cell: ({ mode }) => mode, isSpare: true },
    ...totalsColumns(({ totals }: Snapshot) => totals),
    { header: "HOST", cell: ({ host }) => host },
    { header: "SOURCES", cell: (snapshot) => [...listPieces(shownSources(snapshot)), ...remarksOf(snapshot)] },
  ],
};

export const command: Command = {
  args: "",
  description: "Lists the snapshots, oldest first.",
  flags: repositoryFlags(SNAPSHOTS_OPTIONS),
  examples: ["zipkeep snapshots --repo /mnt/backup", "zipkeep snapshots --repo /mnt/backup --tag nightly --json"],
  async run(context: Context): Promise<void> {
    const { output } = context;
    const found = await snapshots({
      ...await repositoryOptions(context, SNAPSHOTS_OPTIONS),
      onDamage: ({ message }) => output.complain(message, 1),
    });
    if (found.length === 0) output.result(found, () => ["No snapshots"]);
    else output.result(found, () => found.map(describe), (screen) => tableLines(screen, TABLE, found));
  },
};
