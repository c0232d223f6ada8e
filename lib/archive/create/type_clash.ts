import { ZipkeepError } from "../../base/errors.ts";
import { parentOf, pathAndParents } from "../../tree/path_order.ts";
import type { WalkEntry } from "../../tree/walk/walk.ts";
import type { ZipEntry } from "../../zip/read/zip_entry.ts";
import { tidyPath } from "../open_selection.ts";

/**
 * Refuses an update in which a folder with files would take the place of a file, or the reverse. No zip with both could
 * be extracted, so the old files would have to go.
 */
export function refuseTypeClash(zipName: string, oldEntries: ZipEntry[], changed: Map<string, WalkEntry>): void {
  const newFolders = new Set<string>();
  for (const { path, info } of changed.values()) {
    for (const folder of pathAndParents(info.type === "folder" ? path : parentOf(path))) newFolders.add(folder);
  }
  for (const entry of oldEntries.filter(({ type }) => type !== "folder")) {
    const path = tidyPath(entry.path);
    const clash = newFolders.has(path)
      ? path
      : [...pathAndParents(parentOf(path))].find((folder) => changed.has(folder) && !newFolders.has(folder));
    if (clash === undefined) continue;
    const type = changed.get(clash)?.info.type ?? "folder";
    throw new ZipkeepError(
      "exists",
      `${clash} is now a ${type}, so ${zipName} would lose its ${entry.type} ${entry.path}; use --force to make the ` +
        "zip anew, or give it another name",
    );
  }
}
