import { concatBytes, MiB, NO_BYTES } from "../../base/bytes.ts";
import type { Codec, Runtime } from "../../runtime/runtime.ts";
import { compress } from "../compress.ts";
import { EntryEncryptor } from "../encryption/entry_encryptor.ts";
import { methodForLevel } from "../methods/methods.ts";
import { stored } from "../methods/stored.ts";
import type { EntryLabel } from "./headers.ts";
import type { ZipBuilder } from "./zip_builder.ts";

/**
 * Long content is compressed in pieces of this size. It is fixed, so that the zip's bytes do not depend on the number
 * of threads.
 */
export const PIECE_SIZE = 2 * MiB;

/** Content as it goes into a zip. `size` and `crc32` are those of the original bytes. */
export interface Packed {
  data: Uint8Array;
  size: number;
  crc32: number;
  /** The number of the method that `data` is in. */
  method: number;
  isEncrypted?: boolean;
}

export interface PackOptions {
  level: number;
  password?: string;
}

function pack(codec: Codec, data: Uint8Array, level: number, isPiece: boolean): Pick<Packed, "data" | "method"> {
  const method = methodForLevel(level);
  const packed = compress(codec, method, data, level, isPiece);
  return packed ? { data: packed, method: method.number } : { data, method: stored.number };
}

/** Packs one of several pieces of an entry, for an `EntryWriter`. */
export function packPiece({ codec, hashes }: Runtime, piece: Uint8Array, level: number): Packed {
  const { data, method } = pack(codec, piece, level, true);
  return { data, size: piece.length, crc32: hashes.crc32(piece), method };
}

/** Packs all the content of an entry. */
export function packWhole(runtime: Runtime, content: Uint8Array, { level, password }: PackOptions): Packed {
  const { data, method } = pack(runtime.codec, content, level, false);
  const size = content.length;
  if (password === undefined) return { data, size, crc32: runtime.hashes.crc32(content), method };
  const encryptor = new EntryEncryptor(runtime, password);
  const encrypted = concatBytes([encryptor.head, encryptor.encrypt(data), encryptor.finish()]);
  // The checksum is left out, since short content could be guessed from it.
  return { data: encrypted, size, crc32: 0, method, isEncrypted: true };
}

export const NO_CONTENT: Packed = { data: NO_BYTES, size: 0, crc32: 0, method: stored.number };

export function addWhole(builder: ZipBuilder, label: EntryLabel, packed: Packed): void {
  const { path, type, mode, mtime, isUtc, isDosTimeOnly } = label;
  const header = {
    path,
    type,
    mode,
    mtime,
    isUtc,
    isDosTimeOnly,
    method: packed.method,
    isEncrypted: packed.isEncrypted,
  };
  builder.add(header, [packed.data], packed.size, packed.crc32);
}
