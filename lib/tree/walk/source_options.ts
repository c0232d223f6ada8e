import type { OptionTable } from "../../io/options/option_table.ts";

/** Where further sources come from, and how sources are named. */
export interface SourceOptions {
  /** Files that list more sources, one a line or separated by NUL. `-` is standard input. */
  filesFrom?: string[];
  /** Stores each source under its path as it was given, without a leading `/` or `../`, instead of its last name. */
  keepPaths?: boolean;
}

export const SOURCE_OPTIONS: OptionTable<SourceOptions> = {
  filesFrom: {
    kind: "paths",
    flag: { help: "Read more sources from a file, one a line; - is standard input" },
    job: true,
  },
  keepPaths: { kind: "switch", flag: { help: "Store each path as given, not under its last name" }, job: true },
};
