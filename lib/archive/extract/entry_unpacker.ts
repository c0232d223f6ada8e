import { MiB } from "../../base/bytes.ts";
import { throwIfFatal } from "../../base/errors.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { type Batch, Batcher, costOfFiles } from "../../tasks/batcher.ts";
import { joinRanges, roomFor } from "../../tasks/join_ranges.ts";
import type { Pace } from "../../tasks/operation.ts";
import { Pipeline, SLOT_SIZE } from "../../tasks/pipeline.ts";
import type { Wait } from "../../tasks/wait.ts";
import { WorkerPool } from "../../tasks/worker_pool.ts";
import { sizeMayHaveWrapped } from "../../zip/read/wrapped_fields.ts";
import type { PlacedEntry, StoredEntry, ZipEntry } from "../../zip/read/zip_entry.ts";
import { internalsOf, type ZipReader } from "../../zip/read/zip_reader.ts";
import { type Outcome, unpackEntries, type Use, useContent } from "./unzip_tasks.ts";

/**
 * An entry that unpacks to more than this stays on the calling thread, since a worker cannot be interrupted within an
 * entry.
 */
const MAX_BATCHED_SIZE = 64 * MiB;

interface Request {
  entry: PlacedEntry;
  use: Use;
  onDone: (outcome: Outcome) => void;
}

/** Where each entry of a batch starts in its slot. Undefined if the batch could not be read. */
type Loaded = { starts: number[]; spellings: Uint8Array[] } | undefined;

/** Unpacks and checks entries: small ones in batches on the pool, large ones as a stream on the calling thread. */
export class EntryUnpacker {
  readonly #pool: WorkerPool;
  readonly #batcher: Batcher<Request, Outcome | undefined, Loaded>;
  readonly #running = new Set<Promise<unknown>>();

  constructor(
    private readonly runtime: Runtime,
    private readonly reader: ZipReader,
    private readonly pace: Pace,
    maxThreads: number | undefined,
  ) {
    this.#pool = new WorkerPool(runtime, maxThreads);
    this.#batcher = new Batcher(new Pipeline(this.#pool.maxThreads), {
      load: (batch) => this.#load(batch),
      start: (batch, loaded) => this.#unpack(batch, loaded),
      finish: ({ entry, use, onDone }, outcome) => {
        // The batch could not be read. Its entries are now read one by one, so that only those in the bad part are
        // lost.
        if (!outcome) return this.#stream(entry, use).then(onDone);
        pace.bytes += entry.size;
        onDone(outcome);
      },
    });
  }

  get threads(): number {
    return this.#pool.threads;
  }

  add(listed: ZipEntry, use: Use, onDone: Request["onDone"]): Wait {
    const entry = listed as PlacedEntry;
    const length = entry.limit - entry.offset;
    // An entry with no bytes of its own overlaps another or lies outside the archive, so its offset must not go into a
    // batch's reads.
    if (length === 0 || roomFor(length) > SLOT_SIZE || entry.size > MAX_BATCHED_SIZE || sizeMayHaveWrapped(entry)) {
      return this.#stream(entry, use).then(onDone);
    }
    return this.#batcher.add({ entry, use, onDone }, { room: roomFor(length), bytes: entry.size });
  }

  drain(): Promise<void> {
    return this.#batcher.drain();
  }

  /** After a failure it lets running batches end, so that none leaves a half-written file. */
  async close(): Promise<void> {
    await Promise.allSettled(this.#running);
    await this.#pool.close();
  }

  async #load({ items, slot }: Batch<Request>): Promise<Loaded> {
    const { source, passwordSpellings } = internalsOf(this.reader);
    const { reads, starts } = joinRanges(
      items.map(({ entry: { offset, limit } }) => ({ offset, length: limit - offset })),
    );
    try {
      for (const { offset, start, length } of reads) await source.read(offset, slot.subarray(start, start + length));
      return { starts, spellings: items.some(({ entry }) => entry.encryption) ? await passwordSpellings() : [] };
    } catch (error) {
      throwIfFatal(error);
    }
  }

  async #unpack(batch: Batch<Request>, loaded: Loaded): Promise<(Outcome | undefined)[]> {
    if (!loaded) return batch.items.map(() => undefined);
    const entries = batch.items.map(({ entry, use }, at) => ({ entry: movedTo(loaded.starts[at], entry), use }));
    const input = { slot: batch.slot, spellings: loaded.spellings, entries };
    const work = this.#pool.run(unpackEntries, input, costOfFiles(batch));
    this.#running.add(work);
    return await work.finally(() => this.#running.delete(work));
  }

  #stream(entry: PlacedEntry, use: Use): Promise<Outcome> {
    return useContent(this.runtime, use, () => this.#pacedContent(entry));
  }

  async *#pacedContent(entry: PlacedEntry): AsyncGenerator<Uint8Array> {
    const [[, data]] = this.reader.each([entry]);
    for await (const bytes of data) {
      yield bytes;
      this.pace.bytes += bytes.length;
      if (this.pace.due) await this.pace.breathe();
    }
  }
}

function movedTo(start: number, entry: PlacedEntry): StoredEntry {
  const { size, storedSize, method, encryption, crc32, checkByte, offset, limit } = entry;
  return { size, storedSize, method, encryption, crc32, checkByte, offset: start, limit: start + limit - offset };
}
