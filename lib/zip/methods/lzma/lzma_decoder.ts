import { KiB } from "../../../base/bytes.ts";
import { badData, endsEarly, type PackedInput } from "../packed_input.ts";
import type { Dictionary } from "./dictionary.ts";
import { evenOdds, RangeDecoder } from "./range_decoder.ts";

const OUTPUT_CHUNK = 256 * KiB;
/** More than the packed bytes that one literal or match can take. */
const INPUT_MARGIN = 64;
/** The state sums up what the last few steps were. Below `AFTER_MATCH`, the last one was a literal. */
const STATES = 12;
const AFTER_MATCH = 7;
const STATE_AFTER_LITERAL = [0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5];
/** Some probabilities are kept apart by the low bits of the position, of which there are at most four. */
const PHASES = 16;
const LITERAL_ODDS = 0x300;
const MIN_MATCH = 2;

/** The length of a match comes from one of three ranges, of 8, 8 and 256 values. */
class LengthDecoder {
  readonly #choice = evenOdds(2);
  readonly #short = evenOdds(PHASES * 8);
  readonly #medium = evenOdds(PHASES * 8);
  readonly #long = evenOdds(256);

  read(bits: RangeDecoder, phase: number): number {
    if (!bits.bit(this.#choice, 0)) return MIN_MATCH + bits.tree(this.#short, phase * 8, 3);
    if (!bits.bit(this.#choice, 1)) return MIN_MATCH + 8 + bits.tree(this.#medium, phase * 8, 3);
    return MIN_MATCH + 16 + bits.tree(this.#long, 0, 8);
  }
}

/** What an LZMA stream has learned so far. In xz it lasts over several runs of range-coded data. */
export class LzmaDecoder {
  readonly #contextBits: number;
  readonly #literalPhaseMask: number;
  readonly #phaseMask: number;
  readonly #literals: Uint16Array;
  readonly #isMatch = evenOdds(STATES * PHASES);
  readonly #isRecent = evenOdds(STATES);
  /** For each state, whether a recent distance is older than the first, the second and the third. */
  readonly #isOlder = evenOdds(STATES * 3);
  readonly #isLong = evenOdds(STATES * PHASES);
  readonly #distanceSlots = evenOdds(4 * 64);
  readonly #nearDistances = evenOdds(128);
  readonly #lowDistanceBits = evenOdds(16);
  readonly #newLengths = new LengthDecoder();
  readonly #recentLengths = new LengthDecoder();
  /** The last four distances, newest first. */
  readonly #distances = new Uint32Array(4);
  #state = 0;
  /** What is left of a match that did not fit into the last chunk of output. */
  #matchLeft = 0;

  /** `properties` packs the three settings that LZMA calls lc, lp and pb into one byte. */
  constructor(private readonly dictionary: Dictionary, readonly properties: number) {
    if (properties >= 9 * 5 * 5) throw badData("its LZMA settings are not valid");
    const literalPhaseBits = Math.floor(properties / 9) % 5;
    this.#contextBits = properties % 9;
    this.#literalPhaseMask = (1 << literalPhaseBits) - 1;
    this.#phaseMask = (1 << Math.floor(properties / 45)) - 1;
    this.#literals = evenOdds(LITERAL_ODDS << this.#contextBits + literalPhaseBits);
  }

  /** Yields exactly `size` bytes from one run of range-coded data. An end marker after them is left unread. */
  async *unpack(input: PackedInput, size: number): AsyncGenerator<Uint8Array> {
    const { dictionary } = this;
    const bits = new RangeDecoder(input, await input.take(5));
    while (size > 0) {
      const margin = await input.fill(INPUT_MARGIN) ? INPUT_MARGIN : 0;
      const room = Math.min(dictionary.makeRoom(), size, OUTPUT_CHUNK);
      const start = dictionary.at;
      this.#decode(bits, input, input.bytes.length - margin, start + room);
      if (input.at > input.bytes.length) throw endsEarly();
      size -= dictionary.at - start;
      yield dictionary.bytes.slice(start, dictionary.at);
    }
    if (this.#matchLeft > 0) throw badData("it is longer than stated");
  }

  #decode(bits: RangeDecoder, input: PackedInput, inputEnd: number, outputEnd: number): void {
    const { dictionary } = this;
    while (dictionary.at < outputEnd && input.at <= inputEnd) {
      if (this.#matchLeft === 0) {
        const phase = dictionary.total & this.#phaseMask;
        if (!bits.bit(this.#isMatch, this.#state * PHASES + phase)) {
          dictionary.put(this.#literal(bits));
          continue;
        }
        this.#matchLeft = bits.bit(this.#isRecent, this.#state)
          ? this.#recentMatch(bits, phase)
          : this.#newMatch(bits, phase);
        // An end marker that comes too early fails here too, since it is a match with the greatest distance.
        if (!dictionary.reaches(this.#distances[0])) throw badData("a match reaches too far back");
      }
      const length = Math.min(this.#matchLeft, outputEnd - dictionary.at);
      dictionary.repeat(this.#distances[0], length);
      this.#matchLeft -= length;
    }
  }

  #literal(bits: RangeDecoder): number {
    const { dictionary } = this;
    const previous = dictionary.total > 0 ? dictionary.byteAt(0) : 0;
    const phase = dictionary.total & this.#literalPhaseMask;
    const base = LITERAL_ODDS * (phase << this.#contextBits | previous >> 8 - this.#contextBits);
    let node = 1;
    if (this.#state >= AFTER_MATCH) {
      // The byte that would have continued the match is a hint, for as long as the bits agree with it.
      for (let hint = dictionary.byteAt(this.#distances[0]); node < 0x100; hint <<= 1) {
        const expected = hint >> 7 & 1;
        const bit = bits.bit(this.#literals, base + (1 + expected << 8) + node);
        node = node << 1 | bit;
        if (bit !== expected) break;
      }
    }
    while (node < 0x100) node = node << 1 | bits.bit(this.#literals, base + node);
    this.#state = STATE_AFTER_LITERAL[this.#state];
    return node & 0xff;
  }

  /** Reads a match that uses one of the last four distances, and returns its length. */
  #recentMatch(bits: RangeDecoder, phase: number): number {
    const state = this.#state;
    let age = 0;
    while (age < 3 && bits.bit(this.#isOlder, state * 3 + age)) age++;
    if (age === 0 && !bits.bit(this.#isLong, state * PHASES + phase)) {
      this.#state = state < AFTER_MATCH ? 9 : 11;
      return 1;
    }
    this.#useDistance(this.#distances[age], age);
    this.#state = state < AFTER_MATCH ? 8 : 11;
    return this.#recentLengths.read(bits, phase);
  }

  /** Reads a match that states its distance, and returns its length. */
  #newMatch(bits: RangeDecoder, phase: number): number {
    const length = this.#newLengths.read(bits, phase);
    // The slot gives the distance's two highest bits, and how many more follow.
    const slot = bits.tree(this.#distanceSlots, Math.min(length - MIN_MATCH, 3) * 64, 6);
    const width = (slot >> 1) - 1;
    let distance = slot < 4 ? slot : (2 | slot & 1) << width;
    if (slot >= 14) distance |= bits.plain(width - 4) << 4 | bits.reversedTree(this.#lowDistanceBits, 0, 4);
    else if (slot >= 4) distance |= bits.reversedTree(this.#nearDistances, distance - slot, width);
    this.#useDistance(distance, 3);
    this.#state = this.#state < AFTER_MATCH ? 7 : 10;
    return length;
  }

  /** Makes `distance` the newest, and drops the one of that age. */
  #useDistance(distance: number, age: number): void {
    for (; age > 0; age--) this.#distances[age] = this.#distances[age - 1];
    this.#distances[0] = distance;
  }
}
