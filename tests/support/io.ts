import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export async function inFolder(work: (dir: string) => unknown): Promise<void> {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), "zipkeep-io-")));
  try {
    await work(dir);
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

export function noise(seed: number, length: number): Uint8Array {
  return new Uint8Array(length).map(() => (seed = Math.imul(seed, 1664525) + 1013904223) >>> 24);
}

export async function* inPieces(bytes: Uint8Array, size: number): AsyncGenerator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}
