import { toUtf8 } from "../runtime/bytes.ts";
import { type FileOptions, openFile } from "./open_file.ts";

/** Options of {@link writeText}. */
export interface WriteTextOptions extends FileOptions {
  /** Adds to the end instead of replacing. */
  append?: boolean;
  /** For a new file, before the umask. Defaults to 0o666. */
  permissions?: number;
}

/**
 * Writes text as UTF-8, in place. Where a reader must never see half of it, use `writeAtomic`. Needs `--allow-write` for
 * the path.
 *
 * @example
 * ```ts
 * import { writeText } from "zipkeep/io";
 *
 * await writeText("run.log", "started\n", { append: true });
 * ```
 */
export async function writeText(path: string, text: string, options: WriteTextOptions = {}): Promise<void> {
  const file = await openFile(path, { ...options, mode: options.append ? "append" : "write" });
  try {
    await file.write(toUtf8(text));
  } finally {
    await file.close();
  }
}
