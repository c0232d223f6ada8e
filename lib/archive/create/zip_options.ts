import { FLAG_OR_DATE, TEXT } from "../../io/options/checks.ts";
import { OPERATION_OPTIONS } from "../../io/options/operation_options.ts";
import type { OptionTable } from "../../io/options/option_table.ts";
import type { OperationOptions } from "../../tasks/operation.ts";
import { FILTER_OPTIONS, type FilterOptions } from "../../tree/walk/filter_options.ts";
import { SOURCE_OPTIONS, type SourceOptions } from "../../tree/walk/source_options.ts";

/** The options of {@link zip}. */
export interface ZipOptions extends OperationOptions, FilterOptions, SourceOptions {
  /** Stores the sources in the order in which they are given, instead of sorted. */
  keepOrder?: boolean;
  /** Takes each folder without its content, so that only the sources and the paths in `filesFrom` are packed. */
  listedOnly?: boolean;
  /** Stores a source that is a symlink as a link, like the links inside folders. */
  keepSymlinks?: boolean;
  /** Packs only what matches. These are patterns of Info-ZIP for whole stored paths, in which `*` matches `/` too. */
  include?: string[];
  /** Leaves out what matches such a pattern, even if `include` has it. */
  omit?: string[];
  /** Writes no entries for folders, so that empty ones are not kept. */
  noFolderEntries?: boolean;
  /** Leaves out the extra fields for times, which are then local and in steps of two seconds. */
  noExtraFields?: boolean;
  /** Deflate's level, 0 to 9. Defaults to 4, and to 3 with Bun's native codec. */
  level?: number;
  /** Replaces a file that has the zip's name, unless that holds a source which cannot be read now. */
  force?: boolean;
  /**
   * Adds what is new or changed to the zip, if it exists, and keeps its other entries. A source keeps its path there.
   */
  update?: boolean;
  /** Makes an update keep an entry that is newer than its file. */
  keepNewer?: boolean;
  /** Gives all entries one time, which is this date or 1980-01-01, and the modes 644 and 755. */
  reproducible?: boolean | Date;
  /** Adds `zipkeep.sha256`, which `testZip` and `sha256sum -c` check. */
  manifest?: boolean;
  /** Encrypts the content, but not the names, with WinZip AES-256. */
  password?: string;
}

export const ZIP_OPTIONS: OptionTable<ZipOptions> = {
  ...OPERATION_OPTIONS,
  level: {
    kind: "count",
    flag: { value: "0-9", help: "Compression level, also as -0 to -9; defaults to 4, and to 3 on Bun" },
  },
  force: { kind: "switch", flag: { short: "f", help: "Replace OUT.zip if it exists" } },
  update: {
    kind: "switch",
    flag: { short: "u", help: "Add what is new or changed to OUT.zip, and keep its other entries" },
  },
  keepNewer: { kind: "switch", flag: { help: "In an update, keep an entry that is newer than its file" } },
  reproducible: {
    kind: "switch",
    check: FLAG_OR_DATE,
    flag: { help: "Give all entries the time $SOURCE_DATE_EPOCH or 1980, and modes 644 and 755" },
  },
  manifest: { kind: "switch", flag: { help: "Add zipkeep.sha256, which zipkeep test and sha256sum -c check" } },
  password: TEXT,
  ...FILTER_OPTIONS,
  include: {
    kind: "texts",
    flag: { short: "i", value: "PATTERN", help: "Pack only what matches Info-ZIP patterns, up to the next flag" },
  },
  omit: { kind: "texts", flag: { value: "PATTERN", help: "Leave out what matches an Info-ZIP pattern" } },
  ...SOURCE_OPTIONS,
  listedOnly: {
    kind: "switch",
    flag: { help: "Pack only the paths that are given or listed, and no other content of a folder" },
  },
  keepOrder: { kind: "switch", flag: { help: "Store the paths in the order given" } },
  keepSymlinks: { kind: "switch", flag: { short: "y", help: "Store every symlink as a link, a PATH too" } },
  noFolderEntries: { kind: "switch", flag: { short: "D", help: "Write no entries for folders" } },
  noExtraFields: { kind: "switch", flag: { short: "X", help: "Leave out the extra fields that state exact times" } },
};
