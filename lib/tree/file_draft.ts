import { removeFileIfPresent, temporaryName } from "../io/file_helpers.ts";
import { isAllZero } from "../runtime/bytes.ts";
import { sep } from "../runtime/paths.ts";
import type { FileHandle, FileSystem } from "../runtime/runtime.ts";
import type { Timestamp } from "../runtime/timestamp.ts";

const BLOCK = 4096;

/** What a path gets besides its content. */
export interface Attributes {
  mode: number;
  mtime: Timestamp;
  owner?: { uid: number; gid: number };
}

/** A temporary name beside `diskPath`. */
export function draftPathFor(diskPath: string): string {
  return diskPath.slice(0, diskPath.lastIndexOf(sep) + 1) + temporaryName();
}

/** Writes `data` at `position`, but leaves a hole for each block of zeros. The caller sets the file's length. */
export function writeSparse(handle: FileHandle, data: Uint8Array, position: number): void {
  let start = 0;
  for (let at = 0, end: number; at < data.length; at = end) {
    end = Math.min(at + BLOCK - (position + at) % BLOCK, data.length);
    if (!isAllZero(data.subarray(at, end))) continue;
    handle.write(data.subarray(start, at), position + start);
    start = end;
  }
  handle.write(data.subarray(start), position + start);
}

/** A file under a temporary name, which gets its real one only when it is whole and checked. Any thread can use it. */
export class FileDraft {
  readonly path: string;
  readonly handle: FileHandle;
  #isOpen = true;

  constructor(private readonly files: FileSystem, private readonly diskPath: string) {
    this.path = draftPathFor(diskPath);
    this.handle = files.open(this.path, "create", 0o600);
  }

  /** Returns the error if an attribute could not be set, as on FAT. The content matters more, so it is kept. */
  commit({ mode, mtime, owner }: Attributes): unknown {
    let failure: unknown;
    try {
      this.handle.setMtime(mtime);
      // The owner goes first, because changing it clears setuid.
      if (owner) this.handle.setOwner(owner.uid, owner.gid);
      this.handle.setMode(mode);
    } catch (error) {
      failure = error;
    }
    this.#close();
    this.files.rename(this.path, this.diskPath);
    return failure;
  }

  discard(): void {
    removeFileIfPresent(this.files, this.path);
    this.#close();
  }

  #close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.handle.close();
  }
}
