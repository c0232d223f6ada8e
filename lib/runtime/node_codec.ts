import { badDeflate, codeOf, reasonOf } from "./errors.ts";
import { stream, zlib } from "./node_builtins.ts";
import { reusing, STREAM_CHUNK, SYNC_FLUSH } from "./reused_zlib.ts";
import type { Codec } from "./runtime.ts";

/** One output buffer that usually suffices; the default would make many small ones and join them. */
function outputRoom(data: Uint8Array): number {
  return (data.length >>> 1) + 256;
}

const plainCodec: Codec = {
  name: "native",
  deflate: (data, level) => zlib().deflateRawSync(data, { level, chunkSize: outputRoom(data) }),
  deflateOpen: (data, level) =>
    zlib().deflateRawSync(data, { level, chunkSize: outputRoom(data), finishFlush: SYNC_FLUSH }),
  inflate(data: Uint8Array, size: number): Uint8Array {
    let output: Uint8Array;
    try {
      output = zlib().inflateRawSync(data, { chunkSize: size + 64, maxOutputLength: size + 1 });
    } catch (error) {
      throw badDeflate(codeOf(error) === "ERR_BUFFER_TOO_LARGE" ? "longer than stated" : reasonOf(error));
    }
    if (output.length !== size) throw badDeflate("not the stated length");
    return output;
  },
  async *inflateStream(source: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    const inflater = zlib().createInflateRaw({ chunkSize: STREAM_CHUNK });
    const input = stream().Readable.from(source, { objectMode: false });
    input.on("error", (error) => inflater.destroy(error)).pipe(inflater);
    try {
      yield* inflater;
    } catch (error) {
      throw codeOf(error)?.startsWith("Z_") ? badDeflate(reasonOf(error)) : error;
    } finally {
      input.destroy();
    }
  },
};

/** Deflate through `node:zlib`, which all three runtimes implement natively. */
export const nodeCodec: Codec = { ...plainCodec, transient: reusing(plainCodec) };
