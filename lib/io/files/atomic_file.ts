import { MiB } from "../../base/bytes.ts";
import { dirname, join } from "../../runtime/paths.ts";
import type { FileHandle, FileSystem } from "../../runtime/runtime.ts";
import { removeFileIfPresent, temporaryName } from "./file_helpers.ts";

/** Flushing this often in the background keeps the final fsync short. */
const FLUSH_INTERVAL = 32 * MiB;

/** A file that appears under its name whole and durable, or not at all. */
export class AtomicFile {
  #handle: FileHandle | undefined;
  #size = 0;
  #unflushed = 0;
  #flushing: Promise<void> = Promise.resolve();

  constructor(
    private readonly files: FileSystem,
    private readonly path: string,
    permissions?: number,
    readonly temporaryPath: string = join(dirname(path), temporaryName()),
  ) {
    this.#handle = files.open(this.temporaryPath, "create", permissions);
  }

  /** Appends, or overwrites at `position`. It never uses the file's cursor, which an overwrite may move. */
  write(bytes: Uint8Array, position: number = this.#size): void {
    const handle = this.#handle!;
    handle.write(bytes, position);
    this.#size = Math.max(this.#size, position + bytes.length);
    this.#unflushed += bytes.length;
    if (this.#unflushed < FLUSH_INTERVAL) return;
    this.#unflushed = 0;
    // The kernel reports a write error to one fsync only, so `commit` must see this one's.
    this.#flushing = this.#flushing.then(() => handle.sync());
    this.#flushing.catch(() => {});
  }

  async commit(): Promise<void> {
    await this.#flushing;
    await this.#handle!.sync();
    this.#close();
    this.files.rename(this.temporaryPath, this.path);
    await this.files.syncFolder(dirname(this.path));
  }

  /** Does nothing after a commit. It never throws, so that it cannot hide the error that led here. */
  async discard(): Promise<void> {
    await this.#flushing.catch(() => {});
    for (const step of [() => this.#close(), () => removeFileIfPresent(this.files, this.temporaryPath)]) {
      try {
        step();
      } catch {
        // A leftover temporary file is harmless.
      }
    }
  }

  #close(): void {
    const handle = this.#handle;
    this.#handle = undefined;
    handle?.close();
  }
}
