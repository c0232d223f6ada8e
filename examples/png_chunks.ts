// Lists the chunks of a PNG image, without holding it in memory.
//
//     deno run --allow-read=data examples/png_chunks.ts data/image.png

import { argv } from "node:process";
import { BufferedReader, decodeCharset, openFile } from "../io.ts";

const SIGNATURE = 0x89504e470d0a1a0an;
const CRC_LENGTH = 4;

await using reader = new BufferedReader((await openFile(argv[2])).readable);
if (await reader.readField("u64be") !== SIGNATURE) throw new Error(`${argv[2]} is not a PNG image`);
while (!await reader.atEnd()) {
  const length = await reader.readField("u32be");
  console.log(`${decodeCharset(await reader.read(4), "ascii")} ${length}`);
  await reader.skip(length + CRC_LENGTH);
}
