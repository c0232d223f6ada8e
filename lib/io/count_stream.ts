import { ZipkeepError } from "../runtime/errors.ts";

/** Options of {@link CountStream}. */
export interface CountOptions {
  /** The stream fails with `limit` rather than pass on more bytes than this. */
  limit?: number;
  /** Called with the total after each chunk. */
  onProgress?: (bytes: number) => void;
}

/**
 * Passes bytes on and counts them. Needs no permissions.
 *
 * @example
 * ```ts
 * import { CountStream } from "zipkeep/io";
 *
 * const count = new CountStream({ limit: 1000 });
 * await new Blob(["hello"]).stream().pipeThrough(count).pipeTo(new WritableStream());
 * console.log(count.bytes);
 * ```
 */
export class CountStream extends TransformStream<Uint8Array, Uint8Array> {
  readonly #total: { bytes: number };

  constructor({ limit = Infinity, onProgress }: CountOptions = {}) {
    if (!(limit >= 0)) throw new ZipkeepError("usage", `the limit must be a number of bytes, not ${limit}`);
    const total = { bytes: 0 };
    super({
      transform(chunk, controller): void {
        if (total.bytes + chunk.length > limit) {
          throw new ZipkeepError("limit", `the data is larger than the limit of ${limit} bytes`);
        }
        total.bytes += chunk.length;
        controller.enqueue(chunk);
        onProgress?.(total.bytes);
      },
    });
    this.#total = total;
  }

  /** How many bytes have passed so far. */
  get bytes(): number {
    return this.#total.bytes;
  }
}
