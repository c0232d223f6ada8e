import { TEXTS } from "../io/options/checks.ts";
import { OPERATION_OPTIONS } from "../io/options/operation_options.ts";
import type { OptionTable } from "../io/options/option_table.ts";
import type { OperationOptions } from "../tasks/operation.ts";
import { ZIP_READER_OPTIONS, type ZipReaderOptions } from "../zip/read/zip_reader.ts";

/** What all operations on an existing zip accept. */
export interface ReadZipOptions extends ZipReaderOptions, OperationOptions {
  /** Paths and globs. Defaults to all. One that matches nothing is the `not-found` error. */
  patterns?: string[];
  /** Entries to leave out, as patterns of Info-ZIP, in which `*` matches `/` too. One that matches nothing is a warning. */
  exclude?: string[];
  /** The most bytes to unpack. Defaults to 64 GiB or 100 times the archive's size, whichever is more. */
  maxOutput?: number;
}

/** The options that matter even if a zip is only listed. */
export const LIST_ZIP_OPTIONS: OptionTable<Omit<ReadZipOptions, "maxOutput">> = {
  ...ZIP_READER_OPTIONS,
  ...OPERATION_OPTIONS,
  exclude: {
    kind: "texts",
    flag: { short: "x", value: "PATTERN", help: "Leave out what matches; here * matches / too, as in Info-ZIP" },
  },
  encoding: { kind: "text", flag: { help: "The charset of old names and passwords, as in gbk, shift_jis or cp866" } },
  maxEntries: { kind: "count", flag: { help: "Refuse an archive with more entries; defaults to 2000000" } },
  patterns: TEXTS,
};

export const READ_ZIP_OPTIONS: OptionTable<ReadZipOptions> = {
  ...LIST_ZIP_OPTIONS,
  maxOutput: { kind: "size", flag: { help: "Refuse to unpack more; defaults to 64G or 100 times the archive" } },
};
