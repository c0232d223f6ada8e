import { concatBytes } from "../runtime/bytes.ts";
import { reasonOf, throwIfFatal, ZipkeepError } from "../runtime/errors.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { FINAL_BLOCK } from "../zip/format.ts";
import type { BlobIndex } from "./blob_index.ts";
import type { Repository } from "./repository.ts";
import { ENCODING, type Encoding } from "./volume_format.ts";
import { volumeObject } from "./volume_reader.ts";

/** The original bytes of a blob, checked against its SHA-256. The result may be `stored` itself. */
export function decodeBlob(
  { codec, hashes }: Runtime,
  stored: Uint8Array,
  { hash, size, encoding }: { hash: string; size: number; encoding: Encoding },
): Uint8Array {
  const data = encoding === ENCODING.stored
    ? stored
    : codec.inflate(encoding === ENCODING.openDeflate ? concatBytes([stored, FINAL_BLOCK]) : stored, size);
  if (data.length !== size || hashes.sha256(data) !== hash) {
    throw new ZipkeepError("damaged", "the stored content does not match its SHA-256");
  }
  return data;
}

/** Reads the first copy of a blob that is whole. */
export async function readBlob(repo: Repository, index: BlobIndex, hash: string): Promise<Uint8Array> {
  let reason = "the content is in no readable volume";
  for (const place of index.copies(hash)) {
    try {
      const stored = new Uint8Array(place.length);
      await repo.storage.readRange(volumeObject(place.volume), place.offset, stored);
      return decodeBlob(repo.runtime, stored, { hash, ...place });
    } catch (error) {
      throwIfFatal(error);
      reason = `${reasonOf(error)}, in ${volumeObject(place.volume)}`;
    }
  }
  throw new ZipkeepError("damaged", reason);
}
