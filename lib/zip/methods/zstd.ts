import { KiB, MiB } from "../../base/bytes.ts";
import { runtimeFailure, ZipkeepError } from "../../base/errors.ts";
import type { Method } from "./method.ts";
import { badData, endsEarly } from "./packed_input.ts";

/** The calls of libzstd, as zstddec compiles it to WebAssembly. Pointers are offsets into `memory`. */
interface Libzstd {
  memory: { buffer: ArrayBuffer };
  malloc(size: number): number;
  free(pointer: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  /** Returns 0 at the end of a frame, more within one, and an error's number with a minus sign. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

/** TypeScript describes WebAssembly only together with a browser's globals. */
declare const WebAssembly: { Instance: new (module: object, imports: object) => { exports: Libzstd } };

const CHUNK = 128 * KiB;
/** libzstd describes a buffer by three numbers of 32 bits: its address, its size, and how much of it is done. */
const BUFFER_FIELDS = 12;
const WINDOW_TOO_LARGE = -16;
const OUT_OF_MEMORY = -64;
/** WebAssembly's memory never shrinks, so an instance that has grown past this is not kept for the next entry. */
const MAX_SPARE_MEMORY = 32 * MiB;

let compiled: Promise<object> | undefined;
let spare: Libzstd | undefined;

export const zstd: Method = {
  name: "zstd",
  number: 93,
  async *decodeStream(_, packed): AsyncGenerator<Uint8Array> {
    const library = await borrowInstance();
    const context = library.ZSTD_createDCtx();
    const fields = library.malloc(2 * BUFFER_FIELDS + 2 * CHUNK);
    const [input, output] = [fields + 2 * BUFFER_FIELDS, fields + 2 * BUFFER_FIELDS + CHUNK];
    // Views are made anew for each use, since they go stale when the memory grows.
    const heap = (): Uint8Array => new Uint8Array(library.memory.buffer);
    const buffers = (): Uint32Array => new Uint32Array(library.memory.buffer, fields, 6);
    try {
      let status = 1;
      for await (const bytes of packed) {
        for (let at = 0; at < bytes.length; at += CHUNK) {
          const piece = bytes.subarray(at, at + CHUNK);
          heap().set(piece, input);
          for (let read = 0, written = 0; read < piece.length || (written === CHUNK && status > 0);) {
            buffers().set([input, piece.length, read, output, CHUNK, 0]);
            status = library.ZSTD_decompressStream(context, fields + BUFFER_FIELDS, fields);
            if (status < 0) throw failureOf(status);
            [, , read, , , written] = buffers();
            if (written > 0) yield heap().slice(output, output + written);
          }
        }
      }
      if (status !== 0) throw endsEarly();
    } finally {
      library.ZSTD_freeDCtx(context);
      library.free(fields);
      if (library.memory.buffer.byteLength <= MAX_SPARE_MEMORY) spare = library;
    }
  },
};

function failureOf(status: number): ZipkeepError {
  if (status === OUT_OF_MEMORY) return runtimeFailure("unpack zstd", new RangeError("out of memory"));
  if (status !== WINDOW_TOO_LARGE) return badData("it is not valid zstd");
  return new ZipkeepError("unsupported", "its zstd window is over the limit of 128 MiB; if you trust it, try 7-Zip");
}

/** Each stream has an instance to itself, so that one which is never finished leaves nothing behind. */
async function borrowInstance(): Promise<Libzstd> {
  try {
    const module = await (compiled ??= compile());
    const library = spare;
    spare = undefined;
    const imports = { env: { emscripten_notify_memory_growth(): void {} } };
    return library ?? new WebAssembly.Instance(module, imports).exports;
  } catch (error) {
    throw runtimeFailure("load the zstd decoder", error);
  }
}

/** Only zstddec's compiled module is used. Its own loop ignores libzstd's errors, and so never ends on damaged data. */
async function compile(): Promise<object> {
  const { ZSTDDecoder } = await import("zstddec/stream");
  const decoder = new ZSTDDecoder();
  const finishLoading = decoder._init;
  let module: object | undefined;
  decoder._init = (loaded) => {
    module = loaded.module;
    finishLoading(loaded);
  };
  await decoder.init();
  if (!module) throw new Error("another part of this program has started zstddec/stream first");
  return module;
}
