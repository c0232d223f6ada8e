// Converts a text file of any size to UTF-8 with Unix line ends. The output appears whole or not at all.
//
//     deno run --allow-read=data,out --allow-write=out examples/to_utf8.ts data/old.txt shift_jis out/new.txt

import { argv } from "node:process";
import { openFile, readLines, writeAtomic } from "../io.ts";

const [from, encoding, to] = argv.slice(2);

async function* converted(): AsyncGenerator<string> {
  await using file = await openFile(from);
  for await (const line of readLines(file.readable, { encoding })) yield `${line}\n`;
}

await writeAtomic(to, converted());
