import type { RemovalRules } from "../../restore/removal_rules.ts";
import { splitNegation } from "../../tree/walk/patterns/pattern.ts";

/**
 * Finds out which patterns match some path, also where another pattern has matched it first. There may be thousands, so
 * they are tested together, and split into halves only where a path matches.
 */
export class PatternTally {
  #rules: RemovalRules | undefined;
  #halves: PatternTally[] | undefined;

  /** The patterns that match are added to `matched`. A leading `!` is ignored. */
  constructor(
    private readonly patterns: string[],
    private readonly rulesOf: (patterns: string[]) => RemovalRules,
    private readonly matched: Set<string>,
  ) {}

  see(path: string, isFolder: boolean): void {
    const { patterns, rulesOf, matched } = this;
    if (patterns.every((pattern) => matched.has(pattern))) return;
    this.#rules ??= rulesOf(patterns.map((pattern) => splitNegation(pattern)[1]));
    if (!this.#rules.removes(path, isFolder)) return;
    if (patterns.length === 1) return void matched.add(patterns[0]);
    const middle = patterns.length >> 1;
    this.#halves ??= [patterns.slice(0, middle), patterns.slice(middle)]
      .map((half) => new PatternTally(half, rulesOf, matched));
    for (const half of this.#halves) half.see(path, isFolder);
  }
}
