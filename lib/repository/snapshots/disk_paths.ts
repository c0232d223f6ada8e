// People name a file by its place on the disk as readily as by its path in the snapshot.

import { ifPossible } from "../../io/files/attempt.ts";
import { withoutLinks } from "../../io/files/without_links.ts";
import { resolve, sep } from "../../runtime/paths.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { globToRegExp } from "../../tree/glob.ts";
import { joinPaths } from "../../tree/path_order.ts";
import { namesIn } from "../../tree/walk/roots.ts";
import type { Snapshot } from "./snapshot.ts";
import { storedSources } from "./stored_sources.ts";

/** Up to this many sources, each is also looked for under its path without symlinks. */
const WORTH_RESOLVING = 100;

/**
 * The stored paths or globs that a path on the disk stands for. That is one path if it lies in a source, and the sources
 * themselves if they lie in it. It may start with `~`, be relative to the current folder, and hold wildcards.
 */
export function storedPathsOf(runtime: Runtime, snapshot: Snapshot, typed: string): string[] {
  const isForeign = /^[a-z]:\\/i.test(typed) && runtime.host.platform !== "windows";
  const absolute = isForeign ? typed : absoluteOf(runtime, typed);
  if (absolute === undefined) return [];
  const sources = storedSources(snapshot);
  const find = (path: string, placeOf: (diskPath: string) => string): string[] => {
    const wanted = namesIn(path).map((name) => ({ name, glob: /[*?[]/.test(name) ? globToRegExp(name) : undefined }));
    const found = sources.flatMap(({ name, diskPath }) => {
      const rest = restBelow(wanted, namesIn(placeOf(diskPath)));
      return rest === undefined ? [] : joinPaths(name, rest);
    });
    return [...new Set(found)];
  };
  const plain = find(absolute, (diskPath) => diskPath);
  if (plain.length > 0 || isForeign) return plain;
  const isFew = sources.length <= WORTH_RESOLVING;
  return find(
    withoutLinks(runtime.files, absolute),
    (diskPath) => isFew ? withoutLinks(runtime.files, diskPath) : diskPath,
  );
}

/** The disk paths of the sources in a folder, if the snapshot has only those of it. */
export function sourcesInside(runtime: Runtime, { sources }: Snapshot, typed: string): string[] {
  const folder = absoluteOf(runtime, typed);
  const isIn = (path: string, outer: string): boolean =>
    (path + sep).startsWith(outer.endsWith(sep) ? outer : outer + sep);
  if (folder === undefined || sources.some((source) => isIn(folder, source))) return [];
  return sources.filter((source) => isIn(source, folder));
}

function absoluteOf({ host }: Runtime, typed: string): string | undefined {
  return ifPossible(() => resolve(host.cwd(), typed.replace(/^~(?=[\\/]|$)/, () => host.homeFolder())));
}

/** What is left of the wanted path below a source: "" if it takes all of the source, undefined if none of it. */
function restBelow(wanted: { name: string; glob?: RegExp }[], source: string[]): string | undefined {
  const restFrom = (start: number): string => wanted.slice(start).map(({ name }) => name).join("/");
  for (const [at, { name, glob }] of wanted.slice(0, source.length).entries()) {
    if (name === "**") return restFrom(at);
    if (name !== source[at] && !glob?.test(source[at])) return undefined;
  }
  return restFrom(source.length);
}
