import { topOf } from "../path_order.ts";
import { makeFolders } from "../../io/files/file_helpers.ts";
import { dirname, join } from "../../runtime/paths.ts";
import type { FileSystem } from "../../runtime/runtime.ts";

/** Sends each name at the top of a tree to a place of its own, as a restore in place needs. */
export class TopPlaces {
  readonly #foldersMade = new Set<string>();

  /** The folders above the places must hold no symlinks. The key "" lets any other name go into the target. */
  constructor(private readonly files: FileSystem, private readonly places: Map<string, string>) {}

  allows(path: string): boolean {
    return this.places.has(topOf(path)) || this.places.has("");
  }

  /** Undefined for a path that goes into the target. */
  placeOf(path: string): string | undefined {
    const top = topOf(path);
    const place = top === "" ? undefined : this.places.get(top);
    return place && join(place, path.slice(top.length));
  }

  /** Makes the folder that holds the path's place. It returns that folder the first time, and then undefined. */
  makeWayTo(path: string): string | undefined {
    const place = this.places.get(topOf(path));
    const folder = place && dirname(place);
    if (!folder || this.#foldersMade.has(folder)) return undefined;
    makeFolders(this.files, folder);
    this.#foldersMade.add(folder);
    return folder;
  }
}
