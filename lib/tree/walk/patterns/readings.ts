import { ifPossible } from "../../../io/files/attempt.ts";
import { dirname, join } from "../../../runtime/paths.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import { isWithin, parentOf } from "../../path_order.ts";
import type { FilterOptions } from "../filter_options.ts";
import { type Rule, verdictOf } from "./filter_scope.ts";
import { type GivenPattern, readGivenPattern } from "./given_pattern.ts";
import { escapePath } from "./name_pattern.ts";
import { anchorAt, formatPattern, parsePattern, type Pattern, prefixOf, splitNegation } from "./pattern.ts";
import { type Reach, RealPaths, type Route, Routes, type Source, trace } from "./routes.ts";

export interface PatternLists extends Pick<FilterOptions, "exclude" | "iexclude"> {
  /** The folder in which the patterns were written. Defaults to the current one. */
  folder?: string;
}

const NOTHING_USED: Reach = { used: 0, height: 0, spelled: 0, spelledFirst: 0 };

/** One way in which a pattern starts with the path of a source. */
interface Reading extends Reach {
  pattern: Pattern;
  route: Route;
  /** Whether the pattern may also be meant as relative to a source, which is what it means in the first place. */
  isGuess: boolean;
}

/**
 * Works out what the patterns of the options mean for each source. A pattern is relative to every source, and may also
 * start with a path to one. Leaving out too much loses data, so such a reading counts only where it is beyond doubt.
 */
export class Readings {
  readonly patterns: GivenPattern[];
  readonly #realPaths: RealPaths | undefined;
  #lastRoutes: [Source, Routes] | undefined;
  #folder: string | undefined;
  #sharedDepth: number | undefined;
  readonly #isRelative = new Map<GivenPattern, boolean>();
  readonly #takesAllSources = new Map<GivenPattern, boolean>();
  readonly #places = new Map<string, string[]>();

  /** `sources` are those that patterns are relative to. If they are those of a `snapshot`, the disk is not asked. */
  constructor(
    private readonly runtime: Runtime,
    { exclude = [], iexclude = [], folder }: PatternLists,
    private readonly sources: Source[],
    private readonly origin: "disk" | "snapshot",
  ) {
    this.#folder = folder;
    this.patterns = [exclude, iexclude].flatMap((lines, list) =>
      lines.flatMap((line) => readGivenPattern(runtime, line, list === 1, folder) ?? [])
    );
    const hasAbsolute = this.patterns.some(({ form, expansions }) => form === "absolute" || expansions.length > 0);
    if (origin === "disk" && hasAbsolute) this.#realPaths = new RealPaths(runtime.files);
  }

  /** The rules for what is inside a source. */
  rulesIn(source: Source): Rule[] {
    return this.patterns.flatMap((given) => {
      const isRelative = this.#staysRelative(given) && anchorAt(source.diskPath, given.text) === given.text;
      return [...isRelative ? [given] : [], ...this.#anchoredRules(given, source)];
    });
  }

  /** Whether a listed source is left out itself, or with one of the `mostHeight` folders above it. */
  excludesSource(source: Source, mostHeight = Infinity): boolean {
    const byHeight: Rule[][] = [];
    const { stored, absolute } = this.#routesTo(source);
    const allNames = [stored, ...absolute].flatMap(({ names }) => names);
    for (const given of this.patterns) {
      // A list may have many thousand paths, and the last name of a pattern rules out nearly all of them.
      const [last, names] = [given.names.at(-1)!, given.isPath ? allNames : stored.names];
      if ((given.isPath || given.form === "name") && !names.some((name) => last.matches(name))) continue;
      for (const reading of [...this.#relativeReadings(given, source), ...this.#readings(given, source)]) {
        if (!matchesWhole(reading, source) || reading.height > mostHeight) continue;
        const isDoubtful = this.#isDoubtful(given, reading, source);
        const clearPattern = isDoubtful ? escapePath(prefixOf(source.diskPath).slice(0, -1)) : undefined;
        (byHeight[reading.height] ??= []).push(isDoubtful ? { ...given, clearPattern } : given);
      }
    }
    let isExcluded = false;
    for (const rules of byHeight.filter(Boolean).reverse()) {
      if (!isExcluded) isExcluded = verdictOf(rules, source.name) ?? false;
      else for (const { outcome } of rules) outcome!.isBelowLeftOut = true;
    }
    return isExcluded;
  }

  /**
   * The lines that say what a pattern means inside the sources, on any machine and for any account: each is relative to
   * every source, or starts with the absolute path of one.
   */
  spellOut(given: GivenPattern): string[] {
    const relative = given.form === "here" ? formatPattern(given, "/") : given.text;
    const lines = new Set(this.#staysRelative(given) ? [relative] : []);
    for (const source of given.form === "name" ? [] : this.sources) {
      const rules = this.#anchoredRules(given, source).filter(({ clearPattern }) => clearPattern === undefined);
      if (rules.length === 0 || anchorAt(source.diskPath, given.text) !== given.text || !this.#mayBeFolder(source)) {
        continue;
      }
      for (const rule of rules) lines.add(formatPattern(rule, prefixOf(source.diskPath)));
    }
    return [...lines];
  }

  /** The sources whose very path the pattern spells out, from the home folder or the current one. */
  sourcesNamedBy(given: GivenPattern): Source[] {
    return this.sources.filter((source) =>
      this.#readings(given, source).some(({ pattern, spelled, height, isGuess }) =>
        !isGuess && spelled === pattern.names.length && height === 0
      )
    );
  }

  #anchoredRules(given: GivenPattern, source: Source): Rule[] {
    return this.#readings(given, source).flatMap((reading) => {
      const { pattern, used } = reading;
      if (used === pattern.names.length) return [];
      const rule: Rule = { ...pattern, names: pattern.names.slice(used), outcome: given.outcome };
      if (this.#isDoubtful(given, reading, source)) rule.clearPattern = formatPattern(rule, prefixOf(source.diskPath));
      return rule;
    });
  }

  /** The readings in which the pattern starts with a path to the source. */
  #readings(given: GivenPattern, source: Source): Reading[] {
    if (given.form === "name") return [];
    const routes = this.#routesTo(source);
    const rest = restAfterSource(given, source);
    if (rest) return [{ pattern: rest, route: routes.stored, isGuess: false, ...NOTHING_USED }];
    const { stored, typed, absolute } = routes;
    // A start that is all wildcards, as in `*/build`, fits any source, and so does not show that this one is meant.
    const along = (pattern: Pattern, routes: (Route | undefined)[], isGuess: boolean): Reading[] =>
      routes.flatMap((route) =>
        !route ? [] : trace(pattern.names, route)
          .filter(({ spelled }) => spelled > 0 || (!isGuess && route.names.length === 0))
          .map((reach) => ({ ...reach, pattern, route, isGuess }))
      );
    // For a folder, `/tmp` is its own `tmp`, even if it lies in the `/tmp` of the disk.
    if (given.form === "absolute") {
      return given.names.length === 1 && source.isFolder ? [] : along(given, absolute, true);
    }
    if (given.form === "here") return along(given, [typed], false);
    if (given.form !== "path") return given.expansions.flatMap((pattern) => along(pattern, absolute, false));
    if (given.names[0].isAnyDepth) return along(given, [stored], true);
    const tails = source.listed && this.origin === "disk" ? [] : routes.tails;
    return [
      ...along(given, [stored, typed], true),
      ...along(given, tails, true).filter(({ spelled, route }) => spelled === route.names.length),
    ];
  }

  /**
   * A listed source lies in no folder that a pattern could be relative to, so its last name is matched. If it is stored
   * as it was typed, a lone name also matches the folders of that path, other than those that hold the whole list.
   */
  #relativeReadings(given: GivenPattern, source: Source): Reading[] {
    if (!this.#staysRelative(given)) return [];
    const { stored, typed, absolute } = this.#routesTo(source);
    const { length } = stored.names;
    const isWhole = !given.isPath && (length === typed?.names.length || length === absolute[0]?.names.length);
    const start = isWhole ? Math.min(this.#sharedDepth ??= sharedDepthOf(this.sources), length - 1) : length - 1;
    const route = { ...stored, names: stored.names.slice(start) };
    return trace(given.names, route).flatMap((reach) =>
      reach.used < given.names.length ? [] : { ...reach, pattern: given, route, isGuess: false }
    );
  }

  /** Whether the pattern holds as relative to each source, besides any other reading. */
  #staysRelative(given: GivenPattern): boolean {
    if (given.form !== "here" && given.form !== "home") return given.form !== "above";
    return remember(
      this.#isRelative,
      given,
      () =>
        given.form === "here"
          ? !this.sources.some((source) => this.#readings(given, source).length > 0)
          // A mistake in quoting can leave a real folder that is called `~`.
          : !given.isPath || this.origin === "snapshot" || this.#placesOf([given.names[0].text]).length > 0,
    );
  }

  /**
   * A guess is in doubt if it would leave nothing of a source that the user named, or nothing of a whole list. It also
   * is if the names that it takes for the way to the source are found inside a source too, as in `docs/docs`.
   */
  #isDoubtful(given: GivenPattern, reading: Reading, source: Source): boolean {
    const { route, used, spelledFirst, isGuess } = reading;
    if (!isGuess || given.isException) return false;
    const isOnDisk = this.origin === "disk";
    if (!isOnDisk && route === this.#routesTo(source).stored && spelledFirst === used) return false;
    if (takesAll(reading) && (!source.listed || this.#takesAll(given))) return true;
    const start = route.names.slice(0, spelledFirst).map(({ text }) => text);
    if (!isOnDisk || start.length === 0) return false;
    const meant = route.names.slice(start.length).reduce((path) => dirname(path), route.diskPath);
    return this.#placesOf(start).some((place) => place !== meant);
  }

  #takesAll(given: GivenPattern): boolean {
    return remember(
      this.#takesAllSources,
      given,
      () => this.sources.every((source) => this.#readings(given, source).some(takesAll)),
    );
  }

  /** Where a relative path exists in the sources. */
  #placesOf(names: string[]): string[] {
    return remember(
      this.#places,
      names.join("/"),
      () =>
        this.sources.filter(({ listed, isFolder }) => isFolder || !listed)
          .map(({ diskPath }) => join(diskPath, ...names))
          .filter((place) => ifPossible(() => this.runtime.files.lstat(place))),
    );
  }

  #mayBeFolder({ diskPath, listed, isFolder }: Source): boolean {
    return !listed || isFolder || ifPossible(() => this.runtime.files.stat(diskPath))?.type === "folder";
  }

  #routesTo(source: Source): Routes {
    if (this.#lastRoutes?.[0] !== source) {
      const realPath = this.#realPaths?.of(source) ?? source.diskPath;
      this.#lastRoutes = [source, new Routes(source, this.#folder ??= this.runtime.host.cwd(), realPath)];
    }
    return this.#lastRoutes[1];
  }
}

/** What follows if the pattern starts, letter for letter, with the source's absolute path or its `./` or `../` path. */
function restAfterSource(
  { text, form, ignoresCase }: GivenPattern,
  { diskPath, spelling }: Source,
): Pattern | undefined {
  if (form === "path" || form === "home") return undefined;
  const start = form === "absolute" ? diskPath : spelling?.replace(/\/+$/, "");
  const isAfter = start && splitNegation(text)[1].startsWith(prefixOf(start));
  return isAfter ? parsePattern(anchorAt(start, text), ignoresCase) : undefined;
}

/** Whether the reading matches the source itself or a folder above it. */
function matchesWhole({ pattern, used, height }: Reading, { isFolder }: Source): boolean {
  return used === pattern.names.length && (!pattern.onlyFolders || height > 0 || isFolder === true);
}

/** Whether the reading matches a folder above the source, or whatever is in the source. */
function takesAll({ pattern: { names }, used, height }: Reading): boolean {
  return used === names.length ? height > 0 : names.slice(used).every(({ text }) => /^\*+$/.test(text));
}

/** How many names all the stored paths start with. */
function sharedDepthOf(sources: Source[]): number {
  let shared = sources.at(0)?.name ?? "";
  for (const { name } of sources) while (shared !== "" && !isWithin(name, shared)) shared = parentOf(shared);
  return shared === "" ? 0 : shared.split("/").length;
}

function remember<Key, Value>(known: Map<Key, Value>, key: Key, find: () => Value): Value {
  if (!known.has(key)) known.set(key, find());
  return known.get(key)!;
}
