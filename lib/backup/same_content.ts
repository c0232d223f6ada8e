import type { BlobIndex } from "../repository/blob_index.ts";
import { MAX_CHUNK } from "../repository/config.ts";
import type { FileRow } from "../repository/row.ts";
import type { Runtime } from "../runtime/runtime.ts";

let buffer: Uint8Array | undefined;

/** Whether the file on disk holds exactly the row's content. It reads no blob. */
export function sameContent({ files, hashes }: Runtime, index: BlobIndex, row: FileRow, diskPath: string): boolean {
  const handle = files.open(diskPath, "scan");
  try {
    if (handle.stat().size !== row.size) return false;
    let position = 0;
    return row.content.every((hash) => {
      const chunk = (buffer ??= new Uint8Array(MAX_CHUNK)).subarray(0, index.find(hash)?.size ?? row.size - position);
      position += handle.read(chunk, position);
      return hashes.sha256(chunk) === hash;
    }) && position === row.size;
  } finally {
    handle.close();
  }
}
