import { ifPossible } from "../../../io/files/attempt.ts";
import { dirname, isAbsolute, sep } from "../../../runtime/paths.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import type { Outcome, Rule } from "./filter_scope.ts";
import { escapePath } from "./name_pattern.ts";
import { parsePattern, type Pattern, splitNegation } from "./pattern.ts";

const HOME = /^(~(?=\/.)|\$HOME(?=\/|$)|\$\{HOME\}(?=\/|$))/;
const DOTS = /^(\.\.?\/+)+/;

/** A pattern from the options, with what can be told of it before any source is looked at. */
export interface GivenPattern extends Rule {
  text: string;
  outcome: Outcome;
  /** How it starts: with the home folder, `../`, `./`, `/` or a drive, or else as a `path` or a lone `name`. */
  form: "home" | "above" | "here" | "absolute" | "path" | "name";
  /** The absolute patterns that a pattern of the first two forms stands for. None if the home folder is unknown. */
  expansions: Pattern[];
}

export function readGivenPattern(
  runtime: Runtime,
  text: string,
  ignoresCase: boolean,
  folder?: string,
): GivenPattern | undefined {
  const pattern = parsePattern(text, ignoresCase);
  if (!pattern) return undefined;
  const [negation, body] = splitNegation(text);
  const given = (form: GivenPattern["form"], starts: string[] = [], start = ""): GivenPattern => {
    const lines = starts.map((path) =>
      negation + escapePath(path.replaceAll(sep, "/")) + "/" + body.slice(start.length)
    );
    return {
      ...pattern,
      text,
      outcome: {},
      form,
      expansions: lines.flatMap((line) => parsePattern(line, ignoresCase) ?? []),
    };
  };
  const [home, dots] = [HOME.exec(body)?.[0], DOTS.exec(body)?.[0]];
  if (home) return given("home", homeFolders(runtime), home);
  if (dots?.includes("..")) {
    return given("above", [dots.match(/\.\./g)!.reduce((path) => dirname(path), folder ?? runtime.host.cwd())], dots);
  }
  if (dots) return given("here");
  if (!pattern.isPath) return given("name");
  return given(body.startsWith("/") || isAbsolute(body) ? "absolute" : "path");
}

/** The home folder as it is spelled and as it is without symlinks, since a source may be given either way. */
function homeFolders({ host, files }: Runtime): string[] {
  const home = ifPossible(() => host.env("HOME")) || ifPossible(() => host.homeFolder());
  if (!home || !isAbsolute(home)) return [];
  return [...new Set([home, ifPossible(() => files.realPath(home)) ?? home])];
}
