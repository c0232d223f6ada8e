import { codeOf } from "../../base/errors.ts";
import type { BlobIndex } from "../blobs/blob_index.ts";
import { loadIndex } from "../blobs/load_index.ts";
import type { Repository } from "../repository.ts";
import { storedPathsOf } from "../snapshots/disk_paths.ts";
import { findSnapshot } from "../snapshots/find_snapshot.ts";
import { type OpenSnapshot, openSnapshot } from "../snapshots/open_snapshot.ts";
import type { Snapshot } from "../snapshots/snapshot.ts";
import type { SnapshotFilter } from "../snapshots/snapshot_filter.ts";
import { readManifest } from "./manifest_reader.ts";
import { choosePart } from "./snapshot_part.ts";

export interface LocateOptions extends SnapshotFilter {
  /** As the user gave them: stored paths, paths on the disk, or globs of either. */
  paths?: string[];
  /** Declares that a stored path with wildcards is meant literally, even if the snapshot lacks it. */
  isName?: (path: string, snapshot: Snapshot) => boolean;
  /** Takes a path for one on the disk where it could be either. */
  prefersDisk?: boolean;
}

/**
 * Opens the snapshot that `reference` means. For `latest` and dates, that is the newest that holds all of the paths. It
 * returns those as stored paths. One that matches nothing is returned as it was given, for the caller to report.
 */
export async function locatePaths(
  repo: Repository,
  reference: string,
  options: LocateOptions,
): Promise<OpenSnapshot & { paths: string[] }> {
  const { paths = [] } = options;
  if (paths.length === 0) return { ...await openSnapshot(repo, reference, options), paths };
  const locator = new Locator(repo, paths, options);
  const snapshot = await findSnapshot(repo, reference, options, async (one) => (await locator.locate(one)).isWhole);
  return { snapshot, index: await locator.index(), paths: (await locator.locate(snapshot)).paths };
}

interface Located {
  paths: string[];
  /** Whether each path has matched. */
  isWhole: boolean;
}

class Locator {
  #index: BlobIndex | undefined;
  readonly #located = new Map<Snapshot, Located>();
  /** For each set of patterns, the pages in which none matches. Snapshots share most pages, so each is read once. */
  readonly #barrenPages = new Map<string, Set<string>>();

  constructor(
    private readonly repo: Repository,
    private readonly typed: string[],
    private readonly options: LocateOptions,
  ) {}

  /** It is loaded after the records were listed, and so covers them. */
  async index(): Promise<BlobIndex> {
    return this.#index ??= (await loadIndex(this.repo)).index;
  }

  async locate(snapshot: Snapshot): Promise<Located> {
    if (!this.#located.has(snapshot)) this.#located.set(snapshot, await this.#read(snapshot));
    return this.#located.get(snapshot)!;
  }

  async #read(snapshot: Snapshot): Promise<Located> {
    const found = new Map<string, string[]>();
    const asStored = (path: string): string[] => [path];
    const asOnDisk = (path: string): string[] => path === "" ? [] : storedPathsOf(this.repo.runtime, snapshot, path);
    for (const reading of this.options.prefersDisk ? [asOnDisk, asStored] : [asStored, asOnDisk]) {
      const open = this.typed.filter((path) => !found.has(path)).map((path) => [path, reading(path)] as const);
      const unmatched = await this.#unmatched(snapshot, open.flatMap(([, patterns]) => patterns));
      for (const [path, patterns] of open) {
        const matched = patterns.filter((pattern) => !unmatched.has(pattern));
        if (matched.length > 0) found.set(path, matched);
      }
    }
    const paths = this.typed.flatMap((path) => found.get(path) ?? path);
    return { paths, isWhole: this.typed.every((path) => found.has(path)) };
  }

  /**
   * The patterns that match no row, and nothing that the backup had to skip. Where the manifest is damaged, none counts
   * as unmatched, since an older snapshot must not silently take the place of one that may have the path.
   */
  async #unmatched(snapshot: Snapshot, patterns: string[]): Promise<Set<string>> {
    if (patterns.length === 0) return new Set();
    const [{ repo }, index, key] = [this, await this.index(), patterns.join("\0")];
    const barren = this.#barrenPages.get(key) ?? this.#barrenPages.set(key, new Set()).get(key)!;
    try {
      const isName = (path: string): boolean => this.options.isName?.(path, snapshot) ?? false;
      const { selection } = await choosePart(repo, { snapshot, index }, patterns, isName);
      for await (const page of readManifest(repo, index, snapshot, { within: selection.prefixes, skip: barren })) {
        if (page.filter(({ path }) => selection.includes(path)).length === 0) barren.add(page.hash);
        else if (selection.unmatched().length === 0) break;
      }
      return new Set(selection.unmatched());
    } catch (error) {
      if (codeOf(error) !== "damaged") throw error;
      return new Set();
    }
  }
}
