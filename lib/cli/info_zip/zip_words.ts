import { ifPossible } from "../../io/files/attempt.ts";
import { resolve, sep } from "../../runtime/paths.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { type FlagTable, usageError } from "../flags.ts";
import { isThreadCount, refuseLetters, spreadLists, type Token, tokensOf, type WaysOut, wordsOf } from "./tokens.ts";

const WAYS_OUT: WaysOut = {
  P: "other users could see a password there, so use --encrypt with --password-file or $ZIPKEEP_PASSWORD",
  m: 'it never deletes sources, so check the zip with "zipkeep test", and then remove them yourself',
  d: "to drop entries, make the zip anew with --force, and leave them out with -x",
  g: "-r and --update add to an existing zip",
  T: 'run "zipkeep test" on the zip afterwards',
  s: 'it writes no split zips, so pipe "zipkeep zip -" into split; and "zipkeep list" shows what a zip holds',
  F: '--force makes the zip anew from the files that exist now, and "zipkeep unzip" saves what a damaged zip still has',
  v: 'leave it out, and run "zipkeep list" on the zip afterwards',
  R: "use -r with . as the path, and the patterns after -i",
  Z: "it writes deflate, and -0 stores",
  n: "leave it out, since what does not compress is stored anyway",
  b: "leave it out, since the draft is always written beside the zip",
  o: "set the zip's time with touch afterwards",
  t: "choose the files with find -newermt, and pipe them to -@",
  cz: "it writes no comments",
  l: "it never changes line ends, so convert the files first",
  k: "it stores names as they are",
  OU: "copy the zip first, and add to the copy with -r",
};

const isLevel = ({ flag = "" }: Token): boolean => /^-\d$/.test(flag);
const isExclude = (flag: string | undefined): boolean => flag === "-x" || flag === "--exclude";

/** With these, `zip` follows Info-ZIP as a whole. */
const MODE_FLAGS = ["-r", "--recurse-paths", "-@", "--names-stdin"];
/** With these, sources come from a list too. */
const LIST_FLAGS = ["-@", "--names-stdin", "--files-from"];
/** Whoever types one of these has Info-ZIP in mind, and does not mean `--force` by `-f`. */
const INFO_ZIP_LETTERS = ["-y", "-X", "-D", "-i"];

const hasAny = (tokens: Token[], flags: string[]): boolean => tokens.some(({ flag }) => flags.includes(flag ?? ""));

function spreadPatterns(tokens: Token[]): Token[] {
  const isMode = hasAny(tokens, MODE_FLAGS);
  return spreadLists(
    tokens,
    (flag) => flag === "-i" || flag === "--include" ? "--include" : isMode && isExclude(flag) ? "--omit" : undefined,
  );
}

export function translateZip(words: string[], table: FlagTable): string[] {
  const tokens = tokensOf(words, table).map((token) =>
    token.flag === "--symlinks" ? { ...token, flag: "--keep-symlinks" } : token
  );
  const isMode = hasAny(tokens, MODE_FLAGS);
  refuseLetters(tokens, "zip", WAYS_OUT);
  if (tokens.some((token) => token.flag === "-j" && (isMode || !isThreadCount(token)))) {
    throw usageError(
      "-j does not drop folders here; without -r and -@, each path is stored under its last name, and FOLDER/. stores " +
        "a folder's content at the top; --jobs N sets the number of threads",
    );
  }
  if (hasAny(tokens, ["-f"]) && (isMode || hasAny(tokens, INFO_ZIP_LETTERS) || tokens.some(isLevel))) {
    throw usageError("-f does not freshen here; --update adds what is new or changed, and --force replaces the zip");
  }
  const lastLevel = tokens.findLast(isLevel);
  const spread = spreadPatterns(tokens);
  const countArguments = (all: Token[]): number => all.filter(({ flag }) => flag === undefined).length;
  const needed = hasAny(tokens, LIST_FLAGS) ? 1 : 2;
  if (countArguments(spread) < Math.min(needed, countArguments(tokens))) {
    throw usageError("-x and -i take all words up to the next flag as patterns; put the zip and its paths before them");
  }
  return wordsOf(
    spread.filter((token) => !isLevel(token) || token === lastLevel)
      .map((token) => isLevel(token) ? { flag: "--level", value: token.flag![1] } : token),
  );
}

/**
 * Warnings for a word that a list of patterns has swallowed, although it looks like a source: it exists, and has nothing
 * to do with any source, so that it could leave nothing out.
 */
export function* warningsAboutSwallowed(
  { files, host }: Runtime,
  words: string[],
  table: FlagTable,
): Generator<string> {
  const tokens = spreadPatterns(tokensOf(words, table));
  if (hasAny(tokens, LIST_FLAGS)) return;
  const prefixOf = (path: string): string => resolve(host.cwd(), path).replace(/[\\/]?$/, sep);
  // The first argument is the zip, which people often exclude too.
  const given = tokens.flatMap(({ flag, value }) => flag === undefined ? prefixOf(value!) : []);
  for (const { flag, value } of tokens.filter(({ isLater }) => isLater)) {
    const path = prefixOf(value!);
    if (given.some((other) => path.startsWith(other) || other.startsWith(path))) continue;
    if (!ifPossible(() => files.lstat(value!))) continue;
    const letter = flag === "--include" ? "-i" : "-x";
    yield `"${value}" is not packed, since ${letter} takes all words up to the next flag as patterns; to pack it, put ` +
      `it before ${letter}`;
  }
}

/** Warnings for an `-x` that leaves out less than it would in Info-ZIP, where it takes lists and files of patterns. */
export function* warningsAboutExcludes(words: string[], table: FlagTable): Generator<string> {
  const tokens = tokensOf(words, table);
  if (hasAny(tokens, MODE_FLAGS)) return;
  let argumentsBefore = 0;
  for (const [at, { flag, value, isAttached }] of tokens.entries()) {
    if (flag === undefined) argumentsBefore++;
    if (flag === "-x" && isAttached && value!.startsWith("@")) {
      yield `${value} is taken as a pattern, since only -r lets -x read a file; use --exclude-from ${value!.slice(1)}`;
    }
    const next = tokens[at + 1];
    if (!isExclude(flag) || isAttached || !next || next.flag !== undefined) continue;
    // The first argument is the zip, and `--exclude` often stands between the zip and its sources.
    if (argumentsBefore < (flag === "-x" ? 1 : 2)) continue;
    yield `"${next.value}" is taken for a path to pack, since ${flag} takes only the one pattern "${value}"; to leave it out, give it ` +
      `its own ${flag}, or use -r, with which ${flag} takes several`;
  }
}
