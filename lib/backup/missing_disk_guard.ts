import { ifPossible } from "../io/files/attempt.ts";
import { MountTable } from "../io/files/mount_table.ts";
import type { BlobIndex } from "../repository/blobs/blob_index.ts";
import type { Gap } from "../repository/manifest/manifest_reader.ts";
import type { Damage, Repository } from "../repository/repository.ts";
import type { Row } from "../repository/manifest/row.ts";
import { jobOf, type SeriesFacts } from "../repository/snapshots/series.ts";
import type { Snapshot } from "../repository/snapshots/snapshot.ts";
import { storedSources } from "../repository/snapshots/stored_sources.ts";
import { ZipkeepError } from "../base/errors.ts";
import type { Problem } from "../tasks/operation.ts";
import { dirname, join, sep } from "../runtime/paths.ts";
import type { FileSystem, FileType, Runtime } from "../runtime/runtime.ts";
import { isWithin, joinPaths, parentOf, pathAndParents, pathBelow } from "../tree/path_order.ts";
import type { Root } from "../tree/walk/roots.ts";
import type { Landmarks } from "../tree/walk/walk.ts";
import { pathsWithContent } from "../repository/manifest/paths_with_content.ts";

/** A row, or in a dry run what would become one. */
type Seen = { path: string; type: FileType; size?: number };

/** A place that would be empty if a disk were not mounted. */
interface Watched {
  /** Its stored path in this backup. `oldPath` is its stored path in `last`, the latest snapshot that had it. */
  path: string;
  oldPath: string;
  /** Absent for the stream. */
  diskPath?: string;
  last: Snapshot;
  /** Whether the user named it, so that no filter applies to it. */
  isNamed: boolean;
  wasMount: boolean;
  /** It is a followed link inside a source. Like any folder there it may become empty, so only its disk counts. */
  isLink?: boolean;
}

/** Notices a source, a listed folder or a mount point that had files last time, and now has none or is not mounted. */
export class MissingDiskGuard {
  readonly #stdinName: string | undefined;
  readonly #watched: Watched[] = [];
  /** The watched paths for which no row has come yet. `#empty` has those in which no content has come yet. */
  readonly #unseen: Set<string>;
  readonly #empty: Set<string>;
  readonly #named: Set<string>;
  readonly #danglingLinks: string[] = [];
  /** The sources whose last snapshot is of the first release, and so does not record its mount points. */
  readonly #unmapped: Map<string, Watched>;
  /**
   * The folders with no row below them. Right after a folder's row, the last of them may still prove to have content.
   */
  readonly #emptyFolders: string[] = [];
  #lastRowWasFolder = false;
  #lastFolder = "";

  /** `earlier` are this host's snapshots, the last first. `previous` is the last one of this backup's series. */
  constructor(
    private readonly roots: Root[],
    origin: SeriesFacts,
    earlier: Snapshot[],
    previous: Snapshot | undefined,
  ) {
    const [job, stdinName] = [jobOf(origin), this.#stdinName = origin.stdinName];
    // The job's own snapshots come first, and others count only for a source that those lack. Another job may leave out
    // the very disk that this one saves.
    const history = [...earlier.filter((one) => jobOf(one) === job), ...earlier.filter((one) => jobOf(one) !== job)];
    const open = new Map(rootsToWatch(roots).map((root) => [root.diskPath, root]));
    if (previous) this.#watchMoved([...open.values()], previous);
    for (const last of history) {
      if (!last.sources.some((source) => open.has(source))) continue;
      for (const { name, diskPath } of storedSources(last)) {
        const root = open.get(diskPath);
        if (root && open.delete(diskPath)) this.#watch(root, last, name);
      }
    }
    const last = stdinName === undefined ? undefined : history.find((snapshot) => snapshot.stdinName === stdinName);
    if (last) this.#watched.push({ path: stdinName!, oldPath: stdinName!, last, isNamed: true, wasMount: false });
    this.#unseen = new Set(this.#watched.map(({ path }) => path));
    this.#empty = new Set(this.#unseen);
    // A folder whose content is stored at the top has no row of its own.
    this.#unseen.delete("");
    this.#named = new Set(roots.filter(({ listed }) => !listed).map(({ name }) => name));
    this.#unmapped = new Map(this.#watched.filter(({ last }) => !last.coverage).map((one) => [one.path, one]));
  }

  /** Takes the rows in order. */
  see(row: Seen): void {
    if (row.type === "symlink" && this.#named.has(row.path)) return void this.#danglingLinks.push(row.path);
    if (this.#lastRowWasFolder && isWithin(row.path, this.#emptyFolders.at(-1)!)) this.#emptyFolders.pop();
    this.#lastRowWasFolder = row.type === "folder";
    if (this.#lastRowWasFolder) this.#emptyFolders.push(row.path);
    if (this.#empty.size === 0) return;
    this.#unseen.delete(row.path);
    if (!this.#isContent(row)) return;
    this.#empty.delete(row.path);
    this.#empty.delete("");
    const folder = parentOf(row.path);
    if (folder === this.#lastFolder) return;
    this.#lastFolder = folder;
    for (const path of pathAndParents(folder)) this.#empty.delete(path);
  }

  /** Throws if a disk seems to be missing. Otherwise it returns the sources that are links to nothing. */
  async check(repo: Repository, index: BlobIndex, { leftOut, links }: Landmarks): Promise<Gap[]> {
    const { files } = repo.runtime;
    const mounts = new MountTable(files);
    const followed = new Set(links.map(({ path }) => path));
    const watched = this.#watched.filter(({ isLink, path }) => !isLink || followed.has(path));
    const faults = new Map(watched.map((place) => [place, this.#faultOf(files, mounts, place, leftOut)]));
    const [missing, ...others] = await this.#thatHadContent(
      repo,
      index,
      watched.filter((place) => faults.get(place)),
    );
    if (missing) {
      const alike = others.length > 0
        ? `; the same goes for ${others.slice(0, 10).map(({ path }) => path).join(", ")}`
        : "";
      throw new ZipkeepError(
        "empty-source",
        `${missing.diskPath ?? `the stream ${missing.path}`} ${faults.get(missing)}, but had content in snapshot ` +
          `${missing.last.id}, so no snapshot was made${alike}; check that its disk is mounted, or use --allow-empty`,
      );
    }
    for (const { path, last } of await this.#thatHadContent(repo, index, this.#possibleMounts(leftOut))) {
      repo.warn(`${path} is empty, but had content in snapshot ${last.id}; if a disk belongs there, it is not mounted`);
    }
    const message = "it is a link that leads nowhere, so only the link was saved; check that its disk is mounted";
    return this.#danglingLinks.map((path) => ({ path, kind: "unreadable", message }));
  }

  /**
   * Reports each damaged record if the backup met an empty folder. That record may be the one which would have shown
   * that the folder is the mount point of a missing disk.
   */
  doubtsAfter(damaged: Damage[]): Problem[] {
    const [folder] = this.#emptyFolders;
    return folder === undefined ? [] : damaged.map(({ object, message }) => ({
      path: object,
      kind: "damaged",
      message: `${message}, so it is unknown whether a disk is missing in an empty folder such as ${folder}`,
    }));
  }

  /** The mount points, other than the root, below which the sources and the targets of followed links lie. */
  disksOfSources({ files }: Runtime, { links }: Landmarks): string[] {
    const mounts = new MountTable(files);
    // Listed files lie in far fewer folders than there are files.
    const folders = new Set(
      this.roots.map(({ diskPath, listed }) =>
        dirname(listed ? diskPath : ifPossible(() => files.realPath(diskPath)) ?? "/")
      ),
    );
    for (const { ledTo } of links) if (ledTo) folders.add(dirname(ledTo));
    const disks = [...folders].flatMap((folder) => ifPossible(() => mounts.mountOf(files.realPath(folder))) ?? []);
    return [...new Set(disks)].filter((disk) => dirname(disk) !== disk);
  }

  /**
   * Watches each source that the series had under the same name at another path. It need not be on the same kind of
   * disk there, so only its content counts.
   */
  #watchMoved(roots: Root[], previous: Snapshot): void {
    const oldPlaces = new Map(storedSources(previous).map(({ name, diskPath }) => [name, diskPath]));
    for (const root of roots) {
      if ((oldPlaces.get(root.name) ?? root.diskPath) !== root.diskPath) this.#watch(root, previous, root.name);
    }
    for (const place of this.#watched) place.wasMount = false;
  }

  #watch({ name, diskPath, listed }: Root, last: Snapshot, oldPath: string): void {
    const mounts = last.coverage?.mounts.flatMap((mount) => pathBelow(mount, oldPath) ?? []) ?? [];
    const source = { path: name, oldPath, diskPath, last, isNamed: !listed, wasMount: mounts.includes("") };
    this.#watched.push(source);
    for (const rest of mounts) if (rest !== "") this.#watched.push(below(source, rest));
    for (const { path, ledTo } of last.coverage?.disks?.length ? last.coverage.links : []) {
      const rest = ledTo && pathBelow(path, oldPath);
      if (rest) this.#watched.push({ ...below(source, rest), wasMount: false, isLink: true });
    }
  }

  #possibleMounts(leftOut: string[]): Watched[] {
    if (this.#unmapped.size === 0) return [];
    return this.#emptyFolders.filter((path) => !leftOut.includes(path)).flatMap((path) => {
      const top = [...pathAndParents(path)].find((part) => this.#unmapped.has(part));
      return top === undefined ? [] : below(this.#unmapped.get(top)!, pathBelow(path, top)!);
    });
  }

  #faultOf(files: FileSystem, mounts: MountTable, place: Watched, leftOut: string[]): string | undefined {
    const { path, diskPath, last, isNamed, wasMount } = place;
    if (this.#danglingLinks.includes(path)) return "is a link that leads nowhere";
    if (!isNamed && this.#unseen.has(path)) {
      // What is on the disk and has no row was left out by a filter.
      return ifPossible(() => files.lstat(diskPath!)) ? undefined : "is gone or unreadable";
    }
    const realPath = diskPath && (ifPossible(() => files.realPath(diskPath)) ?? diskPath);
    const isMounted = (folder: string): boolean => ifPossible(() => mounts.isBoundary(folder)) ?? false;
    if (wasMount && !isMounted(realPath!)) return "is no longer a mount point";
    // A source that is not empty can still have lost its disk: a program that started without the disk may have made
    // the folder anew, with a few files in it.
    const disk = last.coverage?.disks?.find((disk) => realPath?.startsWith(disk + sep) && !isMounted(disk));
    if (disk) return `lies in ${disk}, which is no longer a mount point`;
    return !place.isLink && this.#empty.has(path) && !leftOut.includes(path) ? "is empty or unreadable" : undefined;
  }

  async #thatHadContent(repo: Repository, index: BlobIndex, places: Watched[]): Promise<Watched[]> {
    const counts = (row: Row, path: string): boolean =>
      this.#isContent(row) && (row.type !== "symlink" || row.path !== path);
    let found: Watched[] = [];
    for (const snapshot of new Set(places.map(({ last }) => last))) {
      const own = places.filter(({ last }) => last === snapshot);
      const had = new Set(await pathsWithContent(repo, { snapshot, index }, own.map(({ oldPath }) => oldPath), counts));
      found = found.concat(own.filter(({ oldPath }) => had.has(oldPath)));
    }
    return found;
  }

  #isContent(row: Seen): boolean {
    return row.type === "symlink" || (row.type === "file" && (row.size !== 0 || row.path !== this.#stdinName));
  }
}

/** The mount point at `rest` below a source. */
function below({ path, oldPath, diskPath, last }: Watched, rest: string): Watched {
  const paths = {
    path: joinPaths(path, rest),
    oldPath: joinPaths(oldPath, rest),
    diskPath: join(diskPath ?? "", rest),
  };
  return { ...paths, last, isNamed: false, wasMount: true };
}

/**
 * The sources that the user named, and the outermost folders from a list of files. A list from `find` names every
 * subfolder too, and those may become empty like any other folder in a source.
 */
function rootsToWatch(roots: Root[]): Root[] {
  const folders = new Set(roots.filter(({ isFolder }) => isFolder).map(({ diskPath }) => diskPath));
  const isInAnother = (path: string): boolean =>
    dirname(path) !== path && (folders.has(dirname(path)) || isInAnother(dirname(path)));
  return roots.filter(({ listed, isFolder, diskPath }) => !listed || (isFolder && !isInAnother(diskPath)));
}
