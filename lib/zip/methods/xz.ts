import type { Method } from "./method.ts";

export const xz: Method = {
  name: "xz",
  number: 95,
  async *decodeStream(_, packed, size): AsyncGenerator<Uint8Array> {
    yield* (await import("./lzma/unpack_xz.ts")).unpackXz(packed, size);
  },
};
