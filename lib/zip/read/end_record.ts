import { KiB } from "../../base/bytes.ts";
import { ZipkeepError } from "../../base/errors.ts";
import { MAX_16, MAX_32, SIGNATURE } from "../format.ts";
import { readRange, u16, u32, u64, type ZipSource } from "./read_fields.ts";

/** Where the central directory lies. */
export interface DirectoryPlace {
  start: number;
  end: number;
  /** The number of entries that the end record states. Writers without Zip64 let it wrap around at 65,536. */
  count: number;
  /** The length of whatever was put in front of the archive without adjusting its offsets. */
  shift: number;
  comment: Uint8Array;
  /** Where the archive ends, after its comment. */
  archiveEnd: number;
  /** The number of the part with the end record, counted from 0. It is above 0 only in PKWARE's kind of split zip. */
  lastPart: number;
}

const END_SIZE = 22;
const LOCATOR_SIZE = 20;
const ZIP64_END_SIZE = 56;
/**
 * How much of the archive's end is searched, in turn. Most archives end with the end record. The second length allows
 * for the longest comment, and the third for junk that was appended.
 */
const TAILS = [4 * KiB, 66 * KiB, 4096 * KiB];
/** The search gives up after this many signatures, since checking each costs a read, which may be an HTTP request. */
const MAX_CANDIDATES = 64;

/** The directory of a zip that is one file. Whatever rewrites a zip asks this way, so a split one is refused. */
export async function findDirectory(source: ZipSource): Promise<DirectoryPlace | undefined> {
  const place = await searchDirectory(source);
  if (!source.parts && !place?.lastPart) return place;
  const wayOut = "unzip it and make a new zip under another name";
  throw new ZipkeepError("unsupported", `a split zip can be read but not changed; ${wayOut}`);
}

/**
 * Searches back from the end for an end record that leads to a directory. Of the last part of a split zip, read alone,
 * only `lastPart` and `count` are to be trusted.
 */
export async function searchDirectory(source: ZipSource): Promise<DirectoryPlace | undefined> {
  let searchedFrom = source.size - END_SIZE + 1;
  let candidates = 0;
  let empty: DirectoryPlace | undefined;
  for (const length of TAILS) {
    if (searchedFrom <= 0) break;
    const base = Math.max(source.size - length, 0);
    const tail = await readRange(source, base, source.size);
    for (let at = searchedFrom - base - 1; at >= 0; at--) {
      if (tail[at] !== 0x50 || u32(tail, at) !== SIGNATURE.end) continue;
      if (++candidates > MAX_CANDIDATES) return undefined;
      const place = await follow(source, base + at, tail.subarray(at));
      if (place && (place.end > place.start || place.lastPart > 0)) return place;
      // A signature and zeros, in a comment or in junk, look like an empty archive, so the search goes on for a better
      // end record.
      empty ??= place;
    }
    searchedFrom = base;
  }
  // An archive that is split or starts with an entry is not empty, so the empty end record must be part of an entry's
  // content.
  return empty && !source.parts && u32(await readRange(source, 0, 4), 0) !== SIGNATURE.localHeader ? empty : undefined;
}

async function follow(source: ZipSource, position: number, record: Uint8Array): Promise<DirectoryPlace | undefined> {
  const comment = record.slice(END_SIZE, END_SIZE + u16(record, 20));
  const archiveEnd = position + END_SIZE + comment.length;
  const wide = await findZip64End(source, position);
  const [firstPart, count, size, offsetInPart] = wide
    ? [u32(wide.record, 20), u64(wide.record, 32), u64(wide.record, 40), u64(wide.record, 48)]
    : [u16(record, 6), u16(record, 10), u32(record, 12), u32(record, 16)];
  // A part number with all bits set states nothing, and so counts as 0.
  const lastPart = Math.max(u16(record, 4) % MAX_16, wide ? u32(wide.record, 16) % MAX_32 : 0);
  const end = wide?.position ?? position;
  const empty = { start: end, end, count, shift: 0, comment, archiveEnd, lastPart };
  if (size === 0) return count === 0 ? { ...empty, lastPart: 0 } : undefined;

  const offset = offsetInPart + (lastPart > 0 ? source.parts?.[firstPart]?.start ?? 0 : 0);
  const isLonePart = lastPart > 0 && !source.parts;
  for (const start of new Set([end - size, offset])) {
    if (start < 0 || start + size > end) continue;
    if (u32(await readRange(source, start, start + 4), 0) !== SIGNATURE.centralHeader) continue;
    if (isLonePart) return empty;
    if (start >= offset) return { ...empty, start, end: start + size, shift: start - offset };
  }
  // The directory may start in an earlier part, so nothing in this one but its place bears the end record out.
  if (isLonePart && archiveEnd === source.size && (firstPart < lastPart || firstPart === MAX_16)) return empty;
}

async function findZip64End(
  source: ZipSource,
  endPosition: number,
): Promise<{ position: number; record: Uint8Array } | undefined> {
  const usual = endPosition - LOCATOR_SIZE - ZIP64_END_SIZE;
  if (usual < 0) return undefined;
  const before = await readRange(source, usual, endPosition);
  if (u32(before, ZIP64_END_SIZE) !== SIGNATURE.zip64Locator) return undefined;
  // The Zip64 end record is first sought right before its locator, because the offset that the locator states is wrong
  // if junk was put in front of the archive.
  if (u32(before, 0) === SIGNATURE.zip64End) return { position: usual, record: before };
  const position = u64(before, ZIP64_END_SIZE + 8);
  if (position > usual) return undefined;
  const record = await readRange(source, position, position + ZIP64_END_SIZE);
  return u32(record, 0) === SIGNATURE.zip64End ? { position, record } : undefined;
}
