import { nativeRuntime } from "../runtime/detect.ts";
import { ZipkeepError } from "../runtime/errors.ts";
import { attempt } from "./attempt.ts";
import { lstatIfPresent } from "./file_helpers.ts";
import { type FileOptions, openFile } from "./open_file.ts";
import { writeAtomic } from "./write_atomic.ts";

/** Options of {@link copyFile}. */
export interface CopyFileOptions extends FileOptions {
  /** Without it, a target that exists throws `exists`. */
  overwrite?: boolean;
}

/**
 * Copies a file with its permissions and mtime. The copy appears whole or not at all. Needs `--allow-read` for `from`,
 * and `--allow-read` and `--allow-write` for the folder of `to`.
 *
 * @example
 * ```ts
 * import { copyFile, writeText } from "zipkeep/io";
 *
 * await writeText("notes.txt", "hello");
 * await copyFile("notes.txt", "notes.bak", { overwrite: true });
 * ```
 */
export function copyFile(from: string, to: string, options: CopyFileOptions = {}): Promise<void> {
  const { runtime = nativeRuntime, signal, overwrite } = options;
  return attempt(`cannot copy ${from} to ${to}`, async () => {
    if (!overwrite && lstatIfPresent(runtime.files, to)) {
      throw new ZipkeepError("exists", `${to} already exists; set overwrite to replace it`);
    }
    const source = await openFile(from, { runtime, signal });
    try {
      const { mode, mtime } = await source.stat();
      await writeAtomic(to, source.readable, { runtime, signal, permissions: mode & 0o777, mtime });
    } finally {
      await source.close();
    }
  });
}
