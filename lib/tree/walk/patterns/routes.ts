import { ifPossible } from "../../../io/files/attempt.ts";
import { basename, dirname, isAbsolute, join, sep } from "../../../runtime/paths.ts";
import type { FileSystem } from "../../../runtime/runtime.ts";
import { namesAsGiven } from "../given_paths.ts";
import type { Root } from "../roots.ts";
import { Name, type NamePattern } from "./name_pattern.ts";

/** A source. `spelling` is its path as the user gave it, where that is known. */
export type Source = Root & { spelling?: string };

/** A path that leads to a source, and with which a pattern may start. */
export interface Route {
  names: Name[];
  /** The source's place on the disk by this route. */
  diskPath: string;
}

/** How far a pattern gets on a route. */
export interface Reach {
  /** How many of the pattern's names the route has used up. Any others match inside the source. */
  used: number;
  /** If all are used: 0 if it matches the source itself, 1 for the folder that holds it, and so on. */
  height: number;
  /** How many of the route's names were spelled out, and not matched by a wildcard. */
  spelled: number;
  /** How many of those come before the first wildcard. */
  spelledFirst: number;
}

/** Every way in which the pattern's names match the route. With `**` there can be several. */
export function trace(pattern: NamePattern[], { names }: Route): Reach[] {
  const reaches: Reach[] = [];
  const step = (used: number, depth: number, spelled: number, spelledFirst: number): void => {
    const next = pattern.at(used);
    if (!next || depth === names.length) reaches.push({ used, height: names.length - depth, spelled, spelledFirst });
    else if (next.isAnyDepth) {
      step(used + 1, depth, spelled, spelledFirst);
      step(used, depth + 1, spelled, spelledFirst);
    } else if (next.matches(names[depth])) {
      const count = Number(next.spellsOut(names[depth]));
      step(used + 1, depth + 1, spelled + count, spelledFirst === used ? spelledFirst + count : spelledFirst);
    }
  };
  step(0, 0, 0, 0);
  return reaches;
}

/** The routes to one source. */
export class Routes {
  /** As `ls` or the zip shows it. */
  readonly stored: Route;
  /** As it was typed, or else from the current folder. Undefined if it does not lie in that. */
  readonly typed: Route | undefined;
  /** From the root of the disk, as given and without symlinks. */
  readonly absolute: Route[];

  constructor({ name, diskPath, spelling }: Source, cwd: string, realPath: string) {
    const route = (names: string[], path = diskPath): Route => ({
      names: names.filter(Boolean).map((text) => new Name(text)),
      diskPath: path,
    });
    // A snapshot may come from another system, so the separator is judged from the path.
    const split = (path: string): string[] => path.split(path.startsWith("/") ? "/" : "\\");
    this.stored = route(name.split("/"));
    this.absolute = [...new Set([diskPath, realPath])].filter(Boolean).map((path) => route(split(path), path));
    const here = cwd.endsWith(sep) ? cwd : cwd + sep;
    if (spelling !== undefined && !isAbsolute(spelling)) this.typed = route(namesAsGiven(spelling));
    else if ((diskPath + sep).startsWith(here)) this.typed = route(diskPath.slice(here.length).split(sep));
  }

  /** The ends of its absolute path, which is how it may have been typed in another folder. */
  get tails(): Route[] {
    return this.absolute.slice(0, 1).flatMap(({ names, diskPath }) =>
      names.map((_, at) => ({ names: names.slice(at), diskPath }))
    );
  }
}

/** Finds the sources' paths without symlinks. A list may name many files, so it asks once for each of their folders. */
export class RealPaths {
  readonly #known = new Map<string, string>();

  constructor(private readonly files: FileSystem) {}

  of({ diskPath, listed }: Source): string {
    return listed ? join(this.#resolve(dirname(diskPath)), basename(diskPath)) : this.#resolve(diskPath);
  }

  #resolve(path: string): string {
    if (!this.#known.has(path)) this.#known.set(path, ifPossible(() => this.files.realPath(path)) ?? path);
    return this.#known.get(path)!;
  }
}
