import type { Damage, Repository } from "../repository/repository.ts";
import { type BlobPlace, CHECKSUM_LENGTH } from "../repository/volume_format.ts";
import { placesIn, readVolumeIndex, volumeObject } from "../repository/volume_reader.ts";
import { fromUtf8, MiB } from "../runtime/bytes.ts";
import { reasonOf, throwIfFatal } from "../runtime/errors.ts";
import type { Pace } from "../runtime/operation.ts";
import { Pipeline, SLOT_SIZE } from "../runtime/pipeline.ts";
import type { WorkerPool } from "../runtime/worker_pool.ts";
import type { StoredObject } from "../storage/storage.ts";
import { BlobBatch, type SlotBlob } from "./blob_batch.ts";
import { checkBlobs } from "./verify_tasks.ts";

export const copyKey = ({ volume, offset }: BlobPlace): string => `${volume}@${offset}`;

/** Reads volumes and notes what in them is damaged. */
export class VolumeChecker {
  readonly damage: Damage[] = [];
  /** By {@link copyKey}. */
  readonly badCopies = new Set<string>();
  blobsChecked = 0;
  readonly #pipeline: Pipeline;
  readonly #buffer = new Uint8Array(MiB);

  constructor(private readonly repo: Repository, private readonly pool: WorkerPool, private readonly pace: Pace) {
    this.#pipeline = new Pipeline(pool.jobs);
  }

  /** Checks a random `share` of the blobs. With a share of 1, it checks every byte of the volume. */
  async check(volume: StoredObject, share: number): Promise<void> {
    const object = volumeObject(volume.name);
    const badBefore = this.badCopies.size;
    const checksum = this.repo.runtime.hashes.createSha256();
    let summed = 0;
    let failure: string | undefined;
    // It keeps pace with the blobs, so the disk is read once and the second read comes from its cache.
    const sumUpTo = async (end: number): Promise<void> => {
      while (share === 1 && summed < end && !failure) {
        const part = this.#buffer.subarray(0, Math.min(MiB, end - summed));
        await this.repo.storage.readRange(object, summed, part).catch((error) => {
          throwIfFatal(error);
          failure = reasonOf(error);
        });
        checksum.update(part);
        summed += part.length;
      }
    };

    let [batch, blobs, places] = [new BlobBatch(), [] as SlotBlob[], [] as BlobPlace[]];
    const dispatch = async (): Promise<void> => {
      const sent = places;
      // Only the manifest page of an enormous file outgrows a slot.
      const slot = sent[0].length > SLOT_SIZE ? undefined : this.#pipeline.takeSlot();
      const input = { slot: slot ?? new Uint8Array(sent[0].length), blobs };
      await batch.load(this.repo, input.slot);
      await this.#pipeline.add(slot, this.pool.run(checkBlobs, input, batch.size), (bad) => {
        for (const at of bad) this.badCopies.add(copyKey(sent[at]));
        this.blobsChecked += sent.length;
        for (const { length } of sent) this.pace.bytes += length;
      });
      [batch, blobs, places] = [new BlobBatch(), [], []];
      await sumUpTo(sent.at(-1)!.offset);
      if (this.pace.due) await this.pace.breathe();
    };
    // Evenly spaced from a random start, so that a small volume is not passed over more often than its share says.
    let credit = Math.random();
    for (const place of placesIn(volume.name, await readVolumeIndex(this.repo, volume))) {
      if ((credit += share) < 1) continue;
      credit--;
      if (places.length > 0 && (batch.isFull || places.length >= 1024 || !batch.fits([place]))) await dispatch();
      blobs.push(batch.add(place.hash, place));
      places.push(place);
    }
    if (places.length > 0) await dispatch();
    await sumUpTo(volume.size - CHECKSUM_LENGTH);
    await this.#pipeline.drain();

    if (this.badCopies.size > badBefore) failure ??= `${object} holds content that does not match its SHA-256`;
    if (share === 1 && !failure) {
      const stated = new Uint8Array(CHECKSUM_LENGTH);
      await this.repo.storage.readRange(object, summed, stated);
      if (fromUtf8(stated) !== checksum.digest()) {
        failure = `${object} does not match its checksum: its zip headers are damaged`;
      }
    }
    if (failure) this.damage.push({ object, message: failure });
  }
}
