import { Pace, type Problem } from "../runtime/operation.ts";
import { entryProblem, prepareToUnpack, type ReadZipOptions, withSelection } from "./open_selection.ts";

/** What {@link testZip} found. */
export interface TestZipResult {
  /** Files and symlinks that are sound. */
  files: number;
  bytes: number;
  problems: Problem[];
}

/**
 * Unpacks a zip without writing it, and checks each entry's size and CRC-32 or authentication code.
 *
 * On Deno it needs `--allow-read` for a path and `--allow-net` for a URL.
 *
 * @example
 * ```ts
 * import { testZip } from "zipkeep";
 *
 * const emptyZip = Uint8Array.of(0x50, 0x4b, 5, 6, ...new Uint8Array(18));
 * console.log((await testZip(emptyZip)).problems);
 * ```
 */
export function testZip(input: string | Uint8Array, options: ReadZipOptions = {}): Promise<TestZipResult> {
  return withSelection(input, options, async (selection) => {
    const { reader, entries, problems } = selection;
    const pace = new Pace(options);
    pace.totalBytes = await prepareToUnpack(selection, options);
    for (const [{ path, type }, data] of reader.each(entries)) {
      if (type === "folder") continue;
      try {
        for await (const bytes of data) {
          pace.bytes += bytes.length;
          if (pace.due) await pace.breathe();
        }
        pace.files++;
      } catch (error) {
        problems.push(entryProblem(path, error));
      }
      if (pace.due) await pace.breathe();
    }
    return { files: pace.files, bytes: pace.bytes, problems };
  });
}
