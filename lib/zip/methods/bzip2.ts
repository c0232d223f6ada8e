import { KiB, MiB, toUtf8 } from "../../base/bytes.ts";
import type { Method } from "./method.ts";
import { badData, endsEarly, PackedInput } from "./packed_input.ts";

/** Reads so many bits. Null skips to the next whole byte. */
type ReadBits = (count: number | null) => number;

/**
 * The decoder inside unbzip2-stream, which works a block at a time. The package's own stream is not used, since it
 * gathers a block's output, which can be 45 MB, in an array of numbers.
 */
interface BlockDecoder {
  /** Reads a stream's header, and returns its block size in units of 100,000 bytes. */
  header(bits: ReadBits): number;
  /** Returns the stream's checksum so far, or null at its end. */
  decompress(bits: ReadBits, put: (byte: number) => void, work: Int32Array, size: number, crc: number): number | null;
}

const SIGNATURE = toUtf8("BZh");
/** A block has up to 900,000 symbols of up to 20 bits each, and its tables. */
const MAX_PACKED_BLOCK = 2.5 * MiB;
const OUTPUT_CHUNK = 256 * KiB;

/** All entries share this, as it is in use only within one call of the decoder. */
let work: Int32Array | undefined;

export const bzip2: Method = {
  name: "bzip2",
  number: 12,
  async *decodeStream(_, packed, size): AsyncGenerator<Uint8Array> {
    // @ts-ignore: The package has no types, which tsc takes for an error and Deno does not.
    const decoder: BlockDecoder = (await import("@openpgp/unbzip2-stream/lib/bzip2.js")).default;
    const input = new PackedInput(packed);
    const bits = bitsOf(input);
    // Programs that pack on several threads write one stream after another.
    do {
      await input.fill(SIGNATURE.length + 1);
      const blockSize = 100_000 * orDamaged(() => decoder.header(bits));
      for (let crc: number | null = 0; crc !== null;) {
        await input.fill(MAX_PACKED_BLOCK);
        const chunks: Uint8Array[] = [];
        let [chunk, used] = [new Uint8Array(Math.min(size + 1, OUTPUT_CHUNK)), 0];
        const put = (byte: number): void => {
          if (--size < 0) throw badData("it is longer than stated");
          chunk[used++] = byte;
          if (used < chunk.length) return;
          chunks.push(chunk);
          [chunk, used] = [new Uint8Array(OUTPUT_CHUNK), 0];
        };
        const table = work ??= new Int32Array(900_000);
        crc = orDamaged((): number | null => decoder.decompress(bits, put, table, blockSize, crc!));
        yield* chunks;
        if (used > 0) yield chunk.subarray(0, used);
      }
    } while (await input.startsWith(SIGNATURE));
  },
};

function bitsOf(input: PackedInput): ReadBits {
  let [byte, left] = [0, 0];
  return (count) => {
    if (count === null) return left = 0;
    let value = 0;
    for (; count > left; left = 8) {
      value = value << left | byte & (1 << left) - 1;
      count -= left;
      if (input.at === input.bytes.length) throw endsEarly();
      byte = input.bytes[input.at++];
    }
    left -= count;
    return value << count | byte >> left & (1 << count) - 1;
  };
}

function orDamaged<Result>(step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    throw (error as Error).name === "Bzip2Error" ? badData("it is not valid bzip2") : error;
  }
}
