import ignore, { type Ignore } from "ignore";
import { readTypedFile } from "../../io/text/typed_file.ts";
import { fromUtf8 } from "../../base/bytes.ts";
import { ZipkeepError } from "../../base/errors.ts";
import { hasRawBytes } from "../../base/names.ts";
import { sep } from "../../runtime/paths.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { FilterOptions } from "./filter_options.ts";

export const IGNORE_FILE = ".zipkeepignore";
export const CACHE_TAG = "CACHEDIR.TAG";
export const CACHE_SIGNATURE = "Signature: 8a477f597d28d172789f06886806bc55";

/**
 * The `ignore` package remembers every path that it was asked about, so a matcher is replaced after this many tests to
 * free that memory.
 */
const TESTS_PER_MATCHER = 20_000;

/** Patterns that hold below one folder. */
export class Rules {
  #matcher: Ignore | undefined;
  #tests = 0;

  /** `start` is where, in a stored path, the part below that folder begins. */
  constructor(private readonly patterns: string[], private readonly start: number) {}

  /** True to leave out, false to keep, undefined if no pattern speaks of the path. */
  judge(path: string, isFolder: boolean): boolean | undefined {
    if (this.#tests++ % TESTS_PER_MATCHER === 0) {
      this.#matcher = ignore({ ignorecase: false, allowRelativePaths: true }).add(this.patterns);
    }
    const { ignored, unignored } = this.#matcher!.test(path.slice(this.start) + (isFolder ? "/" : ""));
    return ignored || (unignored ? false : undefined);
  }

  /**
   * The rules to use inside a folder that the walk enters. These rules may exclude that folder and have been overruled
   * by stronger ones. They then get an exception for it, or they would go on excluding everything in it.
   */
  inside(folder: string): Rules {
    if (!this.judge(folder, true)) return this;
    return new Rules([...this.patterns, `!/${folder.slice(this.start).replace(/[\\*?[\] ]/g, "\\$&")}/`], this.start);
  }
}

/** The rules that hold for the names in one folder. */
export class FilterScope {
  /** `given` are the rules from the options. They outrank `found`, the rules from ignore files, deepest file first. */
  constructor(private readonly given: Rules[] = [], private readonly found: Rules[] = []) {}

  excludes(path: string, isFolder: boolean): boolean {
    if (this.given.length + this.found.length === 0) return false;
    for (const rules of [...this.given, ...this.found]) {
      const verdict = rules.judge(path, isFolder);
      if (verdict !== undefined) return verdict;
    }
    return false;
  }

  inside(folder: string): FilterScope {
    const inside = (all: Rules[]): Rules[] => all.map((rules) => rules.inside(folder));
    return new FilterScope(inside(this.given), inside(this.found));
  }

  /** At a source the options' patterns start anew, since they are relative to it. */
  atSource(folder: string, diskPath: string, patterns: string[]): FilterScope {
    const given = patterns.length > 0
      ? [new Rules(anchorPatterns(patterns, diskPath), folder.length && folder.length + 1)]
      : [];
    return new FilterScope(given, this.found);
  }

  withIgnoreFile(folder: string, patterns: string[]): FilterScope {
    return new FilterScope(this.given, [new Rules(patterns, folder.length && folder.length + 1), ...this.found]);
  }
}

/** The patterns of an ignore file. Something else of that name, such as a FIFO, has none. */
export function readIgnoreFile(runtime: Runtime, file: string): string[] {
  return runtime.files.stat(file).type === "file" ? readPatterns(runtime, file) : [];
}

export function isCacheTag({ files }: Runtime, diskPath: string): boolean {
  try {
    if (files.lstat(diskPath).type !== "file") return false;
    const head = new Uint8Array(CACHE_SIGNATURE.length);
    const handle = files.open(diskPath, "scan");
    try {
      handle.read(head, 0);
    } finally {
      handle.close();
    }
    return fromUtf8(head) === CACHE_SIGNATURE;
  } catch {
    // If the tag cannot be read, the folder is kept. The error is reported when the tag itself is read as a file.
    return false;
  }
}

export function readPatterns(runtime: Runtime, file: string): string[] {
  const patterns = readTypedFile(runtime.files, file, "exclude file").split("\n");
  // A pattern in a legacy code page would silently match nothing.
  const bad = patterns.findIndex((line) => hasRawBytes(line) && !line.startsWith("#"));
  if (bad >= 0) throw new ZipkeepError("usage", `line ${bad + 1} of ${file} is not UTF-8; save the file as UTF-8`);
  return patterns;
}

/** Turns patterns that start with the source's absolute path into ones anchored at the source. */
function anchorPatterns(patterns: string[], diskPath: string): string[] {
  const prefix = diskPath.replaceAll(sep, "/") + "/";
  return patterns.map((pattern) => {
    const negation = pattern.startsWith("!") ? "!" : "";
    return pattern.startsWith(negation + prefix)
      ? `${negation}/${pattern.slice(negation.length + prefix.length)}`
      : pattern;
  });
}

/** The patterns of `excludeFrom`, then those of `exclude`. */
export function allPatterns(runtime: Runtime, { exclude = [], excludeFrom = [] }: FilterOptions): string[] {
  return [...excludeFrom.flatMap((file) => readPatterns(runtime, file)), ...exclude];
}
