import { sameTime } from "../base/timestamp.ts";
import { sameContent } from "../repository/blobs/same_content.ts";
import { readManifest } from "../repository/manifest/manifest_reader.ts";
import { type FileRow, type Row, sameHashes } from "../repository/manifest/row.ts";
import type { SnapshotPart } from "../repository/manifest/snapshot_part.ts";
import type { Repository } from "../repository/repository.ts";
import { jobOf } from "../repository/snapshots/series.ts";
import { basename, dirname, join } from "../runtime/paths.ts";
import type { FileInfo } from "../runtime/runtime.ts";
import type { Pace, Problem } from "../tasks/operation.ts";
import type { Wait } from "../tasks/wait.ts";
import type { WorkerPool } from "../tasks/worker_pool.ts";
import { isWithin } from "../tree/path_order.ts";
import { patternWarnings } from "../tree/walk/patterns/pattern_warnings.ts";
import type { StoredPathFilter } from "../tree/walk/stored_path_filter.ts";
import type { Landmarks } from "../tree/walk/walk.ts";
import type { Attributes } from "../tree/write/file_draft.ts";
import { TreeWriter, type TreeWriterOptions } from "../tree/write/tree_writer.ts";
import { BlobUnpacker } from "./blob_unpacker.ts";
import type { Destination } from "./destination.ts";
import { warnOfMissingDisks } from "./missing_disks.ts";
import { PathStripper } from "./path_stripper.ts";
import { deleteExtras } from "./restore_extras.ts";
import { SourceMap } from "./source_map.ts";

/** What `restore` did. */
export interface RestoreResult {
  /** The snapshot's id. */
  snapshot: string;
  /** The snapshot's host. `job` and `time` are the snapshot's too. */
  host: string;
  job?: string;
  time: string;
  files: number;
  folders: number;
  symlinks: number;
  bytes: number;
  /** Files and symlinks that were already right. */
  unchanged: number;
  deleted: number;
  threads: number;
  /** What could not be restored, and what the backup had skipped or seen change. All else was restored. */
  problems: Problem[];
}

/** Runtimes read a time in nanoseconds but set it in microseconds, so a restored one may be off by this many seconds. */
const SET_TIME_PRECISION = 2e-6;

type Counts = Pick<RestoreResult, "files" | "folders" | "symlinks" | "bytes">;

export interface RestoreRunOptions extends Omit<TreeWriterOptions, "onProblem">, Destination {
  keepExcluded?: boolean;
  stripComponents?: number;
  exclusions?: StoredPathFilter;
}

/** One restore: it writes the selected rows in order, and then links, flushes and deletes. */
export class RestoreRun {
  readonly #counts: Counts = { files: 0, folders: 0, symlinks: 0, bytes: 0 };
  readonly #problems: Problem[] = [];
  #unchanged = 0;
  #hasTakenAny = false;
  readonly #sources: SourceMap;
  readonly #stripper: PathStripper | undefined;
  readonly #links: Map<string, Landmarks["links"][number]>;
  readonly #tree: TreeWriter;
  readonly #unpacker: BlobUnpacker;
  readonly #setsOwners: boolean;
  /** Each hard-link group's first selected file, and whether that is written by this run, in place and on the disk. */
  readonly #groups = new Map<string, { row: FileRow; isRewritten: boolean; isPlaced: boolean; isFlushed: boolean }>();
  readonly #laterNames: [row: FileRow, mustFlush: boolean][] = [];
  /**
   * Rows that were counted as restored, but still wait under a temporary name to replace something. If that never
   * happens, they are taken off the counts.
   */
  readonly #waiting: Row[] = [];

  constructor(
    private readonly repo: Repository,
    private readonly part: SnapshotPart,
    private readonly pool: WorkerPool,
    private readonly pace: Pace,
    private readonly options: RestoreRunOptions,
  ) {
    const { stripComponents, places, onChange } = options;
    this.#stripper = stripComponents ? new PathStripper(stripComponents, this.#report) : undefined;
    // Stripped paths are no longer those of the sources, so nothing that is known of the sources applies to them.
    this.#sources = new SourceMap(stripComponents ? { sources: [] } : part.snapshot);
    this.#links = new Map((stripComponents ? [] : part.snapshot.coverage?.links)?.map((link) => [link.path, link]));
    this.#setsOwners = repo.runtime.host.isRoot();
    this.#tree = new TreeWriter(repo.runtime, options.target, {
      ...options,
      sorted: !stripComponents,
      protect: repo.storage.localPath,
      onProblem: this.#report,
      // In place, only the path on the disk tells what is changed.
      onChange: onChange && places
        ? ({ path, action }) => onChange({ path: this.#tree.placeOf(path), action })
        : onChange,
    });
    this.#unpacker = new BlobUnpacker(repo, part.index, pool, pace, (row, outcome) => {
      if (outcome) this.#report({ path: row.path, kind: outcome.kind, message: outcome.message });
      if (outcome?.written ?? true) this.#countFile(row);
    });
  }

  async run(): Promise<RestoreResult> {
    const { repo, part, pace, options: { keepExcluded = false, dryRun = false, exclusions } } = this;
    const [tree, problems] = [this.#tree, this.#problems];
    let deleted = 0;
    warnOfMissingDisks(repo, part, this.#sources, (path) => tree.placeOf(path));
    try {
      await this.#writeRows();
      await this.#linkLaterNames();
      await tree.settle(problems);
      if (this.options.delete) {
        const how = {
          hasFailed: () => problems.length > 0,
          keepExcluded,
          exclusions,
          dryRun,
          pace,
          onProblem: this.#report,
        };
        deleted = await deleteExtras(repo, part, this.#sources, tree, how) + tree.removedFolders;
      }
      const dropped = tree.finish();
      for (const row of this.#waiting) if (dropped.some((top) => isWithin(row.path, top))) this.#tally(row, -1);
    } finally {
      tree.discardWaiting();
    }
    if (exclusions && !this.#hasTakenAny) repo.warn("the exclude patterns leave nothing to restore");
    for (const warning of patternWarnings(exclusions?.patterns ?? [])) repo.warn(warning);
    const { id, host, time } = part.snapshot;
    const job = jobOf(part.snapshot);
    const counts = { ...this.#counts, unchanged: this.#unchanged, deleted, threads: this.pool.threads };
    return {
      snapshot: id,
      host,
      ...job !== undefined && { job },
      time,
      ...counts,
      problems: problems.concat(part.gaps.filter(({ path }) => !exclusions?.excludes(path, true))),
    };
  }

  readonly #report = (problem: Problem): void => void this.#problems.push(problem);

  async #writeRows(): Promise<void> {
    const { index, snapshot, selection } = this.part;
    // Folders that are not selected themselves are made only once something in them is.
    let parents: Row[] = [];
    const pages = readManifest(this.repo, index, snapshot, { within: selection.prefixes, onProblem: this.#report });
    for await (const rows of pages) {
      for (const row of rows) {
        if (parents.length > 0) parents = parents.filter((folder) => isWithin(row.path, folder.path));
        if (selection.includes(row.path)) {
          if (!this.options.exclusions?.excludes(row.path, row.type === "folder")) {
            this.#hasTakenAny = true;
            for (const folder of parents.splice(0)) this.#place(folder, true);
            const wait = this.#place(row, false);
            if (wait) await wait;
          }
        } else if (row.type === "folder" && selection.leadsTo(row.path)) parents.push(row);
        if (this.pace.due) await this.pace.breathe();
      }
    }
    this.#stripper?.reportTooShort();
    await this.#unpacker.drain();
  }

  #place(row: Row, isParent: boolean): Wait {
    const { stdinName } = this.part.snapshot;
    if (this.options.places && stdinName !== undefined && isWithin(stdinName, row.path)) {
      const message = "it is a stream, which was never on a disk; restore it with --target, or print it with cat";
      return row.path === stdinName ? this.#report({ path: row.path, kind: "unsupported", message }) : undefined;
    }
    const placed = this.#stripper ? this.#stripper.strip(row) : row;
    return placed && this.#restore(placed, isParent);
  }

  #attributesOf({ mode, mtime, uid, gid }: Row): Attributes {
    return { mode: mode & 0o7777, mtime, owner: this.#setsOwners ? { uid, gid } : undefined };
  }

  #restore(row: Row, isParent: boolean): Wait {
    if (row.type === "symlink") {
      const verdict = this.#tree.symlink(row.path, row.target, this.#attributesOf(row));
      if (verdict === "same") this.#unchanged++;
      else if (verdict !== "skip") this.#count(row);
      return;
    }
    const place = this.#links.get(row.path)?.ledTo
      ? this.#sources.placeInSource(row.path)
      : this.#sources.placeOf(row.path);
    if (isParent || place !== undefined) this.#spareLink(row, place, isParent);
    if (row.type === "file") return this.#restoreFile(row);
    const make = isParent || this.#sources.onlyLeadsToSource(row.path) ? "parentFolder" : "folder";
    if (this.#tree[make](row.path, this.#attributesOf(row))) this.#count(row);
  }

  /**
   * Backup follows a source that is a link, so the snapshot has a folder where the disk has a link. Restore follows
   * that very link too, but no other: a link that someone has put there since could lead anywhere.
   */
  #spareLink({ path, type }: Row, place: string | undefined, isParent: boolean): void {
    const { files } = this.repo.runtime;
    const { target, ledTo } = this.#links.get(path) ?? {};
    const wasNoLink = target === undefined && this.part.snapshot.coverage !== undefined;
    if (wasNoLink && !isParent && !this.#sources.onlyLeadsToSource(path)) return;
    this.#tree.keepLink(path, type, (diskPath) =>
      place !== undefined && files.readLink(diskPath) === target &&
      (ledTo === undefined || files.realPath(diskPath) === ledTo) &&
      diskPath === join(files.realPath(dirname(place)), basename(place)));
  }

  #restoreFile(row: FileRow): Wait {
    const fixesAttributes = this.options.overwrite === "changed";
    const first = row.hardlink === undefined ? undefined : this.#groups.get(row.hardlink);
    let isExact = false;
    const verdict = this.#tree.claim(row.path, (existing, diskPath) => {
      isExact = this.#hasAttributes(existing, row);
      // Attributes belong to all names of a file, and another name may lie outside the target.
      if (existing.type !== "file" || (fixesAttributes && !isExact && existing.links > 1)) return false;
      // Replacing the first name of a hard-linked file leaves this one alone with the old file, so it is linked anew.
      if (fixesAttributes && first?.isRewritten && existing.links === 1) return false;
      return sameContent(this.repo.runtime, this.part.index, row, diskPath);
    });
    if (verdict === "skip") return;
    if (row.hardlink !== undefined && !first) {
      this.#groups.set(row.hardlink, {
        row,
        isRewritten: verdict !== "same",
        isPlaced: verdict === "same",
        isFlushed: verdict === "flush",
      });
    }
    if (verdict === "same") {
      if (fixesAttributes && !isExact) this.#tree.setAttributes(row.path, this.#attributesOf(row));
      this.#unchanged++;
      this.pace.bytes += row.size;
    } else if (this.options.dryRun) this.#countFile(row);
    else if (first && sameHashes(first.row.content, row.content)) this.#laterNames.push([row, verdict === "flush"]);
    else return this.#write(row, verdict === "flush");
  }

  #hasAttributes({ mode, mtime, uid, gid }: FileInfo, row: FileRow): boolean {
    const hasTime = sameTime(mtime, row.mtime) || Math.abs(Number(mtime) - Number(row.mtime)) < SET_TIME_PRECISION;
    return mode === row.mode && hasTime &&
      (!this.#setsOwners || (uid === row.uid && gid === row.gid));
  }

  #write(row: FileRow, mustFlush: boolean): Wait {
    const diskPath = this.#tree.diskPathOf(row.path);
    return this.#unpacker.add(row, { diskPath, attributes: this.#attributesOf(row), mustFlush });
  }

  #tally(row: Row, sign: 1 | -1): void {
    this.#counts[`${row.type}s`] += sign;
    if (row.type === "file") this.#counts.bytes += sign * row.size;
  }

  #count(row: Row): void {
    this.#tally(row, 1);
    if (this.#tree.isWaiting(row.path)) this.#waiting.push(row);
  }

  #countFile(row: FileRow): void {
    this.#count(row);
    this.pace.files++;
    const group = row.hardlink === undefined ? undefined : this.#groups.get(row.hardlink);
    if (group?.row === row) group.isPlaced = true;
  }

  async #linkLaterNames(): Promise<void> {
    for (const [row, mustFlush] of this.#laterNames) {
      const first = this.#groups.get(row.hardlink!)!;
      if (first.isPlaced && mustFlush) first.isFlushed ||= await this.#tree.flushFile(first.row.path);
      if (first.isPlaced && (first.isFlushed || !mustFlush) && this.#link(row, first.row)) this.#countFile(row);
      else await this.#write(row, mustFlush);
      if (this.pace.due) await this.pace.breathe();
    }
    await this.#unpacker.drain();
  }

  #link({ path }: FileRow, first: FileRow): boolean {
    try {
      this.#tree.hardLink(path, first.path);
      return true;
    } catch {
      this.#report({
        path,
        kind: "unsupported",
        message: `cannot link it to ${first.path}, so it is written as a copy`,
      });
      return false;
    }
  }
}
