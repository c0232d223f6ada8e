// Prints the SHA-256 of each file, as sha256sum does.
//
//     deno run --allow-read=data examples/checksums.ts data/a.txt

import { argv } from "node:process";
import { ChecksumStream, openFile } from "../io.ts";

for (const path of argv.slice(2)) {
  await using file = await openFile(path);
  const checksum = new ChecksumStream();
  await file.readable.pipeThrough(checksum).pipeTo(new WritableStream());
  console.log(`${checksum.digest}  ${path}`);
}
