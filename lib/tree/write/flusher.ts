import { codeOf, unlessFlushIsUnknown } from "../../base/errors.ts";
import { timestampToMilliseconds } from "../../base/timestamp.ts";
import { dirname } from "../../runtime/paths.ts";
import type { FileHandle, FileInfo, Runtime } from "../../runtime/runtime.ts";
import { mapConcurrently } from "../../tasks/map_concurrently.ts";
import { parentOf } from "../path_order.ts";
import { FLUSHES_AT_ONCE } from "./file_draft.ts";

/** The operating system writes a file to the disk by itself within this time, so an older one needs no flush. */
const SURELY_FLUSHED_AFTER = 10 * 60_000;

/**
 * Collects the folders and files that must be flushed to the disk before anything old is deleted. Drafts are not among
 * them, since they flush themselves.
 */
export class Flusher {
  /** For each folder, one new name in it. Names at the top may each lie in another folder of the disk. */
  readonly #folders = new Map<string, string>();
  readonly #files: string[] = [];

  constructor(
    private readonly runtime: Runtime,
    private readonly diskPathOf: (path: string) => string,
    private readonly onFailure: (path: string, error: unknown) => void,
  ) {}

  /** Notes the path's folder, because a new name survives a power cut only once its folder is flushed. */
  addName(path: string): void {
    this.#folders.set(parentOf(path) || `/${dirname(this.diskPathOf(path))}`, path);
  }

  /**
   * Notes a file that already has the right content, if it was changed lately. A restore of a moment ago may have
   * written it, and it may not have reached the disk yet.
   */
  addIfRecent(path: string, { type, ctime }: FileInfo): void {
    if (Date.now() - timestampToMilliseconds(ctime) > SURELY_FLUSHED_AFTER) return;
    if (type === "file") this.#files.push(path);
    this.addName(path);
  }

  async flushAll(): Promise<void> {
    const [files, names] = [this.#files.splice(0), [...this.#folders.values()]];
    this.#folders.clear();
    await mapConcurrently(files, FLUSHES_AT_ONCE, (path) => this.flushFile(path));
    await mapConcurrently(names, FLUSHES_AT_ONCE, (name) => {
      const folder = parentOf(name);
      return this.#attempt(
        folder,
        (diskPath) => this.runtime.files.syncFolder(folder ? diskPath : dirname(this.diskPathOf(name))),
      );
    });
  }

  /**
   * Returns false if the flush failed. A file that may not be opened, for its mode or because a program on Windows has
   * locked it, is left for the system to write out.
   */
  flushFile(path: string): Promise<boolean> {
    const { files, host } = this.runtime;
    return this.#attempt(path, async (diskPath) => {
      let handle: FileHandle;
      try {
        // Windows flushes only what is open for writing.
        handle = files.open(diskPath, host.platform === "windows" ? "update" : "scan");
      } catch (error) {
        if (["EACCES", "EPERM", "EBUSY"].includes(codeOf(error) ?? "")) return;
        throw error;
      }
      await handle.sync().catch(unlessFlushIsUnknown).finally(() => handle.close());
    });
  }

  async #attempt(path: string, flush: (diskPath: string) => Promise<void>): Promise<boolean> {
    try {
      await flush(this.diskPathOf(path));
      return true;
    } catch (error) {
      this.onFailure(path || ".", error);
      return false;
    }
  }
}
