import { withSelection } from "../../archive/open_selection.ts";
import { LIST_ZIP_OPTIONS } from "../../archive/read_zip_options.ts";
import { timestampToMilliseconds } from "../../base/timestamp.ts";
import { formatCount, formatSize, formatTime } from "../../base/units.ts";
import type { ZipEntry } from "../../zip/read/zip_entry.ts";
import type { Command, Context } from "../command.ts";
import { hintAtEncoding, INPUT_HELP, readZipOptions, zipInput } from "../read_zip_flags.ts";
import { operationFlags } from "../shared_flags.ts";
import { entryColumns, pathPiece, timeColumn } from "../terminal/columns.ts";
import { type Table, tableLines } from "../terminal/table.ts";

function toRecord({ path, type, size, storedSize, mode, mtime, method, encryption, crc32, comment }: ZipEntry): object {
  const time = new Date(timestampToMilliseconds(mtime));
  return { path, type, size, storedSize, mode, mtime: time, method, encryption, crc32, comment };
}

const methodOf = ({ method, encryption }: ZipEntry): string => method + (encryption ? "*" : "");

function toLine(entry: ZipEntry): string {
  const { path, type, size, mode, mtime } = entry;
  return [
    mode?.toString(8).padStart(4, "0") ?? "   -",
    (type === "file" ? formatSize(size) : type).padStart(10),
    formatTime(timestampToMilliseconds(mtime)),
    methodOf(entry).padEnd(10),
    path,
  ].join("  ");
}

const TABLE: Table<ZipEntry> = {
  columns: [
    ...entryColumns((entry: ZipEntry) => entry),
    timeColumn("MODIFIED", ({ mtime }) => timestampToMilliseconds(mtime)),
    { header: "METHOD", cell: methodOf },
    { header: "PATH", cell: pathPiece },
  ],
};

export const command: Command = {
  args: "IN.zip [PATTERN...]",
  description: `Lists the entries of a zip. A * marks those that are encrypted.\n${INPUT_HELP}`,
  flags: operationFlags(LIST_ZIP_OPTIONS),
  examples: ["zipkeep list photos.zip", "zipkeep list https://example.com/data.zip '**/*.csv' --json"],
  run(context: Context): Promise<void> {
    const { output } = context;
    return withSelection(
      zipInput(context),
      readZipOptions(context, LIST_ZIP_OPTIONS),
      ({ reader, entries, problems }) => {
        output.listing(function* (): Iterable<string> {
          for (const entry of entries) yield toLine(entry);
        }, (screen) => tableLines(screen, TABLE, entries));
        output.result(output.json && entries.map(toRecord), function* (): Iterable<string> {
          yield `${formatCount(entries.length, "item")}, ${
            formatSize(entries.reduce((sum, { size }) => sum + size, 0))
          }`;
          if (reader.comment) yield* `Comment: ${reader.comment}`.split(/\r?\n/);
        });
        output.problems(problems);
        if (reader.guessedEncoding) hintAtEncoding(context);
      },
    );
  },
};
