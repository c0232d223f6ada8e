import { globToRegExp } from "./glob.ts";
import { isWithin, parentOf } from "./path_order.ts";

interface Pattern {
  text: string;
  matcher: RegExp;
  /** The folders before the first wildcard. */
  prefix: string;
  matched: boolean;
}

/** Drops `./` and the slashes at either end, which people type but stored paths lack. */
export function normalizePath(path: string): string {
  return path.split("/").filter((part) => part !== "" && part !== ".").join("/");
}

/** The part of a tree that a user asked for by paths and globs. Without any, it is all. */
export class Selection {
  readonly #patterns: Pattern[];

  constructor(patterns: string[]) {
    this.#patterns = patterns.map((text) => {
      const glob = normalizePath(text) || "*";
      const wildcard = glob.search(/[*?[]/);
      const prefix = wildcard < 0 ? glob : parentOf(glob.slice(0, wildcard));
      return { text, matcher: globToRegExp(glob), prefix, matched: false };
    });
  }

  /** Subtrees that hold every match, or undefined if a match can be anywhere. */
  get prefixes(): string[] | undefined {
    const prefixes = this.#patterns.map(({ prefix }) => prefix);
    return prefixes.length === 0 || prefixes.includes("") ? undefined : prefixes;
  }

  /** Whether the path matches, or lies in a folder that does. */
  includes(path: string): boolean {
    let included = this.#patterns.length === 0;
    for (const pattern of this.#patterns) {
      for (let part = path; part !== ""; part = parentOf(part)) {
        if (pattern.matcher.test(part)) included = pattern.matched = true;
      }
    }
    return included;
  }

  /** Whether the folder may hold a match. */
  leadsTo(path: string): boolean {
    return this.prefixes?.some((prefix) => isWithin(prefix, path) || isWithin(path, prefix)) ?? true;
  }

  /** The patterns that nothing given to `includes` has matched. */
  unmatched(): string[] {
    return this.#patterns.filter(({ matched }) => !matched).map(({ text }) => text);
  }
}
