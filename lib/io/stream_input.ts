import { toUtf8 } from "../runtime/bytes.ts";

/** Bytes in any of the usual forms. Strings stand for their UTF-8. */
export type StreamInput =
  | string
  | Uint8Array
  | ReadableStream<Uint8Array>
  | Iterable<Uint8Array | string>
  | AsyncIterable<Uint8Array | string>;

/** Leaving the loop early cancels a stream. */
export async function* chunksOf(input: StreamInput): AsyncGenerator<Uint8Array, void> {
  const parts = typeof input === "string" || input instanceof Uint8Array ? [input] : input;
  for await (const part of parts as AsyncIterable<Uint8Array | string>) {
    yield typeof part === "string" ? toUtf8(part) : part;
  }
}
