import { concatBytes, NO_BYTES } from "../../base/bytes.ts";
import { ZipkeepError } from "../../base/errors.ts";

export function badData(reason: string): ZipkeepError {
  return new ZipkeepError("damaged", `the compressed data is damaged (${reason})`);
}

export function endsEarly(): ZipkeepError {
  return badData("it ends too early");
}

/** Lets a decoder that cannot wait halfway through a step fetch enough of an entry's packed bytes before it. */
export class PackedInput {
  /** The unread bytes are those from `at` on. A decoder moves `at` as it reads. */
  bytes: Uint8Array = NO_BYTES;
  at = 0;
  #dropped = 0;
  readonly #chunks: AsyncIterator<Uint8Array>;

  constructor(packed: AsyncIterable<Uint8Array>) {
    this.#chunks = packed[Symbol.asyncIterator]();
  }

  /** How many bytes were read in all. */
  get position(): number {
    return this.#dropped + this.at;
  }

  /** Fetches until `count` bytes are unread. False if the data ends before that. */
  async fill(count: number): Promise<boolean> {
    while (this.bytes.length - this.at < count) {
      const { done, value } = await this.#chunks.next();
      if (done) return false;
      this.bytes = this.at === this.bytes.length ? value : concatBytes([this.bytes.subarray(this.at), value]);
      this.#dropped += this.at;
      this.at = 0;
    }
    return true;
  }

  async take(count: number): Promise<Uint8Array> {
    if (!await this.fill(count)) throw endsEarly();
    return this.bytes.subarray(this.at, this.at += count);
  }

  /** Whether the unread bytes start with these. It reads none. */
  async startsWith(start: Uint8Array): Promise<boolean> {
    return await this.fill(start.length) && start.every((byte, at) => this.bytes[this.at + at] === byte);
  }
}
