import { KiB } from "../../base/bytes.ts";
import { FLAG, SIGNATURE } from "../format.ts";
import type { NameDecoder } from "./name_decoder.ts";
import { localHeaderLength, parseLocalHeader } from "./parse_header.ts";
import { LOCAL_HEADER_SIZE, u16, u32, u64, type ZipSource } from "./read_fields.ts";
import { ReadWindow } from "./read_window.ts";
import { unwrapSize } from "./wrapped_fields.ts";
import type { PlacedEntry } from "./zip_entry.ts";

const WIDE_DESCRIPTOR_SIZE = 24;
/** A split zip starts with the first of these, and one that turned out to fit into one part with the second. */
const SPLIT_MARKS = [SIGNATURE.dataDescriptor, 0x30304b50];

/**
 * Follows the local headers from the start of an archive that has lost its end, and yields each whole entry with the
 * position after it.
 */
export async function* walkLocalHeaders(
  source: ZipSource,
  names: NameDecoder,
): AsyncGenerator<{ entry: PlacedEntry; next: number }> {
  const window = new ReadWindow(source, source.size, 256 * KiB);
  const first = SPLIT_MARKS.includes(u32(await window.from(0, 4), 0)) ? 4 : 0;
  for (let position = first;;) {
    const fixed = await window.from(position, LOCAL_HEADER_SIZE);
    if (u32(fixed, 0) !== SIGNATURE.localHeader) return;
    const length = localHeaderLength(fixed);
    const entry = parseLocalHeader(await window.from(position, length), position, names);
    const next = u16(fixed, 6) & FLAG.dataDescriptor
      ? await readDescriptor(window, position + length, entry)
      : position + length + entry.storedSize;
    if (next > source.size) return;
    unwrapSize(entry);
    yield { entry, next };
    position = next;
  }
}

/**
 * Finds the data descriptor of an entry whose data begins at `start`, and copies its sizes and CRC-32 into `entry`. The
 * signature could also occur in the data, so a descriptor counts only if its stored size equals its distance from
 * `start`. Returns where the descriptor ends, or Infinity if there is none.
 */
async function readDescriptor(window: ReadWindow, start: number, entry: PlacedEntry): Promise<number> {
  for (let position = start;;) {
    const bytes = await window.from(position, 2 * WIDE_DESCRIPTOR_SIZE);
    const count = bytes.length < 2 * WIDE_DESCRIPTOR_SIZE ? bytes.length : bytes.length - WIDE_DESCRIPTOR_SIZE;
    if (count === 0) return Infinity;
    for (let at = 0; at < count; at++) {
      if (bytes[at] !== 0x50 || u32(bytes, at) !== SIGNATURE.dataDescriptor) continue;
      const storedSize = position + at - start;
      if (u32(bytes, at + 8) !== storedSize % 2 ** 32) continue;
      const headerFollows = u16(bytes, at + 16) === 0x4b50 && u16(bytes, at + 24) !== 0x4b50;
      const isWide = u64(bytes, at + 8) === storedSize && !headerFollows;
      entry.storedSize = storedSize;
      entry.size = isWide ? u64(bytes, at + 16) : u32(bytes, at + 12);
      if (entry.crc32 !== undefined) entry.crc32 = u32(bytes, at + 4);
      return position + at + (isWide ? WIDE_DESCRIPTOR_SIZE : 16);
    }
    position += count;
  }
}
