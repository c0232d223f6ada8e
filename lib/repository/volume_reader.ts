import { fromUtf8, MiB, toHex, viewOf } from "../runtime/bytes.ts";
import { ZipkeepError } from "../runtime/errors.ts";
import type { StoredObject } from "../storage/storage.ts";
import type { Repository } from "./repository.ts";
import { type BlobPlace, COMMENT_LENGTH, COMMENT_PATTERN, FIELD, readRecord, RECORD_SIZE } from "./volume_format.ts";

/** Bounds what a bad record can make a reader allocate. The page that holds a 4 TiB file fits. */
const MAX_BLOB = 512 * MiB;

export function volumeObject(name: string): string {
  return `volumes/${name}`;
}

/** Reads and checks a volume's index records. */
export async function readVolumeIndex({ runtime, storage }: Repository, volume: StoredObject): Promise<Uint8Array> {
  const object = volumeObject(volume.name);
  const damaged = (what: string): ZipkeepError => new ZipkeepError("damaged", `${object} ${what}`);
  if (volume.size < COMMENT_LENGTH) throw damaged("is cut short");
  const comment = new Uint8Array(COMMENT_LENGTH);
  await storage.readRange(object, volume.size - COMMENT_LENGTH, comment);
  const match = COMMENT_PATTERN.exec(fromUtf8(comment));
  if (!match) throw damaged("is cut short, or its end is damaged");

  const [offset, length] = [parseInt(match[1], 16), parseInt(match[2], 16)];
  if (offset + length > volume.size || length % RECORD_SIZE !== 0 || length > MAX_BLOB) {
    throw damaged("gives a wrong place for its index");
  }
  const records = new Uint8Array(length);
  await storage.readRange(object, offset, records);
  if (runtime.hashes.sha256(records) !== match[3]) throw damaged("has a damaged index");
  const view = viewOf(records);
  for (let at = 0; at < length; at += RECORD_SIZE) {
    const place = readRecord(view, at, volume.name);
    if (place.offset + place.length > offset || Math.max(place.size, place.length) > MAX_BLOB) {
      throw damaged("has an index that points outside it");
    }
  }
  return records;
}

/** The blobs of an index, in the order in which they lie in the volume. */
export function* placesIn(volume: string, records: Uint8Array): Iterable<BlobPlace & { hash: string }> {
  const view = viewOf(records);
  for (let at = 0; at < records.length; at += RECORD_SIZE) {
    yield Object.assign(readRecord(view, at, volume), { hash: toHex(records.subarray(at, at + FIELD.offset)) });
  }
}
