import ignore, { type Ignore } from "ignore";

/** An escaped character, a set in brackets, or any other character. */
export const TOKEN = /\\[^]|\[[!^]?\]?(?:\[:[a-z]+:\]|\\[^]|[^\]\\])*\]|[^]/g;

const BEYOND_ASCII = /[\u0080-\uffff]/;

/**
 * The `ignore` package remembers every name that it was asked about, so a matcher is replaced after this many tests to
 * free that memory.
 */
const TESTS_PER_MATCHER = 20_000;

/** The pattern in which each character of the path stands for itself. */
export function escapePath(path: string): string {
  return path.replace(/[\\*?[\] ]/g, "\\$&");
}

/** The name of a file, with the spellings that it is compared in. They are worked out once for all patterns. */
export class Name {
  /** Its composed Unicode form. macOS and Linux programs often spell the same accent differently. */
  readonly composed: string;
  #folded: string | undefined;

  constructor(readonly text: string) {
    this.composed = BEYOND_ASCII.test(text) ? text.normalize() : text;
  }

  get folded(): string {
    return this.#folded ??= this.composed.toLowerCase();
  }
}

/** Matches one name exactly as gitignore does. */
class Glob {
  readonly hasWildcard: boolean;
  /** The longest stretch without a wildcard. Looking for it rules out nearly all names at little cost. */
  readonly #plain: string;
  #matcher: Ignore | undefined;
  #tests = 0;

  /** If it ignores case, it must be given names in lower case. */
  constructor(private readonly text: string, private readonly ignoresCase: boolean) {
    const stretches = [""];
    for (const token of text.match(TOKEN)!) {
      if ("*?[".includes(token[0])) stretches.push("");
      else stretches[stretches.length - 1] += token.at(-1);
    }
    this.hasWildcard = stretches.length > 1;
    const plain = stretches.reduce((longest, stretch) => stretch.length > longest.length ? stretch : longest);
    this.#plain = ignoresCase ? plain.toLowerCase() : plain;
  }

  matches(name: string): boolean {
    if (!this.hasWildcard) return name === this.#plain;
    if (this.text === "*") return true;
    if (!name.includes(this.#plain)) return false;
    if (this.#tests++ % TESTS_PER_MATCHER === 0) {
      // The slashes keep a blank, `!` or `#` at either end from having a meaning of its own.
      this.#matcher = ignore({ ignorecase: this.ignoresCase, allowRelativePaths: true }).add([`/${this.text}/`]);
    }
    return this.#matcher!.ignores(name + "/");
  }
}

/** What a pattern has between two slashes. It also matches in the other Unicode form, and with brackets as they are. */
export class NamePattern {
  /** Whether it is `**`, which stands for any number of folders. */
  readonly isAnyDepth: boolean;
  readonly #exact: Glob;
  readonly #composed: Glob;
  readonly #withPlainBrackets: Glob | undefined;
  #hasMatchedBrackets = false;
  #firstWildcardMatch: string | undefined;

  constructor(readonly text: string, private readonly ignoresCase: boolean) {
    this.isAnyDepth = /^\*\*+$/.test(text);
    const { composed } = new Name(text);
    this.#composed = new Glob(composed, ignoresCase);
    this.#exact = composed === text ? this.#composed : new Glob(text, ignoresCase);
    const escaped = escapeBrackets(composed);
    if (escaped !== composed) this.#withPlainBrackets = new Glob(escaped, ignoresCase);
  }

  /** The one name that it stands for, if it has no wildcard other than brackets. */
  get literal(): string | undefined {
    return (this.#withPlainBrackets ?? this.#exact).hasWildcard ? undefined : this.text.replace(/\\([^])/g, "$1");
  }

  /** A name that it has matched as a wildcard, if it has also matched one that really has its brackets. */
  get strayMatch(): string | undefined {
    return this.#hasMatchedBrackets ? this.#firstWildcardMatch : undefined;
  }

  /** For a name that it matches: whether it does so without a wildcard. */
  spellsOut(name: Name): boolean {
    const glob = this.#withPlainBrackets ?? this.#composed;
    return !glob.hasWildcard && glob.matches(this.ignoresCase ? name.folded : name.composed);
  }

  matches(name: Name): boolean {
    const spelling = this.ignoresCase ? name.folded : name.composed;
    const isSpelledOtherwise = name.text !== name.composed || this.#exact !== this.#composed;
    const isMatch = this.#composed.matches(spelling) || (isSpelledOtherwise && this.matchesExactly(name));
    if (!this.#withPlainBrackets) return isMatch;
    if (this.#withPlainBrackets.matches(spelling)) this.#hasMatchedBrackets = true;
    else if (isMatch) this.#firstWildcardMatch ??= name.text;
    else return false;
    return true;
  }

  /** Whether it matches by the rules of gitignore alone. */
  matchesExactly({ text }: Name): boolean {
    return this.#exact.matches(this.ignoresCase ? text.toLowerCase() : text);
  }
}

/** The pattern in which brackets stand for themselves, and other wildcards keep their meaning. */
export function escapeBrackets(pattern: string): string {
  return pattern.replace(/\\[^]|\[/g, (token) => token === "[" ? "\\[" : token);
}
