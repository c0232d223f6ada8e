import { ZipkeepError } from "../../base/errors.ts";
import { TEXTS } from "../../io/options/checks.ts";
import type { OptionTable } from "../../io/options/option_table.ts";

/** What a walk leaves out. `.zipkeepignore` files always count. */
export interface FilterOptions {
  /** Patterns in gitignore syntax, relative to each source. One may also start with a path to the source. */
  exclude?: string[];
  /** Files of such patterns. */
  excludeFrom?: string[];
  /** Such patterns that ignore case. */
  iexclude?: string[];
  /** Leaves out what lies beside something of these names. With `NAME:HEADER`, it must be a file that starts so. */
  excludeIfPresent?: string[];
  /** Leaves out what lies beside a CACHEDIR.TAG. */
  excludeCaches?: boolean;
  /** In bytes. */
  excludeLargerThan?: number;
  /** Keeps mount points but not what is mounted on them. */
  oneFileSystem?: boolean;
  /** Takes what symlinks lead to in their place. A link that makes a loop or leads nowhere stays a link. */
  followSymlinks?: boolean;
}

export const FILTER_OPTIONS: OptionTable<FilterOptions> = {
  exclude: { kind: "patterns", flag: { short: "x", help: "Leave out what matches, in gitignore syntax" }, job: true },
  excludeFrom: { kind: "paths", flag: { help: "Read such patterns from a file" }, job: true },
  iexclude: { kind: "patterns", flag: { help: "Like --exclude, but ignoring case" }, job: true },
  excludeIfPresent: {
    kind: "texts",
    check: checkMarkers,
    flag: { value: "NAME", help: "Leave out the content of folders with a file of this name" },
    job: { example: ".nobackup" },
  },
  excludeCaches: { kind: "switch", flag: { help: "Leave out the content of folders with a CACHEDIR.TAG" }, job: true },
  excludeLargerThan: { kind: "size", flag: { help: "Leave out larger files, as in 500M" }, job: true },
  oneFileSystem: { kind: "switch", flag: { help: "Do not enter other file systems" }, job: true },
  followSymlinks: { kind: "switch", flag: { help: "Take what symlinks lead to, in place of the links" }, job: true },
};

function checkMarkers(value: unknown, what: string): string[] {
  const markers = TEXTS(value, what);
  const bad = markers.find((marker) => /^\.{0,2}(:|$)|^[^:]*\//.test(marker));
  if (bad === undefined) return markers;
  throw new ZipkeepError(
    "usage",
    `"${bad}" cannot mark a folder to leave out; give a file's name without its folder, as in .nobackup or NAME:HEADER`,
  );
}
