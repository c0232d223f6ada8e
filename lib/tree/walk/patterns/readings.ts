import { remember } from "../../../base/maps.ts";
import { ifPossible } from "../../../io/files/attempt.ts";
import { folderAbove } from "../../../runtime/paths.ts";
import type { Runtime } from "../../../runtime/runtime.ts";
import { isWithin, parentOf } from "../../path_order.ts";
import type { FilterOptions } from "../filter_options.ts";
import { type Rule, verdictOf } from "./filter_scope.ts";
import { type GivenPattern, readGivenPattern } from "./given_pattern.ts";
import { escapePath } from "./name_pattern.ts";
import { areStars, isUsedUp, matchesWhole, pathReadings, type Reading, takesAll } from "./path_readings.ts";
import { anchorAt, formatPattern, prefixOf } from "./pattern.ts";
import { Routes, type Source, trace } from "./routes.ts";
import { SourceDisk } from "./source_disk.ts";

export interface PatternLists extends Pick<FilterOptions, "exclude" | "iexclude"> {
  /** The folder in which the patterns were written. Defaults to the current one. */
  folder?: string;
}

/**
 * Works out what the patterns of the options mean for each source. A pattern is relative to every source, and may also
 * start with a path to one. Leaving out too much loses data, so such a reading counts only where it is beyond doubt.
 */
export class Readings {
  readonly patterns: GivenPattern[];
  readonly #disk: SourceDisk;
  readonly #folder: () => string;
  readonly #needsRealPaths: boolean;
  #lastRoutes: [Source, Routes] | undefined;
  #sharedDepth: number | undefined;
  readonly #isRelative = new Map<GivenPattern, boolean>();
  readonly #takesWholeList = new Map<GivenPattern, boolean>();
  readonly #takesAllMatches = new Map<GivenPattern, boolean>();

  /**
   * `sources` are those that patterns are relative to. If they are those of a `snapshot`, what the disk has in them now
   * raises no doubt.
   */
  constructor(
    private readonly runtime: Runtime,
    { exclude = [], iexclude = [], folder }: PatternLists,
    private readonly sources: Source[],
    private readonly origin: "disk" | "snapshot",
  ) {
    this.#folder = () => folder ??= runtime.host.cwd();
    this.#disk = new SourceDisk(runtime.files, sources);
    this.patterns = [exclude, iexclude].flatMap((lines, list) =>
      lines.flatMap((line) => readGivenPattern(runtime, this.#disk, line, list === 1, this.#folder) ?? [])
    );
    this.#needsRealPaths = this.patterns.some(({ expansions }) => expansions.length > 0);
  }

  /** The rules for what is inside a source. */
  rulesIn(source: Source): Rule[] {
    return this.patterns.flatMap((given) => {
      const isRelative = this.staysRelative(given) && anchorAt(source.diskPath, given.text) === given.text;
      return [...isRelative ? [given] : [], ...this.#anchoredRules(given, source)];
    });
  }

  /**
   * Whether a source is left out itself, or with one of the `mostHeight` folders above it. One that the user named never
   * is, and the patterns that try are marked for a warning.
   */
  excludesSource(source: Source, mostHeight = Infinity): boolean {
    if (source.name === "") return false;
    const byHeight: Rule[][] = [];
    const { stored, allNames } = this.#routesTo(source);
    for (const given of this.patterns) {
      // A list may have many thousand paths, and the last name of a pattern rules out nearly all of them.
      const [last, names] = [given.names.at(-1)!, given.isPath ? allNames : stored.names];
      if (!source.listed && !given.isPath) continue;
      if ((given.isPath || given.form === "name") && !names.some((name) => last.matches(name))) continue;
      for (const reading of this.#wholeReadings(given, source)) {
        if (reading.height > mostHeight) continue;
        if (!source.listed) given.outcome.fitsNamedSource = true;
        else if (!this.#isDoubtful(given, reading, source)) (byHeight[reading.height] ??= []).push(given);
        else if (this.#takesTooMuch(given, reading, source)) given.outcome.fitsAllSources = true;
        else {
          const clearPattern = escapePath(prefixOf(source.diskPath).slice(0, -1));
          (byHeight[reading.height] ??= []).push({ ...given, clearPattern });
        }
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
    const lines = new Set(this.staysRelative(given) ? [relative] : []);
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
      this.#readings(given, source).some(({ pattern, route, spelled, height, isGuess }) =>
        !isGuess && spelled === pattern.names.length && height === 0 && route.diskPath === source.diskPath
      )
    );
  }

  /** Whether the pattern holds as relative to each source, besides any other reading. */
  staysRelative(given: GivenPattern): boolean {
    if (given.form === "here") {
      return remember(this.#isRelative, given, () => this.sources.every((one) => !this.#readings(given, one).length));
    }
    if (given.form !== "home") return given.form !== "placed";
    // A mistake in quoting can leave a real folder that is called `~`.
    return !given.isPath || this.origin === "snapshot" || this.#disk.placesOf([given.names[0].text]).length > 0;
  }

  #readings(given: GivenPattern, source: Source): Reading[] {
    const withTails = !source.listed || source.wildNames !== undefined || this.origin === "snapshot";
    return pathReadings(given, source, this.#routesTo(source), withTails);
  }

  #anchoredRules(given: GivenPattern, source: Source): Rule[] {
    return this.#readings(given, source).filter((reading) => !isUsedUp(reading)).map((reading) => {
      const { pattern, used } = reading;
      const rule: Rule = { ...pattern, names: pattern.names.slice(used), outcome: given.outcome };
      if (this.#isDoubtful(given, reading, source)) rule.clearPattern = formatPattern(rule, prefixOf(source.diskPath));
      return rule;
    });
  }

  /** The readings that match the source itself or a folder above it. */
  #wholeReadings(given: GivenPattern, source: Source): Reading[] {
    const byName = source.listed && this.staysRelative(given) ? this.#nameReadings(given, source) : [];
    const readings = [...byName, ...this.#readings(given, source)].filter((one) => matchesWhole(one, source));
    if (!source.wildNames || given.isException) return readings;
    // A glob's match stands for a named source, so only a pattern that is evidently about it takes it away.
    const { stored } = this.#routesTo(source);
    return readings.filter((reading) => {
      const { route, used, height, spelled, spelledFirst, isGuess } = reading;
      if (!byName.includes(reading)) {
        return !isGuess || (route === stored && source.isFolder ? spelled === used : spelledFirst > 0);
      }
      if (!source.isFolder && height === 0) return given.names[0].isAnyDepth;
      return given.form === "name" && spelled > 0 && source.wildNames!.includes(route.names.at(-1 - height)!.text);
    });
  }

  /**
   * A listed source lies in no folder that a pattern could be relative to, so its last name is matched. If it is stored
   * as it was typed, a lone name also matches the folders of that path, other than those that hold the whole list.
   */
  #nameReadings(given: GivenPattern, source: Source): Reading[] {
    const { stored, typed, absolute } = this.#routesTo(source);
    const { length } = stored.names;
    const isAsTyped = length === typed[0]?.names.length || length === absolute[0]?.names.length;
    let start = length - 1;
    if (!given.isPath && source.wildNames) start = 0;
    else if (!given.isPath && isAsTyped) start = Math.min(this.#sharedDepth ??= sharedDepthOf(this.sources), start);
    const route = { ...stored, names: stored.names.slice(start) };
    return trace(given.names, route).map((reach) => ({ ...reach, pattern: given, route, isGuess: false }));
  }

  /**
   * A guess is in doubt if it takes too much, or if the names that it takes for the way to the source are found inside a
   * source too, as in `docs/docs`.
   */
  #isDoubtful(given: GivenPattern, reading: Reading, source: Source): boolean {
    const { route, used, spelledFirst, isGuess } = reading;
    if (!isGuess || given.isException) return false;
    const isOnDisk = this.origin === "disk";
    if (!isOnDisk && route === this.#routesTo(source).stored && spelledFirst === used) return false;
    if (this.#takesTooMuch(given, reading, source)) return true;
    const start = route.names.slice(0, spelledFirst).map(({ text }) => text);
    if (!isOnDisk || start.length === 0) return false;
    const meant = folderAbove(route.diskPath, route.names.length - start.length);
    return this.#disk.placesOf(start).some((place) => place !== meant);
  }

  /** Whether it would leave nothing of a named source or a match, or sweep away a whole list or all matches. */
  #takesTooMuch(given: GivenPattern, reading: Reading, { listed, wildNames }: Source): boolean {
    const takesEach = (sources: Source[], takes: (reading: Reading) => boolean): boolean =>
      sources.every((source) => this.#readings(given, source).some(takes));
    if (wildNames && isUsedUp(reading)) {
      const { names } = reading.pattern;
      const isVague = names.length === 1 || areStars(names.slice(-1));
      return isVague &&
        remember(this.#takesAllMatches, given, () => takesEach(this.sources.filter((one) => one.wildNames), isUsedUp));
    }
    if (!takesAll(reading)) return false;
    return !listed || !!wildNames || remember(this.#takesWholeList, given, () => takesEach(this.sources, takesAll));
  }

  #mayBeFolder({ diskPath, listed, isFolder }: Source): boolean {
    return !listed || isFolder || ifPossible(() => this.runtime.files.stat(diskPath))?.type === "folder";
  }

  #routesTo(source: Source): Routes {
    if (this.#lastRoutes?.[0] !== source) {
      const realPathOf = (path: string): string => this.#needsRealPaths ? this.#disk.realPathOf(source, path) : path;
      this.#lastRoutes = [source, new Routes(source, this.#folder(), realPathOf)];
    }
    return this.#lastRoutes[1];
  }
}

/** How many names all the stored paths start with. */
function sharedDepthOf(sources: Source[]): number {
  let shared = sources.at(0)?.name ?? "";
  for (const { name } of sources) while (shared !== "" && !isWithin(name, shared)) shared = parentOf(shared);
  return shared === "" ? 0 : shared.split("/").length;
}
