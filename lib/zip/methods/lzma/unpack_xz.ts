// An xz stream is a header, blocks, an index of those, and a footer. Its own checksums are passed over, since the zip's
// CRC-32 or authentication code covers the same bytes.

import { equalBytes, viewOf } from "../../../base/bytes.ts";
import { ZipkeepError } from "../../../base/errors.ts";
import { badData, PackedInput } from "../packed_input.ts";
import { Dictionary } from "./dictionary.ts";
import { LzmaDecoder } from "./lzma_decoder.ts";

const SIGNATURE = Uint8Array.of(0xfd, 0x37, 0x7a, 0x58, 0x5a, 0);
const HEADER_SIZE = 12;
const FOOTER_SIZE = 12;
const CRC_SIZE = 4;
const PADDING = new Uint8Array(4);
const LZMA2_FILTER = 0x21;
/** The filters from delta to RISC-V, which rearrange the data before LZMA2 packs it. */
const OTHER_FILTERS = { first: 3, last: 11 };

/** The first byte of an LZMA2 chunk. From `packed` on, each of these resets all that the one before it does. */
const CHUNK = { end: 0, firstStored: 1, stored: 2, packed: 0x80, newState: 0xa0, newSettings: 0xc0, first: 0xe0 };

export async function* unpackXz(packed: AsyncIterable<Uint8Array>, size: number): AsyncGenerator<Uint8Array> {
  const input = new PackedInput(packed);
  let dictionary: Dictionary | undefined;
  do {
    const header = await input.take(HEADER_SIZE);
    if (!equalBytes(header.subarray(0, SIGNATURE.length), SIGNATURE)) throw badData("it is not valid xz");
    const checkType = header[7] & 15;
    const checkSize = checkType === 0 ? 0 : 4 << Math.floor((checkType - 1) / 3);
    while (true) {
      // A block starts with the length of its header, and the index with a zero.
      const [words] = await input.take(1);
      if (words === 0) break;
      const stated = await readBlockHeader(input, 4 * words + 3);
      if (!dictionary || dictionary.bytes.length < Math.min(stated, size)) dictionary = new Dictionary(stated, size);
      yield* unpackChunks(input, dictionary);
      await input.take(paddingAfter(input) + checkSize);
    }
    for (let numbers = 2 * await readNumber(input); numbers > 0; numbers--) await readNumber(input);
    await input.take(paddingAfter(input) + CRC_SIZE + FOOTER_SIZE);
    while (await input.startsWith(PADDING)) await input.take(PADDING.length);
  } while (await input.startsWith(SIGNATURE));
}

/** Returns the size of the block's dictionary. */
async function readBlockHeader(input: PackedInput, length: number): Promise<number> {
  const end = input.position + length;
  const [flags] = await input.take(1);
  // The block may state its packed and its unpacked size.
  for (const flag of [0x40, 0x80]) if (flags & flag) await readNumber(input);
  const [filter, settingsSize, sizeCode] = await input.take(3);
  if (flags & 3 && filter >= OTHER_FILTERS.first && filter <= OTHER_FILTERS.last) {
    throw new ZipkeepError(
      "unsupported",
      "its xz data has a delta or BCJ filter, which zipkeep cannot read; try 7-Zip",
    );
  }
  if (filter !== LZMA2_FILTER || settingsSize !== 1 || sizeCode > 40 || input.position > end) {
    throw badData("the header of an xz block is not valid");
  }
  await input.take(end - input.position);
  return (2 + (sizeCode & 1)) * 2 ** ((sizeCode >> 1) + 11);
}

/** A block holds LZMA2, which is a row of chunks that are either stored or packed with LZMA. */
async function* unpackChunks(input: PackedInput, dictionary: Dictionary): AsyncGenerator<Uint8Array> {
  let decoder: LzmaDecoder | undefined;
  for (let isFirst = true;; isFirst = false) {
    const [kind] = await input.take(1);
    if (kind === CHUNK.end) return;
    const startsOver = kind === CHUNK.firstStored || kind >= CHUNK.first;
    if ((isFirst && !startsOver) || (kind > CHUNK.stored && kind < CHUNK.packed)) throw badChunk();
    if (startsOver) [dictionary.total, decoder] = [0, undefined];
    const length = await readLength(input);
    if (kind < CHUNK.packed) {
      const bytes = await input.take(length);
      dictionary.append(bytes);
      yield bytes;
      continue;
    }
    const packedLength = await readLength(input);
    if (kind >= CHUNK.newSettings) decoder = new LzmaDecoder(dictionary, await readSettings(input));
    else if (!decoder) throw badChunk();
    else if (kind >= CHUNK.newState) decoder = new LzmaDecoder(dictionary, decoder.properties);
    const end = input.position + packedLength;
    yield* decoder.unpack(input, (kind & 0x1f) * 2 ** 16 + length);
    if (input.position !== end) throw badChunk();
  }
}

/** LZMA2 allows four bits of context for literals. With more, each tiny chunk could ask for megabytes of tables. */
async function readSettings(input: PackedInput): Promise<number> {
  const [properties] = await input.take(1);
  if (properties % 9 + Math.floor(properties / 9) % 5 > 4) throw badChunk();
  return properties;
}

function badChunk(): ZipkeepError {
  return badData("an LZMA2 chunk is not valid");
}

async function readLength(input: PackedInput): Promise<number> {
  return viewOf(await input.take(2)).getUint16(0) + 1;
}

/** Seven bits in each byte, lowest first. The eighth says that more follow. */
async function readNumber(input: PackedInput): Promise<number> {
  for (let value = 0, shift = 0; shift < 63; shift += 7) {
    const [byte] = await input.take(1);
    value += (byte & 0x7f) * 2 ** shift;
    if (byte < 0x80) return value;
  }
  throw badData("a number in the xz stream is too long");
}

/** Each part of a stream is padded to a multiple of four bytes. */
function paddingAfter({ position }: PackedInput): number {
  return -position & 3;
}
