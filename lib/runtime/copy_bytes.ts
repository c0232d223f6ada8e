type Globals = {
  Buffer?: { from(buffer: ArrayBufferLike, start: number, length: number): { fill(bytes: Uint8Array): unknown } };
};

const NodeBuffer = "Deno" in globalThis || "Bun" in globalThis ? undefined : (globalThis as Globals).Buffer;

const WORTH_A_VIEW = 4096;

/** For bytes that do not overlap. With shared memory, Node's `set` copies a byte at a time, and its `fill` does not. */
export function copyBytes(source: Uint8Array, target: Uint8Array, at: number): void {
  if (!NodeBuffer || source.length < WORTH_A_VIEW || at + source.length > target.length) target.set(source, at);
  else NodeBuffer.from(target.buffer, target.byteOffset + at, source.length).fill(source);
}
