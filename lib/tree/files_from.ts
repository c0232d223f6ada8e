import { readTypedFile } from "../io/typed_file.ts";
import type { Runtime } from "../runtime/runtime.ts";

/** The paths in a list: one a line, or separated by NUL as `find -print0` writes them. */
export function readFilesFrom(runtime: Runtime, file: string): string[] {
  const text = readTypedFile(runtime.files, file, "list of files");
  return text.split(text.includes("\0") ? "\0" : "\n").filter((line) => line.trim() !== "");
}
