import { type FlagTable, usageError } from "../flags.ts";
import { isThreadCount, refuseLetters, spreadLists, tokensOf, type WaysOut, wordsOf } from "./tokens.ts";

const WAYS_OUT: WaysOut = {
  P: "other users could see a password there, so use --password-file or $ZIPKEEP_PASSWORD",
  fu: "--overwrite changed replaces the files that differ, and -n adds only the missing ones",
  vZz: '"zipkeep list" shows the entries and the comment',
  c: "-p writes the files' content to standard output",
  OI: "--encoding names the charset of old names",
  C: "patterns match the case exactly, so write both, as in '*.[jJ][pP][gG]'",
  a: "it never changes line ends, so convert the files afterwards",
  L: "it keeps the case of names",
  XK: "it restores neither owners nor setuid bits from a zip",
  DT: "it always gives files their stored times",
  bU: "leave it out, since content and names are written as they are",
  B: "it makes no copies of what it replaces, so extract into another folder with -d",
};

export function translateUnzip(words: string[], table: FlagTable): string[] {
  const tokens = tokensOf(words, table);
  refuseLetters(tokens, "unzip", WAYS_OUT);
  if (tokens.some((token) => token.flag === "-j" && !isThreadCount(token))) {
    throw usageError(
      "-j does not drop folders here; --strip-components N drops the first N of each path, and --jobs N sets the " +
        "number of threads",
    );
  }
  const zipAt = tokens.findIndex(({ flag }) => flag === undefined);
  const overwriteAt = tokens.findIndex(({ flag }) => flag === "-o");
  const lists = tokens.some(({ flag }) => flag === "-l");
  const renamed = tokens.map((token, at) => at === overwriteAt ? { flag: "--overwrite", value: "always" } : token);
  // Before the zip's name, a list of patterns would swallow that name.
  const spread = spreadLists(renamed, (flag, at) => flag === "-x" && at > zipAt ? "--exclude" : undefined);
  // Info-ZIP's -q only shortens a listing, where ours would print nothing.
  return wordsOf(spread.filter(({ flag }) => flag !== "-o" && !(lists && flag === "-q")));
}
