import { remember } from "../base/maps.ts";
import { ZipkeepError } from "../base/errors.ts";
import { withoutLinks } from "../io/files/without_links.ts";
import type { Snapshot } from "../repository/snapshots/snapshot.ts";
import { storedSources } from "../repository/snapshots/stored_sources.ts";
import { basename, dirname, folderAbove, join, resolve } from "../runtime/paths.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { RestoreOptions } from "./restore_options.ts";

/** Where a restore writes. */
export interface Destination {
  target: string;
  /** For a restore in place: where each name at the top of the snapshot goes. See `TopPlaces`. */
  places?: Map<string, string>;
}

export function destinationOf({ files, host }: Runtime, snapshot: Snapshot, { target }: RestoreOptions): Destination {
  if (target !== undefined) return { target };
  const refuse = (why: string): never => {
    throw new ZipkeepError("usage", `snapshot ${snapshot.id} ${why}; use --target FOLDER instead of --in-place`);
  };
  const sources = storedSources(snapshot);
  if (sources.length === 0) refuse("holds only a stream, which was never on a disk");
  const foreign = sources.find(({ diskPath }) => resolve(host.cwd(), diskPath) !== diskPath);
  if (foreign) refuse(`was made of ${foreign.diskPath}, which is no path of this system`);

  const realFolders = new Map<string, string>();
  const real = (folder: string): string => remember(realFolders, folder, () => withoutLinks(files, folder));
  const places = new Map<string, string>();
  for (const { name, diskPath } of sources.filter(({ name }) => name !== "")) {
    const [top, ...below] = name.split("/");
    const place = folderAbove(diskPath, below.length);
    places.set(top, join(real(dirname(place)), basename(place)));
  }
  // Only a source whose content is stored at the top lets anything be written into the target itself.
  const atTop = sources.find(({ name }) => name === "")?.diskPath;
  if (atTop !== undefined) places.set("", atTop);
  return { target: atTop ?? resolve(sources[0].diskPath, "/"), places };
}

/** Where a stored path would go. It is undefined if the path has too few folders to strip. */
export function placeIn({ target, places }: Destination, path: string, stripComponents = 0): string | undefined {
  const [top, ...below] = path.split("/").slice(stripComponents);
  return top && join(places?.get(top) ?? join(target, top), ...below);
}
