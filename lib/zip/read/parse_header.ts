import { AES_METHOD, DOS_FOLDER, EXTRA, FLAG, MAX_16, MAX_32, UNIX_TYPE } from "../format.ts";
import { nameOfMethod } from "../methods/methods.ts";
import { entryTime } from "./entry_time.ts";
import type { NameDecoder } from "./name_decoder.ts";
import { CENTRAL_HEADER_SIZE, findExtra, LOCAL_HEADER_SIZE, u16, u32, u64 } from "./read_fields.ts";
import type { PlacedEntry, ZipEntry } from "./zip_entry.ts";

const AES_STRENGTHS = ["unknown", "aes-128", "aes-192", "aes-256"] as const;
const STRONGLY_ENCRYPTED = 0x40;
const UNIX_HOSTS = [3, 19];
const TYPE_BITS = 0o170000;

export function centralHeaderLength(bytes: Uint8Array, at: number): number {
  return CENTRAL_HEADER_SIZE + u16(bytes, at + 28) + u16(bytes, at + 30) + u16(bytes, at + 32);
}

export function localHeaderLength(bytes: Uint8Array): number {
  return LOCAL_HEADER_SIZE + u16(bytes, 26) + u16(bytes, 28);
}

export function parseCentralHeader(header: Uint8Array, names: NameDecoder): PlacedEntry {
  const isUnix = UNIX_HOSTS.includes(header[5]);
  const entry = parseShared(header, 6, CENTRAL_HEADER_SIZE, u32(header, 42), isUnix, names);
  const unixMode = isUnix ? u16(header, 40) : 0;
  const unixType = unixMode & TYPE_BITS;
  if (unixMode !== 0) entry.mode = unixMode & 0o7777;
  if (unixType === UNIX_TYPE.symlink && entry.type === "file") entry.type = "symlink";
  else if (entry.size === 0 && (unixType ? unixType === UNIX_TYPE.folder : header[38] & DOS_FOLDER)) {
    entry.type = "folder";
  }
  if (u16(header, 34) !== 0) entry.part = partOf(header);
  const commentLength = u16(header, 32);
  if (commentLength > 0) entry.comment = names.comment(header.subarray(-commentLength), u16(header, 8));
  return entry;
}

/** In the Zip64 field, a part's number that did not fit follows whichever sizes and offset did not. */
function partOf(header: Uint8Array): number {
  const extraAt = CENTRAL_HEADER_SIZE + u16(header, 28);
  const wide = findExtra(header.subarray(extraAt, extraAt + u16(header, 30)), EXTRA.zip64);
  if (u16(header, 34) !== MAX_16 || !wide) return u16(header, 34);
  return u32(wide, 8 * [20, 24, 42].filter((at) => u32(header, at) === MAX_32).length);
}

export function parseLocalHeader(header: Uint8Array, offset: number, names: NameDecoder): PlacedEntry {
  return Object.assign(parseShared(header, 4, LOCAL_HEADER_SIZE, 0, false, names), { offset });
}

/** Reads the fields from "version needed", at `at`, to the length of the extra fields, which both headers share. */
function parseShared(
  header: Uint8Array,
  at: number,
  nameAt: number,
  narrowOffset: number,
  isUnix: boolean,
  names: NameDecoder,
): PlacedEntry {
  const flags = u16(header, at + 2);
  const dosTime = u32(header, at + 6);
  const crc32 = u32(header, at + 10);
  const extraAt = nameAt + u16(header, at + 22);
  const extra = header.subarray(extraAt, extraAt + u16(header, at + 24));
  const [size, storedSize, offset] = widen([u32(header, at + 18), u32(header, at + 14), narrowOffset], extra);

  // Backslashes are replaced only after decoding, because in Shift JIS and GBK the byte of a backslash is also half of
  // many characters.
  const stated = names.name(header.subarray(nameAt, extraAt), flags, extra);
  const name = isUnix ? stated : stated.replaceAll("\\", "/");
  const isFolder = name.endsWith("/");

  const aes = u16(header, at + 4) === AES_METHOD ? findExtra(extra, EXTRA.aes) : undefined;
  const method = aes ? u16(aes, 5) : u16(header, at + 4);
  return {
    path: isFolder ? name.slice(0, -1) : name,
    type: isFolder ? "folder" : "file",
    size,
    storedSize,
    mode: undefined,
    mtime: entryTime(dosTime, extra),
    method: nameOfMethod(method),
    encryption: encryptionOf(flags, aes),
    crc32: aes && flags & FLAG.encrypted && u16(aes, 0) === 2 ? undefined : crc32,
    offset,
    limit: offset,
    headerOffset: 0,
    checkByte: flags & FLAG.dataDescriptor ? dosTime >>> 8 & 0xff : crc32 >>> 24,
  };
}

/** Replaces each value that did not fit into 32 bits with the real one. The Zip64 field holds only those, in order. */
function widen(values: number[], extra: Uint8Array): number[] {
  const wide = values.includes(MAX_32) ? findExtra(extra, EXTRA.zip64) : undefined;
  if (!wide) return values;
  let next = 0;
  return values.map((value) => value === MAX_32 && 8 * next + 8 <= wide.length ? u64(wide, 8 * next++) : value);
}

function encryptionOf(flags: number, aes: Uint8Array | undefined): ZipEntry["encryption"] {
  if (!(flags & FLAG.encrypted)) return undefined;
  if (aes) return AES_STRENGTHS[aes[4]] ?? "unknown";
  return flags & STRONGLY_ENCRYPTED ? "unknown" : "zipcrypto";
}
