import { ifPossible } from "../io/files/attempt.ts";
import { MountTable } from "../io/files/mount_table.ts";
import { withoutLinks } from "../io/files/without_links.ts";
import type { SnapshotPart } from "../repository/manifest/snapshot_part.ts";
import type { Repository } from "../repository/repository.ts";
import { sep } from "../runtime/paths.ts";
import { pathAndParents } from "../tree/path_order.ts";
import type { SourceMap } from "./source_map.ts";

/**
 * Warns of each mount point that is not mounted now, when restoring to the original place. Its files would fill the disk
 * beneath, and be hidden by the next mount.
 */
export function warnOfMissingDisks(
  { runtime: { files }, warn }: Repository,
  { snapshot: { coverage }, selection }: SnapshotPart,
  { sources }: SourceMap,
  placeOf: (path: string) => string,
): void {
  const { mounts = [], leftOut = [], disks = [] } = coverage ?? {};
  if (mounts.length + disks.length === 0) return;
  const isInOldPlace = (source: string): boolean =>
    sources.has(source) && withoutLinks(files, placeOf(source)) === withoutLinks(files, sources.get(source)!);
  const inner = mounts.filter((path) =>
    !leftOut.includes(path) && selection.leadsTo(path) &&
    isInOldPlace([...pathAndParents(path)].find((part) => sources.has(part)) ?? "")
  );
  const table = new MountTable(files);
  const isMissing = (place: string): boolean => !ifPossible(() => table.isBoundary(files.realPath(place)));
  const outer = disks.filter(isMissing).filter((disk) =>
    [...sources.keys()].some((name) =>
      placeOf(name).startsWith(disk + sep) && selection.leadsTo(name) && isInOldPlace(name)
    )
  );
  for (const place of [...outer, ...inner.map(placeOf).filter(isMissing)]) {
    warn(`${place} was a mount point when it was saved, and is none now; if a disk belongs there, mount it`);
  }
}
