import { KiB, MiB } from "../../../base/bytes.ts";
import { ZipkeepError } from "../../../base/errors.ts";
import { formatSize } from "../../../base/units.ts";

/** The largest that a level of 7-Zip or xz chooses. */
const MAX_SIZE = 256 * MiB;
const MIN_SIZE = 4 * KiB;

/** The most recent output, in a ring. */
export class Dictionary {
  readonly bytes: Uint8Array;
  /** Where the next byte goes. */
  at = 0;
  /** How many bytes were written since the last reset. */
  total = 0;

  /** No match reaches back before the entry's start, so a small entry needs little, whatever its header asks for. */
  constructor(statedSize: number, entrySize: number) {
    const size = Math.max(Math.min(statedSize, entrySize), MIN_SIZE);
    if (size > MAX_SIZE) {
      const sizes = `${formatSize(size)}, over the limit of 256 MiB`;
      throw new ZipkeepError("unsupported", `it needs a dictionary of ${sizes}; if you trust it, try 7-Zip`);
    }
    this.bytes = new Uint8Array(size);
  }

  /** Whether there is a byte this far back. The last one written is at distance 0. */
  reaches(distance: number): boolean {
    return distance < this.total && distance < this.bytes.length;
  }

  byteAt(distance: number): number {
    const at = this.at - distance - 1;
    return this.bytes[at < 0 ? at + this.bytes.length : at];
  }

  /** Starts over at the ring's front if its end is reached, and returns how many bytes fit before that end. */
  makeRoom(): number {
    if (this.at === this.bytes.length) this.at = 0;
    return this.bytes.length - this.at;
  }

  put(byte: number): void {
    this.bytes[this.at++] = byte;
    this.total++;
  }

  /** `length` must fit into the room that `makeRoom` gave. */
  repeat(distance: number, length: number): void {
    const { bytes } = this;
    let from = this.at - distance - 1;
    if (from < 0) from += bytes.length;
    for (let to = this.at, end = to + length; to < end; to++) {
      bytes[to] = bytes[from++];
      if (from === bytes.length) from = 0;
    }
    this.at += length;
    this.total += length;
  }

  append(data: Uint8Array): void {
    while (data.length > 0) {
      const part = data.subarray(0, this.makeRoom());
      this.bytes.set(part, this.at);
      this.at += part.length;
      this.total += part.length;
      data = data.subarray(part.length);
    }
  }
}
