import { ZipkeepError } from "../../base/errors.ts";
import { encodeName, hasRawBytes } from "../../base/names.ts";
import type { ByteBuffer } from "../../io/streams/byte_buffer.ts";
import {
  AES_METHOD,
  DOS_FOLDER,
  EXTRA,
  FLAG,
  MAX_16,
  MAX_32,
  NTFS_EPOCH_OFFSET,
  SIGNATURE,
  UNIX_TYPE,
} from "../format.ts";

/** What is known about an entry before its data. */
export interface EntryHeader {
  /** With `/` between folders and none at the end. */
  path: string;
  type: keyof typeof UNIX_TYPE;
  mode: number;
  /** Milliseconds since 1970. */
  mtime: number;
  /** The number of its compression method. */
  method: number;
  /** Whether the data is wrapped in WinZip AES-256. */
  isEncrypted?: boolean;
  /** Writes the DOS time in UTC, so that the bytes do not depend on the time zone. */
  isUtc?: boolean;
  /** Leaves out the extra fields that state the time exactly and in UTC. */
  isDosTimeOnly?: boolean;
}

/** An entry's name and attributes. */
export type EntryLabel = Omit<EntryHeader, "method" | "isEncrypted">;

/** An entry as it lies in the archive. */
export interface EntryRecord {
  header: EntryHeader;
  name: Uint8Array;
  flags: number;
  dosTime: number;
  offset: number;
  crc32: number;
  size: number;
  storedSize: number;
  /** Whether the sizes stand in a Zip64 field. */
  wide: boolean;
}

const MADE_ON_UNIX = 3 << 8 | 63;
const SHARED_FIELDS = 26;
/** AE-2, which states no CRC-32, the letters "AE", and 3 for a 256-bit key. */
const AES_256 = Uint8Array.of(2, 0, 0x41, 0x45, 3);

export function createRecord(header: EntryHeader, offset: number): EntryRecord {
  const name = encodeName(header.type === "folder" ? header.path + "/" : header.path);
  if (name.length > MAX_16) {
    throw new ZipkeepError("limit", `a name in a zip takes at most 65,535 bytes: ${header.path.slice(0, 80)}...`);
  }
  const isUnicode = name.length > header.path.length + (header.type === "folder" ? 1 : 0) && !hasRawBytes(header.path);
  const flags = (isUnicode ? FLAG.utf8 : 0) | (header.isEncrypted ? FLAG.encrypted : 0);
  const dosTime = dosTimeOf(header);
  return { header, name, flags, dosTime, offset, crc32: 0, size: 0, storedSize: 0, wide: false };
}

let last = { second: NaN, isUtc: false, dosTime: 0 };

/** Remembers the last result, since neighbouring files often have the same second, and `Date` is slow. */
function dosTimeOf(header: EntryHeader): number {
  const [second, isUtc] = [Math.floor(header.mtime / 1000), header.isUtc === true];
  if (second !== last.second || isUtc !== last.isUtc) last = { second, isUtc, dosTime: toDosTime(header) };
  return last.dosTime;
}

/** Date and time in one field, held to the years 1980 to 2107 that it can express. */
function toDosTime({ mtime, isUtc }: EntryHeader): number {
  const zoneOffset = isUtc ? 0 : new Date(mtime).getTimezoneOffset() * 60_000 || 0;
  const date = new Date(Math.min(Math.max(mtime - zoneOffset, Date.UTC(1980, 0)), Date.UTC(2108, 0) - 1));
  const day = (date.getUTCFullYear() - 1980) << 9 | (date.getUTCMonth() + 1) << 5 | date.getUTCDate();
  return (day << 16 | date.getUTCHours() << 11 | date.getUTCMinutes() << 5 | date.getUTCSeconds() >> 1) >>> 0;
}

/**
 * Writes the fields from "version needed" on that the local and the central header share, then the name and the extra
 * fields. It leaves `beforeName` bytes free in front of the name for the caller to fill, and returns where they start.
 */
function writeHeader(out: ByteBuffer, record: EntryRecord, zip64: number[], beforeName = 0): number {
  const { header, name, wide } = record;
  const seconds = Math.floor(header.mtime / 1000);
  const hasUnixTime = !header.isDosTimeOnly && seconds >= -(2 ** 31) && seconds < 2 ** 32;
  // Readers disagree on whether the Unix time is signed, so a time outside 1970 to 2038 also gets an NTFS field.
  const hasNtfsTime = !header.isDosTimeOnly && (seconds < 0 || seconds >= 2 ** 31) && seconds >= -NTFS_EPOCH_OFFSET &&
    seconds < 2 ** 39;
  const isRawName = !(record.flags & FLAG.utf8) && hasRawBytes(header.path);
  const extraLength = (zip64.length ? 4 + 8 * zip64.length : 0) + (hasUnixTime ? 9 : 0) + (hasNtfsTime ? 36 : 0) +
    (isRawName ? 4 : 0) + (header.isEncrypted ? 11 : 0);

  // These fields are written through the view, because Bun is slow to optimise a long chain of ByteBuffer's calls.
  const at = out.grow(SHARED_FIELDS + beforeName);
  const { view } = out;
  view.setUint16(at, header.isEncrypted ? 51 : wide || record.offset >= MAX_32 ? 45 : 20, true);
  view.setUint16(at + 2, record.flags, true);
  view.setUint16(at + 4, header.isEncrypted ? AES_METHOD : header.method, true);
  view.setUint32(at + 6, record.dosTime, true);
  view.setUint32(at + 10, record.crc32, true);
  view.setUint32(at + 14, wide ? MAX_32 : record.storedSize, true);
  view.setUint32(at + 18, wide ? MAX_32 : record.size, true);
  view.setUint16(at + 22, name.length, true);
  view.setUint16(at + 24, extraLength, true);
  out.append(name);
  if (zip64.length) out.u16(EXTRA.zip64).u16(8 * zip64.length);
  for (const value of zip64) out.u64(value);
  if (header.isEncrypted) out.u16(EXTRA.aes).u16(7).append(AES_256).u16(header.method);
  if (isRawName) out.u16(EXTRA.rawName).u16(0);
  if (hasUnixTime) out.u16(EXTRA.unixTime).u16(5).u8(1).u32(seconds >>> 0);
  if (hasNtfsTime) {
    const ticks = BigInt(Math.floor(header.mtime) + NTFS_EPOCH_OFFSET * 1000) * 10_000n;
    out.u16(EXTRA.ntfs).u16(32).u32(0).u16(1).u16(24);
    for (let time = 0; time < 3; time++) out.u32(Number(ticks & 0xffffffffn)).u32(Number(ticks >> 32n));
  }
  return at + SHARED_FIELDS;
}

export function writeLocalHeader(out: ByteBuffer, record: EntryRecord): void {
  writeHeader(out.u32(SIGNATURE.localHeader), record, record.wide ? [record.size, record.storedSize] : []);
}

export function writeDataDescriptor(out: ByteBuffer, { crc32, size, storedSize, wide }: EntryRecord): void {
  out.u32(SIGNATURE.dataDescriptor).u32(crc32);
  if (wide) out.u64(storedSize).u64(size);
  else out.u32(storedSize).u32(size);
}

export function writeCentralHeader(out: ByteBuffer, record: EntryRecord): void {
  const { type, mode } = record.header;
  // An offset that needs Zip64 takes both sizes with it into that field, so that no reader mistakes it for a size.
  const isFar = record.offset >= MAX_32;
  const central = isFar ? { ...record, wide: true } : record;
  const zip64 = central.wide ? [record.size, record.storedSize] : [];
  if (isFar) zip64.push(record.offset);
  const attributes = ((UNIX_TYPE[type] | mode) << 16 | (type === "folder" ? DOS_FOLDER : 0)) >>> 0;
  const at = writeHeader(out.u32(SIGNATURE.centralHeader).u16(MADE_ON_UNIX), central, zip64, 14);
  // No comment, the first disk, and no internal attributes.
  out.view.setUint16(at, 0);
  out.view.setUint32(at + 2, 0);
  out.view.setUint32(at + 6, attributes, true);
  out.view.setUint32(at + 10, Math.min(record.offset, MAX_32), true);
}

/** Everything after the central directory but the comment itself. */
export function writeEnd(out: ByteBuffer, entries: number, offset: number, size: number, commentLength: number): void {
  if (entries >= MAX_16 || offset >= MAX_32 || size >= MAX_32) {
    out.u32(SIGNATURE.zip64End).u64(44).u16(MADE_ON_UNIX).u16(45).u32(0).u32(0);
    out.u64(entries).u64(entries).u64(size).u64(offset);
    out.u32(SIGNATURE.zip64Locator).u32(0).u64(offset + size).u32(1);
  }
  const count = Math.min(entries, MAX_16);
  out.u32(SIGNATURE.end).u32(0).u16(count).u16(count);
  out.u32(Math.min(size, MAX_32)).u32(Math.min(offset, MAX_32)).u16(commentLength);
}
