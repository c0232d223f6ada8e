import type { Runtime } from "../../runtime/runtime.ts";
import { combineCrc32 } from "../combine_crc32.ts";
import { EntryEncryptor } from "../encryption/entry_encryptor.ts";
import { deflate } from "../methods/deflate.ts";
import type { WritableMethod } from "../methods/method.ts";
import { stored } from "../methods/stored.ts";
import type { EntryLabel } from "./headers.ts";
import type { Packed } from "./pack.ts";
import type { ZipBuilder } from "./zip_builder.ts";

export interface EntryWriterOptions {
  /** Each piece is in this method, or else stored. */
  method: WritableMethod;
  expectedSize?: number;
  password?: string;
}

/** Joins pieces that were packed separately into one entry. */
export class EntryWriter {
  size = 0;
  #crc32 = 0;
  readonly #method: WritableMethod;
  readonly #encryptor: EntryEncryptor | undefined;

  constructor(
    runtime: Runtime,
    private readonly builder: ZipBuilder,
    label: EntryLabel,
    { method, expectedSize, password }: EntryWriterOptions,
  ) {
    const isEncrypted = password !== undefined;
    // A program that reads the zip as a stream cannot tell where stored data ends if its size only follows it. Deflate
    // marks its own end, and can hold data uncompressed too.
    this.#method = method === stored && builder.usesDescriptors && !isEncrypted ? deflate : method;
    builder.beginNarrow({ ...label, method: this.#method.number, isEncrypted }, expectedSize);
    if (isEncrypted) builder.write((this.#encryptor = new EntryEncryptor(runtime, password)).head);
  }

  add({ data, size, crc32, method }: Packed): void {
    const own = this.#method;
    for (const part of method === own.number ? [data] : own.wrapPiece(data)) this.#write(part);
    this.#crc32 = combineCrc32(this.#crc32, crc32, size);
    this.size += size;
  }

  /**
   * Ends the entry. If it is not whole, it is left out of the directory. It also gets a wrong checksum on purpose, so
   * that a reader which ignores the directory rejects it too.
   */
  end(isWhole = true): void {
    this.#write(this.#method.endOfPieces);
    if (this.#encryptor) this.builder.write(this.#encryptor.finish().map((byte) => isWhole ? byte : ~byte));
    const crc32 = isWhole ? this.#crc32 : ~this.#crc32 >>> 0;
    this.builder.end(this.size, this.#encryptor ? 0 : crc32, isWhole);
  }

  #write(data: Uint8Array): void {
    this.builder.write(this.#encryptor?.encrypt(data) ?? data);
  }
}
