import { sameTime } from "../base/timestamp.ts";
import type { Gap } from "../repository/manifest/manifest_reader.ts";
import { type FileRow, type Row, sameHashes, sameRow } from "../repository/manifest/row.ts";
import type { FileInfo, FileType } from "../runtime/runtime.ts";
import type { ChangeOptions } from "./backup_options.ts";
import type { BackupChange } from "./backup_result.ts";
import { sameStamp } from "./change_detection.ts";
import type { Item } from "./find_changes.ts";
import { restoresAlike } from "./unchanged.ts";

/** Turns what a backup finds into manifest rows, and keeps its counts. */
export class Ledger {
  readonly gaps: Gap[] = [];
  readonly files = { new: 0, changed: 0, unchanged: 0, read: 0 };
  readonly totals = { files: 0, folders: 0, symlinks: 0, bytes: 0 };
  bytesRead = 0;
  /** Whether a path so far is new, or would be restored otherwise than from the parent. */
  hasChange = false;
  readonly #firstNames = new Map<string, string>();

  constructor(
    private readonly trust: ChangeOptions,
    private readonly onChange: ((change: BackupChange) => void) | undefined,
    readonly onRow: (row: { path: string; type: FileType; size?: number }) => void,
  ) {}

  /** The row of a folder or symlink. */
  plainRow({ path, info, target, previous }: Item): Row {
    const { mode, uid, gid } = info;
    const mtime = previous && sameTime(previous.mtime, info.mtime) ? previous.mtime : info.mtime;
    this.totals[target === undefined ? "folders" : "symlinks"]++;
    const row: Row = target === undefined
      ? { path, type: "folder", mode, uid, gid, mtime }
      : { path, type: "symlink", mode, uid, gid, mtime, target };
    return this.#noteRow(row, previous);
  }

  /** The row of a file. `content` is left out if the file was not read, and the parent's hashes are then used. */
  fileRow({ path, info, previous, isStream }: Item, content?: string[]): FileRow {
    const old = previous?.type === "file" ? previous : undefined;
    const sameContent = old !== undefined && (!content || sameHashes(old.content, content));
    // An unchanged file keeps the parent's times and inode. Otherwise a runtime that reads times to another precision
    // would change every row, and no page could be shared.
    const stamp = sameContent && sameStamp(old, info, this.trust) ? old : info;
    this.count(path, info.size, !old ? "new" : sameContent && stamp.mtime === old.mtime ? "unchanged" : "changed");
    if (content) {
      this.files.read++;
      this.bytesRead += info.size;
    }
    const { mode, uid, gid, size } = info;
    const { mtime, ctime, inode } = stamp;
    const row: FileRow = {
      path,
      type: "file",
      mode,
      uid,
      gid,
      mtime,
      ctime,
      inode,
      size,
      content: content ?? old!.content,
    };
    if (info.links > 1) row.hardlink = this.#firstName(path, info);
    if (info.sparse) row.sparse = true;
    return this.#noteRow(row, previous, isStream);
  }

  /**
   * Reports the row. If it equals the parent's, the parent's own object is returned, because the manifest writer
   * recognises reusable rows and pages by identity.
   */
  #noteRow<Kind extends Row>(row: Kind, previous: Row | undefined, isStream = false): Kind {
    this.onRow(row);
    this.hasChange ||= !previous || !restoresAlike(row, previous, isStream);
    return previous && sameRow(row, previous) ? previous as Kind : row;
  }

  count(path: string, size: number, status: BackupChange["status"] | "unchanged"): void {
    this.files[status]++;
    this.totals.files++;
    this.totals.bytes += size;
    if (status !== "unchanged") this.onChange?.({ path, status });
  }

  #firstName(path: string, { device, inode }: FileInfo): string {
    const key = `${device}:${inode}`;
    if (!this.#firstNames.has(key)) this.#firstNames.set(key, path);
    return this.#firstNames.get(key)!;
  }
}
