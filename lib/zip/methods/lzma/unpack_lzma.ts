import { viewOf } from "../../../base/bytes.ts";
import { badData, PackedInput } from "../packed_input.ts";
import { Dictionary } from "./dictionary.ts";
import { LzmaDecoder } from "./lzma_decoder.ts";

const SETTINGS_SIZE = 5;

/** An entry starts with two bytes for the packer's version, two for the length of the settings, and the settings. */
export async function* unpackLzma(packed: AsyncIterable<Uint8Array>, size: number): AsyncGenerator<Uint8Array> {
  const input = new PackedInput(packed);
  const header = viewOf(await input.take(4 + SETTINGS_SIZE));
  if (header.getUint16(2, true) !== SETTINGS_SIZE) throw badData("its LZMA header is not valid");
  const dictionary = new Dictionary(header.getUint32(5, true), size);
  yield* new LzmaDecoder(dictionary, header.getUint8(4)).unpack(input, size);
}
