import { decodeName } from "../../base/names.ts";
import { decodeTypedText, readTypedFile, readTypedInput } from "../../io/text/typed_file.ts";
import type { Runtime } from "../../runtime/runtime.ts";

/**
 * The paths in a list: one a line, or separated by NUL as `find -print0` writes them. `-` is standard input. A line that
 * starts with `#` is a comment, and blanks at the ends of a line are a mistake, unless `exists` knows the line as it is.
 */
export async function readPathList(
  { files, host }: Runtime,
  file: string,
  exists: (path: string) => boolean,
): Promise<string[]> {
  const text = file === "-"
    ? await readTypedInput(host, "list of files", decodeList)
    : readTypedFile(files, file, "list of files", decodeList);
  if (text.includes("\0")) return text.split("\0").filter((path) => path.trim() !== "");
  return text.split("\n").filter((line) => line.trim() !== "")
    .map((line) => line === line.trim() || exists(line) ? line : line.trim())
    .filter((line) => !line.startsWith("#") || exists(line));
}

/** A NUL-separated list is exact: a carriage return in it belongs to a name. */
function decodeList(bytes: Uint8Array): string {
  const text = decodeTypedText(bytes);
  return text.includes("\0") ? decodeName(bytes) : text;
}
