import { decodeBlob } from "../repository/blob.ts";
import { codeOf } from "../runtime/errors.ts";
import type { Task } from "../runtime/worker_pool.ts";
import type { SlotBlob } from "./blob_batch.ts";

/** Returns the positions in `blobs` of those that fail their check. */
export const checkBlobs: Task<{ slot: Uint8Array; blobs: SlotBlob[] }, number[]> = {
  name: "check-blobs",
  run: (runtime, { slot, blobs }) =>
    blobs.flatMap((blob, at) => {
      try {
        decodeBlob(runtime, slot.subarray(blob.start, blob.start + blob.length), blob);
        return [];
      } catch (error) {
        if (codeOf(error) !== "damaged") throw error;
        return at;
      }
    }),
};

export const verifyTasks = [checkBlobs];
