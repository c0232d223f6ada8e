import { concatBytes, MiB } from "../../base/bytes.ts";
import { codeOf, throwIfFatal, ZipkeepError } from "../../base/errors.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { Pace } from "../../tasks/operation.ts";
import { decryptEntry } from "../encryption/decrypt_entry.ts";
import { SIGNATURE } from "../format.ts";
import type { Method } from "../methods/method.ts";
import { findMethod } from "../methods/methods.ts";
import { stored } from "../methods/stored.ts";
import { localHeaderLength } from "./parse_header.ts";
import { damaged, LOCAL_HEADER_SIZE, u32 } from "./read_fields.ts";
import type { ReadWindow } from "./read_window.ts";
import { sizeMayHaveWrapped, WRAP } from "./wrapped_fields.ts";
import type { StoredEntry } from "./zip_entry.ts";

type Window = Pick<ReadWindow, "from">;

/** Up to this size an entry is unpacked in one call, which is much faster than a stream. */
const WHOLE_SIZE = 4 * MiB;

/**
 * Yields an entry's original bytes, never more than its stated size. They are good only if it ends without an error.
 * If there are more, `findTrueSize` gets the chance to correct `entry.size`.
 */
export async function* entryData(
  runtime: Runtime,
  window: Window,
  entry: StoredEntry,
  spellings: () => Promise<Uint8Array[]>,
  findTrueSize?: () => Promise<void>,
): AsyncGenerator<Uint8Array> {
  if (entry.lost) throw damaged(entry.lost);
  const method = findMethod(entry.method);
  if (!method) {
    throw new ZipkeepError(
      "unsupported",
      `it is compressed with ${entry.method}, which zipkeep cannot read; try 7-Zip`,
    );
  }
  const start = await findData(window, entry);
  const read = (from: number, length: number): AsyncGenerator<Uint8Array> => storedData(window, start + from, length);
  const isSoundWith = (spelling: Uint8Array): Promise<boolean> =>
    isSound(entryData(runtime, window, entry, () => Promise.resolve([spelling])));
  const data = entry.encryption
    ? decryptEntry(runtime, entry, read, { spellings, isSoundWith })
    : read(0, entry.storedSize);
  let size = 0;
  let crc32 = 0;
  try {
    for await (const bytes of decompress(runtime, method, entry, data)) {
      if ((size += bytes.length) > entry.size) await findTrueSize?.();
      if (size > entry.size) break;
      crc32 = runtime.hashes.crc32(bytes, crc32);
      yield bytes;
    }
    checkSums(entry, size, crc32);
  } catch (error) {
    // ZipCrypto's password check lets one wrong password in 256 through, and the result then looks like damage.
    if (entry.encryption !== "zipcrypto" || codeOf(error) !== "damaged") throw error;
    throw damaged(`${(error as Error).message}, or the password is wrong`);
  }
}

async function isSound(data: AsyncIterable<Uint8Array>): Promise<boolean> {
  const pace = new Pace({});
  try {
    for await (const _ of data) if (pace.due) await pace.breathe();
    return true;
  } catch (error) {
    if (codeOf(error) !== "damaged" && codeOf(error) !== "unsupported") throw error;
    throwIfFatal(error);
    return false;
  }
}

/**
 * For an entry that has turned out longer than stated: its true size, if that has only wrapped around. It is unpacked
 * once more for this, and none of that is handed on. Infinity if it is over `limit`.
 */
export async function measureWrappedSize(
  runtime: Runtime,
  window: Window,
  entry: StoredEntry,
  limit: number,
): Promise<number | undefined> {
  const packed = storedData(window, await findData(window, entry), entry.storedSize);
  const pace = new Pace({});
  let size = 0;
  let crc32 = 0;
  for await (const bytes of runtime.codec.inflateStream(packed)) {
    if ((size += bytes.length) > limit) return Infinity;
    crc32 = runtime.hashes.crc32(bytes, crc32);
    if (pace.due) await pace.breathe();
  }
  return (size - entry.size) % WRAP === 0 && crc32 === entry.crc32 ? size : undefined;
}

/** Where the entry's stored bytes start. It throws if they reach into another entry or out of the archive. */
export async function findData(window: Window, entry: StoredEntry): Promise<number> {
  const hasRoom = entry.offset + LOCAL_HEADER_SIZE <= entry.limit;
  return dataStart(hasRoom ? await window.from(entry.offset, LOCAL_HEADER_SIZE) : new Uint8Array(0), entry);
}

function dataStart(header: Uint8Array, { offset, limit, storedSize }: StoredEntry): number {
  if (offset + LOCAL_HEADER_SIZE <= limit) {
    if (u32(header, 0) !== SIGNATURE.localHeader) throw damaged("its header is damaged");
    const start = offset + localHeaderLength(header);
    if (start + storedSize <= limit) return start;
  }
  throw damaged("it overlaps another entry or lies outside the archive");
}

function checkSums(entry: StoredEntry, size: number, crc32: number): void {
  if (size !== entry.size) throw damaged(`it is ${size < entry.size ? "shorter" : "longer"} than stated`);
  if (entry.crc32 !== undefined && crc32 !== entry.crc32) throw damaged("it fails its CRC-32 check");
}

/** Whether {@link simpleEntryData} can unpack the entry. */
export function isSimple({ method, encryption, size }: StoredEntry): boolean {
  if (encryption) return false;
  return method === stored.name || (size > 0 && size <= WHOLE_SIZE && findMethod(method)?.decodeWhole !== undefined);
}

/**
 * Unpacks and checks an entry whose bytes are all in `archive`. For the usual small entry, that is faster than the
 * chain of generators in `entryData`.
 */
export function simpleEntryData({ codec, hashes }: Runtime, archive: Uint8Array, entry: StoredEntry): Uint8Array {
  const start = dataStart(archive.subarray(entry.offset), entry);
  const data = findMethod(entry.method)!.decodeWhole!(
    codec,
    archive.subarray(start, start + entry.storedSize),
    entry.size,
  );
  checkSums(entry, data.length, hashes.crc32(data));
  return data;
}

async function* storedData(window: Window, start: number, length: number): AsyncGenerator<Uint8Array> {
  for (let done = 0; done < length;) {
    const bytes = (await window.from(start + done, 1)).subarray(0, length - done);
    done += bytes.length;
    yield bytes;
  }
}

async function* decompress(
  { codec }: Runtime,
  method: Method,
  entry: StoredEntry,
  data: AsyncGenerator<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  if (method === stored) return yield* data;
  const { size, storedSize } = entry;
  if (Math.max(size, storedSize) <= WHOLE_SIZE && !sizeMayHaveWrapped(entry) && (method.decodeWhole || size === 0)) {
    const parts: Uint8Array[] = [];
    for await (const part of data) parts.push(part);
    const whole = parts.length === 1 ? parts[0] : concatBytes(parts);
    // Some writers give an empty file no compressed stream at all.
    if (whole.length === 0) return;
    return yield* method.decodeWhole
      ? [method.decodeWhole(codec, whole, size)]
      : method.decodeStream(codec, only(whole), size);
  }
  // A method may stop reading before the data ends, but WinZip AES checks its authentication code only at the end. So
  // the method gets an iterator that it cannot close, and whatever it leaves is read afterwards.
  const unclosable = { [Symbol.asyncIterator]: () => ({ next: () => data.next().catch(remember) }) };
  let failure: unknown;
  const remember = (error: unknown): never => {
    throw failure = error;
  };
  yield* method.decodeStream(codec, unclosable, size);
  while (!(await data.next()).done);
  if (failure) throw failure;
}

async function* only(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}
