import { ifPossible } from "../../../io/files/attempt.ts";
import { folderAbove, isAbsolute, sep } from "../../../runtime/paths.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import type { Outcome, Rule } from "./filter_scope.ts";
import { escapePath } from "./name_pattern.ts";
import { parsePattern, type Pattern, splitNegation } from "./pattern.ts";
import type { SourceDisk } from "./source_disk.ts";

const HOME = /^(~(?=\/.)|\$HOME(?=\/|$)|\$\{HOME\}(?=\/|$))/;
const DOTS = /^(\.\.?\/+)+/;

/** A pattern from the options, with what holds of it for all sources alike. */
export interface GivenPattern extends Rule {
  text: string;
  outcome: Outcome;
  /**
   * How it starts: with the `home` folder, with `/` or a drive, or as a `path` or a lone `name`. One with `../` is
   * `placed` on the disk by the current folder. So is one with `./` if that folder lies in a source, and else it is `here`.
   */
  form: "home" | "placed" | "here" | "absolute" | "path" | "name";
  /** The patterns from the root of the disk that it stands for. None if the home folder is unknown. */
  expansions: Pattern[];
}

/** `folder` is the one in which the pattern was written. */
export function readGivenPattern(
  { host }: Runtime,
  disk: SourceDisk,
  text: string,
  ignoresCase: boolean,
  folder: () => string,
): GivenPattern | undefined {
  const pattern = parsePattern(text, ignoresCase);
  if (!pattern) return undefined;
  const [negation, body] = splitNegation(text);
  const given = (form: GivenPattern["form"], expansions: Pattern[] = []): GivenPattern => (
    { ...pattern, text, outcome: {}, form, expansions }
  );
  const alsoWithoutLinks = (one: Pattern): Pattern[] => [one].concat(disk.withoutLinks(one) ?? []);
  /** The pattern with a folder in the place of its start. A source may be given with or without symlinks. */
  const from = (path: string, start: string): Pattern[] =>
    disk.spellingsOf(path)
      .map((spelling) => negation + escapePath(spelling.replaceAll(sep, "/")) + "/" + body.slice(start.length))
      .flatMap((line) => parsePattern(line, ignoresCase) ?? []).flatMap(alsoWithoutLinks);

  const [tilde, dots] = [HOME.exec(body)?.[0], DOTS.exec(body)?.[0]];
  if (tilde) {
    const home = ifPossible(() => host.env("HOME")) || ifPossible(() => host.homeFolder());
    return given("home", home && isAbsolute(home) ? from(home, tilde) : []);
  }
  if (dots) {
    const ups: string[] = dots.match(/\.\./g) ?? [];
    if (ups.length === 0 && !disk.spellingsOf(folder()).some((path) => disk.isInSource(path))) return given("here");
    return given("placed", from(folderAbove(folder(), ups.length), dots));
  }
  if (!pattern.isPath) return given("name");
  return body.startsWith("/") || isAbsolute(body) ? given("absolute", alsoWithoutLinks(pattern)) : given("path");
}
