import { attempt } from "./attempt.ts";
import { decodeChunks, type TextOptions } from "./decode_text_stream.ts";
import { type FileOptions, openFile } from "./open_file.ts";
import { chunksOf } from "./stream_input.ts";

/**
 * Reads a whole text file, by byte-order mark or named charset. Line ends stay as they are. Needs `--allow-read` for the
 * path.
 *
 * @example
 * ```ts
 * import { readText, writeAtomic } from "zipkeep/io";
 *
 * await writeAtomic("old.txt", Uint8Array.of(0x63, 0x61, 0x66, 0xe9));
 * console.log(await readText("old.txt", { encoding: "windows-1252" }));
 * ```
 */
export function readText(path: string, options: FileOptions & TextOptions = {}): Promise<string> {
  return attempt(`cannot read ${path}`, async () => {
    const file = await openFile(path, { ...options, mode: "read" });
    try {
      let text = "";
      for await (const part of decodeChunks(chunksOf(file.readable), options)) text += part;
      return text;
    } finally {
      await file.close();
    }
  });
}
