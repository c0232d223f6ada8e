// The Archive Utility of older macOS writes zips of over 4 GiB without Zip64. Sizes and offsets keep only their low 32
// bits, so each may be too small by any multiple of 4 GiB.

import { SIGNATURE } from "../format.ts";
import { deflate } from "../methods/deflate.ts";
import { LOCAL_HEADER_SIZE, readRange, u32, type ZipSource } from "./read_fields.ts";
import type { PlacedEntry, ZipEntry } from "./zip_entry.ts";

export const WRAP = 2 ** 32;
const MAX_DEFLATE_RATIO = 1032;

/** Finds the true offsets, by where local headers are. `end` is where the directory starts. */
export async function unwrapOffsets(source: ZipSource, entries: PlacedEntry[], end: number): Promise<void> {
  let earliest = 0;
  for (const entry of entries) {
    const places: number[] = [];
    for (let place = entry.offset % WRAP; place < end; place += WRAP) places.push(place);
    // The directory nearly always lists the entries in their order, so places after the last entry are tried first.
    const likeliest = [...places.filter((place) => place >= earliest), ...places.filter((place) => place < earliest)];
    entry.offset = await firstWithHeader(source, likeliest) ?? likeliest[0] ?? end;
    earliest = entry.offset + LOCAL_HEADER_SIZE + entry.storedSize;
  }
}

async function firstWithHeader(source: ZipSource, places: number[]): Promise<number | undefined> {
  for (const place of places) {
    if (u32(await readRange(source, place, place + 4), 0) === SIGNATURE.localHeader) return place;
  }
}

/** An entry with 4 GiB or more to spare before the next one is taken to be that much larger. */
export function unwrapStoredSize(entry: PlacedEntry): void {
  const spare = entry.limit - entry.offset - LOCAL_HEADER_SIZE - entry.storedSize;
  if (spare >= WRAP) entry.storedSize += spare - spare % WRAP;
  unwrapSize(entry);
}

/** Packing adds less than a hundredth to an entry, so one of over 4 GiB cannot be much smaller once unpacked. */
export function unwrapSize(entry: PlacedEntry): void {
  if (entry.storedSize < WRAP || entry.size >= WRAP) return;
  entry.size += WRAP * Math.max(Math.ceil((0.99 * entry.storedSize - entry.size) / WRAP), 0);
}

/** Whether the packed bytes are enough for 4 GiB more than is stated. Only unpacking them can tell if they are that. */
export function sizeMayHaveWrapped(
  { method, encryption, size, storedSize }: Pick<ZipEntry, "method" | "encryption" | "size" | "storedSize">,
): boolean {
  return storedSize * MAX_DEFLATE_RATIO >= size + WRAP && method === deflate.name && !encryption;
}
