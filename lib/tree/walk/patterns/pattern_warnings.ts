import { someOf } from "../some_of.ts";
import type { GivenPattern } from "./given_pattern.ts";
import { escapeBrackets } from "./name_pattern.ts";

/** Whether the pattern has matched nothing, although it had the chance. */
export function hasMissed({ outcome: { hasMatched, isBelowLeftOut } }: GivenPattern): boolean {
  return !hasMatched && !isBelowLeftOut;
}

/**
 * After a walk: one warning for each way in which patterns have not done what they seem to say. A lone name such as
 * `*.tmp` is not expected to match everywhere, so only a path counts as a miss.
 */
export function* patternWarnings(patterns: GivenPattern[]): Generator<string> {
  const quoted = (some: GivenPattern[]): string => someOf([...new Set(some.map(({ text }) => `"${text}"`))]);
  const missed = patterns.filter((one) => one.isPath && hasMissed(one) && !one.outcome.doubt);
  if (missed.length > 0) {
    const way = missed.some(({ form, expansions }) => form === "home" && expansions.length === 0)
      ? "the home folder is unknown, so set HOME or write the path in full"
      : "a pattern with a slash is a path inside a source, written from that source or in full";
    yield `${quoted(missed)} matched nothing; ${way}`;
  }
  const blocked = patterns.filter(({ isException, outcome }) =>
    isException && !outcome.hasMatched && outcome.isBelowLeftOut
  );
  if (blocked.length > 0) {
    yield `${quoted(blocked)} kept nothing, since a folder above is left out as a whole; exclude "folder/*" instead`;
  }
  const doubtful = patterns.filter(({ outcome }) => outcome.doubt);
  if (doubtful.length > 0) {
    const { path, clearPattern } = doubtful[0].outcome.doubt!;
    yield `${quoted(doubtful)} can be read in two ways, so ${path} was kept; to leave it out, write "${clearPattern}"`;
  }
  const twofold = patterns.filter(({ isException, outcome }) => !isException && outcome.strayMatch);
  if (twofold.length > 0) {
    const [{ text, outcome }] = twofold;
    yield `${quoted(twofold)} matched a name with those brackets, and as a wildcard also ${outcome.strayMatch}; ` +
      `for the first alone, write "${escapeBrackets(text)}"`;
  }
}
