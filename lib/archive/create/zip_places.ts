// Decides where in the old zip the sources of an update go. A new zip stores `src/x/index.js` under its last name, but
// if the old zip was made from `src`, the user means the entry `src/x/index.js`. A zip does not record where its files
// came from, so each ending of a source's path is a possible place, and the disk decides between them: the right place
// is the one around which the zip's other paths are found too. Where that leaves doubt, the update is refused, unless
// the user has put the mark `/./` into the path to show where its name in the zip starts.

import { ZipkeepError } from "../../base/errors.ts";
import { basename, dirname, folderAbove, isAbsolute, join, sep } from "../../runtime/paths.ts";
import { lastNameOf, parentOf, topOf } from "../../tree/path_order.ts";
import type { ZipLayout } from "./zip_layout.ts";

/** A source of an update. */
export interface Source {
  diskPath: string;
  /** As the user wrote it. */
  spelling: string;
  /** Its path in a new zip. It is "" for a folder that stands for its content. */
  name: string;
}

/** A path in the zip for a source, and the folder on disk that the zip's top then stands for. */
interface Place {
  name: string;
  base: string;
}

/** The path in the old zip for each source. Throws `usage` where that is not evident. */
export function placeSources(layout: ZipLayout, sources: Source[]): string[] {
  const prefixes = new Set(sources.flatMap(({ name }) => name.includes("/") && layout.has(name) ? topOf(name) : []));
  const places = sources.map((source) => new Placement(layout, source, prefixes).choose());
  // One name at the zip's top cannot stand for two things on disk. Sources that compete for one are placed by their
  // `/./` marks, and the update is refused if they still compete.
  const contested = contestedTops(places);
  const settled = places.map((place, at) =>
    contested.has(topOf(place.name)) ? markedPlace(sources[at]) ?? place : place
  );
  const [top] = contestedTops(settled);
  if (top === undefined) return settled.map(({ name }) => name);
  const rivals = sources.filter((_, at) => topOf(settled[at].name) === top).slice(0, 4);
  const example = spell(endingsOf(rivals[0])[2] ?? usualPlace(rivals[0]));
  throw new ZipkeepError(
    "usage",
    `${
      rivals.map(({ spelling }) => spelling).join(" and ")
    } would share the zip's ${top}, but lie in different folders; ` +
      `put /./ into each path where its name in the zip starts, as in ${example}`,
  );
}

/** The choice of a place for one source. */
class Placement {
  readonly #usual: Place;
  readonly #others: Place[];

  /**
   * `prefixes` are the folders at the zip's top that `storedNames` puts in front of these same sources, to tell equal
   * last names apart.
   */
  constructor(
    private readonly layout: ZipLayout,
    private readonly source: Source,
    private readonly prefixes: Set<string>,
  ) {
    this.#usual = usualPlace(source);
    this.#others = endingsOf(source).filter(({ name }) => name !== "" && name !== source.name);
  }

  choose(): Place {
    const usual = this.#usual;
    const fitting = this.#others.filter((place) => this.#fits(place));
    if (fitting.length === 0) {
      const doubt = this.#takes(usual).length > 0
        ? this.#trueOwner(usual) ?? this.#lostFolder(usual)
        : this.#movedFrom();
      return doubt === undefined ? usual : this.#decideByMark([usual], doubt);
    }
    // The name that the source would get in a new zip is ruled out if the old zip lacks it, but has another ending of
    // the source's path.
    const isUsualOut = this.#takes(usual).length === 0 && fitting.some(({ name }) => this.layout.has(name));
    const places = isUsualOut ? fitting : [usual, ...fitting];
    const best = this.#bestOf(places);
    if (!best || !places.every((other) => other === best || this.#outranks(best, other))) {
      return this.#decideByMark(places, "more than one path in the zip could be meant");
    }
    const doubt = this.#trueOwner(best);
    if (doubt) return this.#decideByMark([...new Set([best, usual])], doubt);
    const obstacle = this.#nearestKnown(parentOf(best.name));
    const type = this.layout.entryAt(obstacle)?.type ?? "folder";
    if (type !== "folder") {
      return this.#decideByMark([best, usual], `the zip has ${obstacle} as a ${type}, which a folder would replace`);
    }
    // If none of the places would replace an entry, a `/./` mark may choose the usual name over the best fit.
    const marked = markedPlace(this.source);
    return marked?.name === usual.name && places.every((place) => this.#takes(place).length === 0) ? usual : best;
  }

  /**
   * Whether the place is plausible. It is if the zip has this very path. It also is if the zip has a folder on the way
   * to it that is empty, or has a child which the folder on disk has too.
   */
  #fits({ name, base }: Place): boolean {
    if (this.layout.has(name)) return true;
    const folder = this.#nearestKnown(name);
    if (folder === "" || this.source.name === "") return false;
    // The zip may have this folder only to tell two other sources apart. When the command that made the zip runs again,
    // a source that lies in that folder on disk, but was stored under its usual name, must keep that name.
    const usualName = this.source.name;
    if (this.prefixes.has(topOf(name)) && this.layout.has(usualName) && !this.layout.find(base, usualName)) {
      return false;
    }
    const children = this.layout.childrenOf(folder);
    return children.length === 0 || children.some((path) => this.layout.find(base, path));
  }

  /** The paths of the zip that the source would update from this place. */
  #takes({ name, base }: Place): string[] {
    if (name === "") return this.layout.childrenOf("").filter((path) => this.layout.find(base, path));
    return this.layout.has(name) ? [name] : [];
  }

  /**
   * The place from whose base most of the zip is found on disk. A tie goes to the path that the user wrote out, and
   * otherwise gives undefined.
   */
  #bestOf(places: Place[]): Place | undefined {
    if (places.length === 1) return places[0];
    const tops = [...new Set(places.flatMap((place) => place.name === "" ? this.#takes(place) : topOf(place.name)))];
    const points = places.map(({ base }) => tops.reduce((total, top) => total + this.layout.agreement(base, top), 0));
    const most = Math.max(...points);
    const best = places.filter((_, at) => points[at] === most);
    return best.length === 1 ? best[0] : best.find((place) => this.#isSpelledOut(place));
  }

  /** Whether the entries at the `other` place are evidently not the ones that the user means. */
  #outranks(best: Place, other: Place): boolean {
    const taken = this.#takes(other);
    // Seen from the best place's base, those entries exist on disk too, so they stand for other files than the source.
    if (taken.every((path) => this.layout.find(best.base, path))) return true;
    // If the two entries are alike, the source was probably stored twice. Updating only one would leave the other out
    // of date, so even a path that the user wrote out does not decide.
    const [mine, theirs] = [best.name, other.name].map((path) => this.layout.entryAt(path));
    const isTwin = mine && theirs && mine.size === theirs.size && mine.crc32 === theirs.crc32 &&
      mine.mtime === theirs.mtime;
    return this.#isSpelledOut(best) && !isTwin;
  }

  /** Whether the user wrote, with its folders, a path that the zip has. */
  #isSpelledOut({ name }: Place): boolean {
    const { spelling } = this.source;
    return name.includes("/") && this.layout.has(name) && !isAbsolute(spelling) &&
      slashed(join(spelling, ".")) === name;
  }

  /**
   * Returns a reason for doubt if the entry at this place agrees better with a file of the same name in another folder
   * on the source's path than with the source.
   */
  #trueOwner({ name, base }: Place): string | undefined {
    if (name === "" || !this.layout.has(name)) return undefined;
    const points = (folder: string): number => this.layout.agreement(folder, topOf(name));
    const owner = [this.#usual, ...this.#others].find((other) =>
      other.base !== base && this.layout.find(other.base, name) && points(other.base) > points(base)
    );
    return owner && `the zip's ${name} seems to be another one, ${join(owner.base, name)}`;
  }

  /** Returns a reason for doubt if the source is a file, and the zip has a folder with content under that name. */
  #lostFolder({ name, base }: Place): string | undefined {
    if (this.layout.childrenOf(name).length === 0 || this.layout.find(base, name)?.type !== "file") return undefined;
    return `it is a file, and would replace the zip's folder ${name} with all its content`;
  }

  /**
   * Returns a reason for doubt if the zip has the source's name in a folder whose content all lies beside the source
   * too. The source's folder may then be that one, renamed or reached through a symlink.
   */
  #movedFrom(): string | undefined {
    const { diskPath, name } = this.source;
    if (name === "") return undefined;
    const folder = dirname(diskPath);
    const folderNames = [basename(folder), this.layout.realNameOf(folder)];
    const namesake = this.layout.namesakesOf(basename(diskPath)).find((path) => {
      const siblings = this.layout.childrenOf(parentOf(path));
      const isTelling = siblings.length >= 3 || folderNames.includes(lastNameOf(parentOf(path)));
      return isTelling && siblings.every((sibling) => this.layout.find(folder, lastNameOf(sibling)));
    });
    return namesake && `it may be the zip's ${namesake}, which only a path with that ending updates`;
  }

  #nearestKnown(path: string): string {
    while (!this.layout.has(path)) path = parentOf(path);
    return path;
  }

  /**
   * For a doubtful case. Returns the place that the user marked with `/./`, or else throws an error that shows how to
   * mark each of `places`.
   */
  #decideByMark(places: Place[], doubt: string): Place {
    const marked = markedPlace(this.source);
    if (marked) return marked;
    const ways = places.map((place) =>
      `${spell(place)} to store ${place.name ? `it as ${place.name}` : "its content at the top"}`
    );
    throw new ZipkeepError(
      "usage",
      `cannot tell where ${this.source.spelling} belongs: ${doubt}; write ${ways.join(", or ")}`,
    );
  }
}

/** Each ending of the source's path, from the empty one to the longest. */
function endingsOf({ diskPath }: Source): Place[] {
  const places = [{ name: "", base: diskPath }];
  for (let { name, base } = places[0]; dirname(base) !== base; base = dirname(base)) {
    name = name === "" ? basename(base) : `${basename(base)}/${name}`;
    places.push({ name, base: dirname(base) });
  }
  return places;
}

function usualPlace({ name, diskPath }: Source): Place {
  return { name, base: name === "" ? diskPath : folderAbove(diskPath, name.split("/").length) };
}

/** As in rsync, `/./` in a path marks where its stored name starts. */
function markedPlace(source: Source): Place | undefined {
  const spelling = slashed(source.spelling);
  const mark = spelling.lastIndexOf("/./");
  if (mark < 0) return undefined;
  const name = spelling.slice(mark + 3).split("/").filter((part) => part !== "" && part !== ".").join("/");
  return name === "" && source.name !== "" ? undefined : endingsOf(source).find((place) => place.name === name);
}

/** How the user would write the source's path, with a `/./` mark, to choose this place. */
function spell({ name, base }: Place): string {
  return `${slashed(base).replace(/\/$/, "")}/./${name || "."}`;
}

function contestedTops(places: Place[]): Set<string> {
  const bases = new Map(places.map(({ name, base }) => [topOf(name), base]));
  return new Set(places.filter(({ name, base }) => bases.get(topOf(name)) !== base).map(({ name }) => topOf(name)));
}

function slashed(path: string): string {
  return path.replaceAll(sep, "/");
}
