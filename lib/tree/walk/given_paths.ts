import { ZipkeepError } from "../../base/errors.ts";
import { dirname, folderAbove, join, sep } from "../../runtime/paths.ts";
import { namesIn } from "./roots.ts";

/** A source, with its path as the user gave it. */
export interface GivenPath {
  diskPath: string;
  spelling: string;
}

/** The names of a path as it was typed, without a drive and without the `..` that lead out of the current folder. */
export function namesAsGiven(spelling: string): string[] {
  const names: string[] = [];
  for (const name of sep === "/" ? spelling.split("/") : spelling.replace(/^[a-z]:/i, "").split(/[\\/]/)) {
    if (name === "..") names.pop();
    else if (name !== "" && name !== ".") names.push(name);
  }
  return names;
}

/**
 * The stored paths that keep the sources' own. A source that lies in another is stored inside that one, however it was
 * spelled, so that each file comes once. It throws if two places on the disk would get the same path.
 */
export function keptPaths(sources: GivenPath[], exists: (diskPath: string) => boolean): string[] {
  const spellings = new Map(sources.map(({ diskPath, spelling }) => [diskPath, spelling]));
  const placed = sources.map(({ diskPath, spelling }) => {
    let outer = diskPath;
    for (let folder = diskPath; folder !== dirname(folder);) {
      if (spellings.has(folder = dirname(folder))) outer = folder;
    }
    const names = [...namesAsGiven(spellings.get(outer)!), ...namesIn(diskPath).slice(namesIn(outer).length)];
    return { spelling, names, base: folderAbove(diskPath, names.length) };
  });
  const firstWithTop = new Map(placed.toReversed().map((source) => [source.names.at(0), source]));
  const atTop = firstWithTop.get(undefined);
  for (const { spelling, base, names: [top] } of placed) {
    const first = firstWithTop.get(top)!;
    const isHidden = atTop && top !== undefined && atTop.base !== base && exists(join(atTop.base, top));
    if (first.base === base && !isHidden) continue;
    throw new ZipkeepError(
      "usage",
      `"${(isHidden ? atTop : first).spelling}" and "${spelling}" would both be stored in ` +
        `${top === undefined ? "the top folder" : `"${top}"`}; give them as absolute paths`,
    );
  }
  return placed.map(({ names }) => names.join("/"));
}
