import { ZipkeepError } from "../runtime/errors.ts";
import { sleep } from "../runtime/operation.ts";

/** Bytes leave in steps of this many milliseconds' worth, and a pause saves up no more than that. */
const STEP = 100;

/**
 * Passes bytes on at no more than `bytesPerSecond`. Needs no permissions.
 *
 * @example
 * ```ts
 * import { RateLimitStream, writeAtomic } from "zipkeep/io";
 *
 * await writeAtomic("slow.txt", new Blob(["hello"]).stream().pipeThrough(new RateLimitStream(1024)));
 * ```
 */
export class RateLimitStream extends TransformStream<Uint8Array, Uint8Array> {
  constructor(bytesPerSecond: number, { signal }: { signal?: AbortSignal } = {}) {
    if (!(bytesPerSecond > 0)) throw new ZipkeepError("usage", `the rate must be above 0, not ${bytesPerSecond}`);
    const stepBytes = Math.ceil(bytesPerSecond * STEP / 1000);
    let due: number | undefined;
    super({
      async transform(chunk, controller): Promise<void> {
        for (let at = 0; at < chunk.length; at += stepBytes) {
          const part = chunk.subarray(at, at + stepBytes);
          const now = performance.now();
          due = Math.max(due ?? now, now - STEP) + part.length / bytesPerSecond * 1000;
          if (due > now) await sleep(due - now, signal);
          controller.enqueue(part);
        }
      },
    });
  }
}
