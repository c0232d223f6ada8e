import { ZipkeepError } from "../../base/errors.ts";
import type { Part } from "./split/joined_parts.ts";

export const LOCAL_HEADER_SIZE = 30;
export const CENTRAL_HEADER_SIZE = 46;

/** Random access to the bytes of an archive. */
export interface ZipSource {
  readonly size: number;
  /** The files that it is joined from, if it is a split zip. */
  readonly parts?: Part[];
  /** Fills `into`. Callers stay within `size`. */
  read(offset: number, into: Uint8Array): Promise<void>;
}

export async function readRange(source: ZipSource, start: number, end: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(Math.max(Math.min(end, source.size) - start, 0));
  if (bytes.length > 0) await source.read(start, bytes);
  return bytes;
}

// Bytes past the end read as zero, so a short record fails a later check instead of throwing a RangeError.

export function u16(bytes: Uint8Array, at: number): number {
  return bytes[at] | bytes[at + 1] << 8;
}

export function u32(bytes: Uint8Array, at: number): number {
  return (u16(bytes, at) | u16(bytes, at + 2) << 16) >>> 0;
}

export function u64(bytes: Uint8Array, at: number): number {
  return u32(bytes, at) + u32(bytes, at + 4) * 2 ** 32;
}

/**
 * The body of the extra field with this id. Leftover bytes at the end are no error, since tools that align entries pad
 * with bytes that form no field.
 */
export function findExtra(extra: Uint8Array, id: number): Uint8Array | undefined {
  for (let at = 0; at + 4 <= extra.length; at += 4 + u16(extra, at + 2)) {
    if (u16(extra, at) === id) return extra.subarray(at + 4, at + 4 + u16(extra, at + 2));
  }
}

export function damaged(message: string): ZipkeepError {
  return new ZipkeepError("damaged", message);
}
