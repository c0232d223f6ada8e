import type { Codec } from "../../runtime/runtime.ts";

/** A compression method that can be read. Bad data, and nothing else, throws an error with the code `damaged`. */
export interface Method {
  /** The name that `ZipEntry.method` shows. */
  name: string;
  /** The number that stands for the method in a zip's headers. */
  number: number;
  /** Unpacks data of any length in bounded memory. `size` is what the entry states, which the caller checks. */
  decodeStream(codec: Codec, packed: AsyncIterable<Uint8Array>, size: number): AsyncIterable<Uint8Array>;
  /** Unpacks a small entry to exactly `size` bytes in one call, for a method where that is faster. */
  decodeWhole?(codec: Codec, packed: Uint8Array, size: number): Uint8Array;
}

/**
 * A method that can also be written. The pieces of a long entry are packed separately, on several threads, and the
 * results are then joined.
 */
export interface WritableMethod extends Required<Method> {
  /** Its data shows its own end, so it needs no size. */
  decodeStream(codec: Codec, packed: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
  encodeWhole(codec: Codec, data: Uint8Array, level: number): Uint8Array;
  /** Packs a piece so that another can follow it. */
  encodePiece(codec: Codec, data: Uint8Array, level: number): Uint8Array;
  /** Wraps a piece that did not shrink, so that it can stand among the packed ones. */
  wrapPiece(data: Uint8Array): Iterable<Uint8Array>;
  /** What follows the last piece. */
  endOfPieces: Uint8Array;
}
