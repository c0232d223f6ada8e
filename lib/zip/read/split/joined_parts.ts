import { throwIfAborted, toZipkeepError, ZipkeepError } from "../../../base/errors.ts";
import type { ByteSource } from "../../../io/streams/byte_source.ts";
import type { FileHandle, FileSystem } from "../../../runtime/runtime.ts";

/** One file of a split zip. */
export interface FoundPart {
  path: string;
  /** Undefined if the file is missing. */
  size: number | undefined;
  /** The room that it takes among the joined parts. That is more than its size if it is known to have been longer. */
  length: number;
}

export interface Part extends FoundPart {
  /** Where it starts among the joined parts. */
  start: number;
}

/** The parts of a split zip as one run of bytes, with zeros for what a part is known to lack. */
export class JoinedParts implements ByteSource {
  readonly size: number = 0;
  readonly parts: Part[] = [];
  /** One part is open at a time, since there can be more of them than a process may have open. */
  #open: { part: Part; handle: FileHandle } | undefined;
  #isClosed = false;

  constructor(
    private readonly files: FileSystem,
    parts: FoundPart[],
    private readonly signal: AbortSignal | undefined,
  ) {
    for (const part of parts) {
      this.parts.push({ ...part, start: this.size });
      this.size += part.length;
    }
  }

  // deno-lint-ignore require-await
  async read(offset: number, into: Uint8Array): Promise<void> {
    throwIfAborted(this.signal);
    if (this.#isClosed) throw new ZipkeepError("usage", `cannot read ${this.parts[0].path}: it was closed`);
    into.fill(0);
    for (const part of this.parts) {
      const from = Math.max(offset, part.start);
      const to = Math.min(offset + into.length, part.start + (part.size ?? 0));
      if (from < to) this.#readPart(part, from - part.start, into.subarray(from - offset, to - offset));
    }
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return Promise.resolve(this.#closePart());
  }

  #readPart(part: Part, position: number, into: Uint8Array): void {
    try {
      if (this.#open?.part !== part) this.#closePart();
      this.#open ??= { part, handle: this.files.open(part.path, "read") };
      if (this.#open.handle.read(into, position) < into.length) throw new Error("it became shorter while it was read");
    } catch (error) {
      throw toZipkeepError(error, `cannot read ${part.path}`);
    }
  }

  #closePart(): void {
    this.#open?.handle.close();
    this.#open = undefined;
  }
}
