import { type FlagTable, usageError } from "../flags.ts";

/** An argument, or one flag with its value. */
export interface Token {
  /** As it was typed, as in `-x` or `--exclude`. An argument has none. */
  flag?: string;
  value?: string;
  /** Whether the value was part of the flag's word, as in `-xVALUE` and `--exclude=VALUE`. */
  isAttached?: boolean;
  /** Whether the value was typed as a word of its own, after the first value of a list. */
  isLater?: boolean;
}

/** What to do instead of a letter that zipkeep lacks. Each key holds the letters that share one way out. */
export type WaysOut = Record<string, string>;

const isFlag = (word: string): boolean => /^-./.test(word);

/** A flag that `table` does not know is taken for a switch. */
export function tokensOf(words: string[], table: FlagTable): Token[] {
  const valued = new Set(
    Object.entries(table).flatMap(([name, { value, short }]) => value ? [`--${name}`, `-${short}`] : []),
  );
  const tokens: Token[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at];
    if (word === "--") return [...tokens, { flag: word }, ...words.slice(at + 1).map((value) => ({ value }))];
    tokens.push(...!isFlag(word) ? [{ value: word }] : word[1] === "-" ? [longFlag(word)] : shortFlags(word, valued));
    const last = tokens.at(-1)!;
    const takesNext = valued.has(last.flag ?? "") && !last.isAttached && at + 1 < words.length;
    if (takesNext && !isFlag(words[at + 1])) last.value = words[++at];
  }
  return tokens;
}

function longFlag(word: string): Token {
  const equals = word.indexOf("=");
  return equals < 0 ? { flag: word } : { flag: word.slice(0, equals), value: word.slice(equals + 1), isAttached: true };
}

function shortFlags(word: string, valued: Set<string>): Token[] {
  const tokens: Token[] = [];
  for (let at = 1; at < word.length; at++) {
    const [flag, rest] = [`-${word[at]}`, word.slice(at + 1)];
    if (valued.has(flag) && rest !== "") return [...tokens, { flag, value: rest, isAttached: true }];
    // A dash in a bundle must not become `--`, which would turn the flags after it into arguments.
    tokens.push({ flag: flag === "--" ? "---" : flag });
  }
  return tokens;
}

export function wordsOf(tokens: Token[]): string[] {
  return tokens.flatMap(({ flag, value, isAttached }) =>
    isAttached ? `${flag}${flag!.startsWith("--") ? "=" : ""}${value}` : [flag ?? [], value ?? []].flat()
  );
}

/**
 * Gives a flag several values, as Info-ZIP does: the arguments up to the next flag or a lone `@`, unless its first value
 * is attached. `longFlagFor` names the flag that each value then gets, or returns undefined for a flag with no list.
 */
export function spreadLists(tokens: Token[], longFlagFor: (flag: string, at: number) => string | undefined): Token[] {
  let list: string | undefined;
  return tokens.flatMap((token, at): Token[] => {
    const { flag, value, isAttached } = token;
    if (flag !== undefined) list = value === undefined ? undefined : longFlagFor(flag, at);
    const listFlag = list;
    if (listFlag === undefined) return [token];
    if (isAttached || value === "@") list = undefined;
    if (flag === undefined && value === "@") return [];
    // Info-ZIP lets a letter's value follow an equals sign too.
    const text = isAttached && flag!.length === 2 ? value!.replace(/^=/, "") : value;
    return [{ flag: listFlag, value: text, isAttached: true, isLater: flag === undefined }];
  });
}

/** The message never quotes what follows the letter, since that may be a password. */
export function refuseLetters(tokens: Token[], program: string, waysOut: WaysOut): void {
  for (const { flag } of tokens) {
    const wayOut = flag?.length === 2 && Object.entries(waysOut).find(([letters]) => letters.includes(flag[1]))?.[1];
    if (wayOut) throw usageError(`zipkeep ${program} has no ${flag}; ${wayOut}`);
  }
}

/** Whether the token is a `-j` with a number of threads. Any other `-j` is meant as Info-ZIP's, which drops folders. */
export function isThreadCount({ value }: Token): boolean {
  return /^\d+$/.test(value ?? "");
}
