import type { Method } from "./method.ts";

export const lzma: Method = {
  name: "lzma",
  number: 14,
  async *decodeStream(_, packed, size): AsyncGenerator<Uint8Array> {
    yield* (await import("./lzma/unpack_lzma.ts")).unpackLzma(packed, size);
  },
};
