import { ByteBuffer } from "../../io/streams/byte_buffer.ts";
import { MiB } from "../../base/bytes.ts";
import { ZipkeepError } from "../../base/errors.ts";
import { FLAG, MAX_32 } from "../format.ts";
import { stored } from "../methods/stored.ts";
import {
  createRecord,
  type EntryHeader,
  type EntryLabel,
  type EntryRecord,
  writeCentralHeader,
  writeDataDescriptor,
  writeEnd,
  writeLocalHeader,
} from "./headers.ts";

/** Takes the archive's next bytes. It must be done with them when it returns or resolves. */
export type ZipSink = (bytes: Uint8Array) => void | Promise<void>;

/** Overwrites bytes that the sink has already taken. */
export type ZipRewrite = (bytes: Uint8Array, offset: number) => void;

/**
 * An entry that is expected to reach this size gets Zip64 sizes. It lies below 4 GiB because data can grow a little
 * under deflate or encryption.
 */
const NARROW_SIZE_LIMIT = MAX_32 - 64 * MiB;

/**
 * Lays out a zip from data that is already compressed, front to back. Adding is synchronous and only
 * buffers; the caller awaits `flush` whenever `isFull`.
 */
export class ZipBuilder {
  entries = 0;
  #pending = new ByteBuffer();
  #directory = new ByteBuffer();
  #flushed = 0;
  #open: EntryRecord | undefined;
  /** Whether the open entry may pass 4 GiB although its local header has no Zip64 field. */
  #mayOutgrow = false;

  /**
   * With `rewrite`, `end` goes back and puts the entry's sizes into its local header. Without it, they follow the data
   * in a data descriptor, which fewer readers accept.
   */
  constructor(private readonly sink: ZipSink, private readonly rewrite?: ZipRewrite) {}

  /**
   * Takes over the buffers of a finished zip, which the garbage collector would be slow to free. Call it before
   * anything is added.
   */
  recycle(finished: ZipBuilder): void {
    [this.#pending, this.#directory] = [finished.#pending, finished.#directory];
  }

  /** The archive's length so far. */
  get offset(): number {
    return this.#flushed + this.#pending.length;
  }

  get isFull(): boolean {
    return this.#pending.length >= MiB;
  }

  /** Whether an entry that is begun gets its sizes in a data descriptor. */
  get usesDescriptors(): boolean {
    return !this.rewrite;
  }

  /** Adds a whole entry and returns the offset of its data. `size` and `crc32` are those of the original bytes. */
  add(header: EntryHeader, parts: Uint8Array[], size: number, crc32: number): number {
    const record = createRecord(header, this.offset);
    record.crc32 = crc32;
    record.size = size;
    record.storedSize = parts.reduce((total, part) => total + part.length, 0);
    record.wide = Math.max(size, record.storedSize) >= MAX_32;
    writeLocalHeader(this.#pending, record);
    const dataOffset = this.offset;
    for (const part of parts) this.#pending.append(part);
    this.#list(record);
    return dataOffset;
  }

  /** Starts an entry whose data follows in pieces. Without `expectedSize` it gets Zip64 sizes, to be safe. */
  begin(header: EntryHeader, expectedSize = Infinity): void {
    this.#begin(header, expectedSize >= NARROW_SIZE_LIMIT, false);
  }

  /**
   * Like `begin`, but a data descriptor gets Zip64 sizes only if it needs them. Java's ZipInputStream up to version 21
   * tells a descriptor's width from the bytes that it has read, so it rejects a wide one after a smaller entry.
   */
  beginNarrow(header: EntryHeader, expectedSize?: number): void {
    if (this.rewrite) this.begin(header, expectedSize);
    else this.#begin(header, (expectedSize ?? 0) > MAX_32, true);
  }

  /** Adds a long entry that is stored as it is. Unlike `add`, it awaits `drain` between parts, so little is buffered. */
  async addStored(label: EntryLabel, data: Uint8Array, crc32: number, drain: () => Promise<void>): Promise<void> {
    const [record, size] = [createRecord({ ...label, method: stored.number }, this.offset), data.length];
    writeLocalHeader(this.#pending, Object.assign(record, { crc32, size, storedSize: size, wide: size >= MAX_32 }));
    for (let at = 0; at < size; at += MiB) {
      this.#pending.append(data.subarray(at, at + MiB));
      await drain();
    }
    this.#list(record);
  }

  write(data: Uint8Array): void {
    this.#open!.storedSize += data.length;
    this.#pending.append(data);
  }

  /** Ends the begun entry. One that is not `listed` stays out of the directory, so that no tool extracts it. */
  end(size: number, crc32: number, listed = true): void {
    const record = Object.assign(this.#open!, { size, crc32 });
    const largest = Math.max(size, record.storedSize);
    if (!record.wide && largest >= MAX_32 && !this.#mayOutgrow) {
      throw new ZipkeepError("limit", `${record.header.path} grew past 4 GiB, far beyond the size stated for it`);
    }
    if (this.rewrite) this.#completeHeader(record, this.rewrite);
    else writeDataDescriptor(this.#pending, { ...record, wide: record.wide || largest > MAX_32 });
    // MAX_32 itself fits into a descriptor, but in the directory it stands for a Zip64 field.
    record.wide ||= largest >= MAX_32;
    if (listed) this.#list(record);
    this.#open = undefined;
  }

  /** Appends bytes of another zip as they are. */
  copy(bytes: Uint8Array): void {
    this.#pending.append(bytes);
  }

  /** Lists an entry that was copied, by its central header. */
  listCopy(centralHeader: Uint8Array): void {
    this.#directory.append(centralHeader);
    this.entries++;
  }

  async flush(): Promise<void> {
    if (this.#pending.length > 0) await this.#emit(this.#pending);
  }

  /** Writes the directory and the end records. A comment of `commentLength` bytes must follow, from the caller. */
  async finish(commentLength = 0): Promise<void> {
    await this.flush();
    writeEnd(this.#directory, this.entries, this.offset, this.#directory.length, commentLength);
    await this.#emit(this.#directory);
  }

  #begin(header: EntryHeader, wide: boolean, mayOutgrow: boolean): void {
    const record = this.#open = createRecord(header, this.offset);
    if (this.usesDescriptors) record.flags |= FLAG.dataDescriptor;
    record.wide = wide;
    this.#mayOutgrow = mayOutgrow;
    writeLocalHeader(this.#pending, record);
  }

  #completeHeader(record: EntryRecord, rewrite: ZipRewrite): void {
    const header = new ByteBuffer();
    writeLocalHeader(header, record);
    if (record.offset < this.#flushed) rewrite(header.bytes, record.offset);
    else this.#pending.bytes.set(header.bytes, record.offset - this.#flushed);
  }

  #list(record: EntryRecord): void {
    writeCentralHeader(this.#directory, record);
    this.entries++;
  }

  async #emit(buffer: ByteBuffer): Promise<void> {
    await this.sink(buffer.bytes);
    this.#flushed += buffer.length;
    buffer.length = 0;
  }
}
