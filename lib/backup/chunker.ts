import type { ChunkerConfig } from "../repository/config.ts";
import { MiB, toUtf8 } from "../runtime/bytes.ts";
import type { Hashes } from "../runtime/runtime.ts";

/** A file up to this size is one chunk. */
const WHOLE_FILE = MiB;

// FastCDC's normalisation: a cut is unlikely before the normal size and likely after it.
const STRICT_MASK = -1 << 12;
const LOOSE_MASK = -1 << 15;

const gearTables = new Map<string, Int32Array>();

function gearTable(hashes: Hashes, seed: string): Int32Array {
  let table = gearTables.get(seed);
  if (!table) {
    table = new Int32Array(256).map((_, byte) => parseInt(hashes.sha256(toUtf8(`${seed}:${byte}`)).slice(0, 8), 16));
    gearTables.set(seed, table);
  }
  return table;
}

/** The position after the first byte in `from` to `to` where the rolling hash has no bit of `mask`, or -1. */
function findCut(gear: Int32Array, data: Uint8Array, from: number, to: number, mask: number): number {
  let hash = 0;
  // The hash depends on the last 32 bytes, and must not depend on where the search starts.
  for (let at = from - 32; at < from; at++) hash = (hash << 1) + gear[data[at]] | 0;
  for (let at = from; at < to; at++) {
    hash = (hash << 1) + gear[data[at]] | 0;
    if ((hash & mask) === 0) return at + 1;
  }
  return -1;
}

/**
 * Where the chunks in `data` end. Unless `data` reaches the file's `end`, the bytes after the last cut belong to a
 * chunk that goes on, and must start the next call's data.
 */
export function cutChunks(
  hashes: Hashes,
  { seed, min, normal, max }: ChunkerConfig,
  data: Uint8Array,
  holds: { start: boolean; end: boolean },
): number[] {
  if (holds.start && holds.end && data.length <= WHOLE_FILE) return data.length === 0 ? [] : [data.length];
  const gear = gearTable(hashes, seed);
  const cuts: number[] = [];
  for (let start = 0; start < data.length;) {
    const upTo = (size: number): number => Math.min(start + size, data.length);
    let cut = findCut(gear, data, upTo(min), upTo(normal), STRICT_MASK);
    if (cut < 0) cut = findCut(gear, data, upTo(normal), upTo(max), LOOSE_MASK);
    if (cut < 0 && start + max > data.length && !holds.end) break;
    cuts.push(start = cut < 0 ? upTo(max) : cut);
  }
  return cuts;
}
