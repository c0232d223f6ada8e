import { ifPossible } from "../io/files/attempt.ts";
import { lstatIfPresent } from "../io/files/file_helpers.ts";
import { decodeTypedText } from "../io/text/typed_file.ts";
import { readBlob } from "../repository/blobs/blob.ts";
import type { BlobIndex } from "../repository/blobs/blob_index.ts";
import type { Repository } from "../repository/repository.ts";
import type { FileRow } from "../repository/manifest/row.ts";
import type { Coverage } from "../repository/snapshots/coverage.ts";
import { concatBytes } from "../base/bytes.ts";
import type { FileInfo, Runtime } from "../runtime/runtime.ts";
import {
  CACHE_SIGNATURE,
  CACHE_TAG,
  FilterScope,
  IGNORE_FILE,
  isCacheTag,
  readIgnoreFile,
} from "../tree/walk/filter.ts";
import { parentOf } from "../tree/path_order.ts";
import type { SourceMap } from "./source_map.ts";

/** Tells of a path in the target whether the filters of a snapshot's backup would have left it out. */
export class RecordedFilters {
  readonly #filters: { exclude: string[]; excludeCaches: boolean; excludeLargerThan: number; followSymlinks: boolean };
  /** Undefined for a folder whose whole content is left out. */
  readonly #scopes = new Map<string, FilterScope | undefined>([["", new FilterScope()]]);

  /**
   * `saved` has the text of the ignore files and cache tags in the snapshot. Those that it lacks are read from the
   * disk.
   */
  constructor(
    private readonly runtime: Runtime,
    filters: Coverage["filters"],
    private readonly sources: SourceMap,
    private readonly saved: Map<string, string>,
    private readonly placeOf: (path: string) => string,
  ) {
    // A filter that is not applied here would let restore delete what it left out, so a new one must fail the type
    // check. `oneFileSystem` needs nothing, since the snapshot lists the folders that it did not enter.
    const {
      exclude = [],
      excludeCaches = false,
      excludeLargerThan = Infinity,
      followSymlinks = false,
      oneFileSystem: _,
      ...others
    } = filters;
    others satisfies Record<string, never>;
    this.#filters = { exclude, excludeCaches, excludeLargerThan, followSymlinks };
  }

  leavesOut(path: string, { type, size }: FileInfo): boolean {
    if (type === "symlink" && this.#filters.followSymlinks) {
      const destination = ifPossible(() => this.runtime.files.stat(this.placeOf(path)));
      if (destination && this.leavesOut(path, destination)) return true;
    }
    if (type === "file" && size > this.#filters.excludeLargerThan) return true;
    return this.#scopeOf(parentOf(path))?.excludes(path, type === "folder") ?? true;
  }

  #scopeOf(folder: string): FilterScope | undefined {
    if (!this.#scopes.has(folder)) this.#scopes.set(folder, this.#enter(folder));
    return this.#scopes.get(folder);
  }

  #enter(folder: string): FilterScope | undefined {
    const { runtime, saved } = this;
    const { exclude, excludeCaches } = this.#filters;
    const source = this.sources.sources.get(folder);
    let scope = this.#scopeOf(parentOf(folder))?.inside(folder);
    if (source !== undefined) scope = (scope ?? new FilterScope()).atSource(folder, source, exclude);
    if (!this.sources.isInSource(folder)) return scope;
    const [tag, ignoreFile] = [`${folder}/${CACHE_TAG}`, `${folder}/${IGNORE_FILE}`];
    if (excludeCaches && (saved.get(tag)?.startsWith(CACHE_SIGNATURE) || isCacheTag(runtime, this.placeOf(tag)))) {
      return undefined;
    }
    const patterns = saved.get(ignoreFile)?.split("\n") ??
      (lstatIfPresent(runtime.files, this.placeOf(ignoreFile)) && readIgnoreFile(runtime, this.placeOf(ignoreFile)));
    return patterns ? scope?.withIgnoreFile(folder, patterns) : scope;
  }
}

/**
 * Reads the snapshot's ignore files and cache tags. It throws if one is lost, since it is then unknown what the backup
 * left out.
 */
export async function readFilterFiles(
  repo: Repository,
  index: BlobIndex,
  rows: FileRow[],
): Promise<Map<string, string>> {
  const texts = new Map<string, string>();
  for (const { path, content } of rows) {
    const chunks: Uint8Array[] = [];
    for (const hash of content) chunks.push(await readBlob(repo, index, hash));
    texts.set(path, decodeTypedText(concatBytes(chunks)));
  }
  return texts;
}
