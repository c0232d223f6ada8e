import { badData, type PackedInput } from "../packed_input.ts";

/** Probabilities are those of a 0 bit, in 2048ths. */
const CERTAIN = 2048;
const SIGN = 1 << 31;

export function evenOdds(count: number): Uint16Array {
  return new Uint16Array(count).fill(CERTAIN / 2);
}

/**
 * Turns packed bytes into bits. It does not check for the input's end, which its caller does after each stretch.
 *
 * `range` and `code` are unsigned, but are kept as signed 32-bit numbers, which runtimes handle much faster. Flipping
 * the sign bit of two such numbers makes them compare as unsigned ones.
 */
export class RangeDecoder {
  #range = -1;
  #code = 0;

  /** `start` is the first five bytes of the stream. */
  constructor(private readonly input: PackedInput, start: Uint8Array) {
    if (start[0] !== 0) throw badData("it is not valid LZMA");
    for (const byte of start) this.#code = this.#code << 8 | byte;
  }

  /** Decodes one bit by the probability `odds[at]`, and moves that towards what was found. */
  bit(odds: Uint16Array, at: number): number {
    const chance = odds[at];
    const bound = Math.imul(this.#range >>> 11, chance);
    let bit = 0;
    if ((this.#code ^ SIGN) < (bound ^ SIGN)) {
      this.#range = bound;
      odds[at] = chance + (CERTAIN - chance >> 5);
    } else {
      this.#range = this.#range - bound | 0;
      this.#code = this.#code - bound | 0;
      odds[at] = chance - (chance >> 5);
      bit = 1;
    }
    if (this.#range >>> 24 === 0) this.#shift();
    return bit;
  }

  /** A number of `width` bits, highest first. Each bit's probability depends on the bits before it. */
  tree(odds: Uint16Array, base: number, width: number): number {
    let node = 1;
    for (let left = width; left > 0; left--) node = node << 1 | this.bit(odds, base + node);
    return node - (1 << width);
  }

  /** The same, lowest bit first. */
  reversedTree(odds: Uint16Array, base: number, width: number): number {
    let value = 0;
    for (let place = 0, node = 1; place < width; place++) {
      const bit = this.bit(odds, base + node);
      node = node << 1 | bit;
      value |= bit << place;
    }
    return value;
  }

  /** A number whose bits are all as likely to be 0 as 1. */
  plain(width: number): number {
    let value = 0;
    for (let left = width; left > 0; left--) {
      this.#range >>>= 1;
      const bit = (this.#code ^ SIGN) >= (this.#range ^ SIGN) ? 1 : 0;
      if (bit) this.#code = this.#code - this.#range | 0;
      value = value << 1 | bit;
      if (this.#range >>> 24 === 0) this.#shift();
    }
    return value;
  }

  #shift(): void {
    this.#range <<= 8;
    this.#code = this.#code << 8 | this.input.bytes[this.input.at++];
  }
}
