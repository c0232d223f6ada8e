import { formatSize } from "../base/units.ts";
import { codeOf, toZipkeepError, ZipkeepError } from "../base/errors.ts";
import type { Problem } from "../tasks/operation.ts";
import { isPlainPath } from "../zip/plain_path.ts";
import type { ZipEntry } from "../zip/read/zip_entry.ts";
import { internalsOf, ZipReader } from "../zip/read/zip_reader.ts";
import { selectEntries } from "./extract/select_entries.ts";
import type { ReadZipOptions } from "./read_zip_options.ts";

export interface OpenSelection {
  reader: ZipReader;
  entries: ZipEntry[];
  problems: Problem[];
}

const MIN_OUTPUT_LIMIT = 64 * 2 ** 30;
const PASSWORD_TRIALS = 8;

/** Drops `.` and doubled slashes. It keeps `..` and a leading slash, which make it another path. */
export function tidyPath(path: string): string {
  if (isPlainPath(path)) return path;
  return (path.startsWith("/") ? "/" : "") + path.split("/").filter((part) => part !== "" && part !== ".").join("/");
}

export async function withSelection<Result>(
  input: string | Uint8Array,
  options: ReadZipOptions,
  work: (selection: OpenSelection) => Result | Promise<Result>,
): Promise<Result> {
  const reader = await ZipReader.open(input, options);
  internalsOf(reader).guessesCodePage = true;
  try {
    const entries = selectEntries(reader, options);
    const problems: Problem[] = reader.damage ? [{ path: "the archive", kind: "damaged", message: reader.damage }] : [];
    return await work({ reader, entries, problems });
  } catch (error) {
    throw toZipkeepError(error);
  } finally {
    await reader.close();
  }
}

/** Checks the output limit and the password before anything is written. Returns the bytes to unpack. */
export async function prepareToUnpack({ reader, entries }: OpenSelection, options: ReadZipOptions): Promise<number> {
  // Reading an entry fails once it outgrows its stated size, so the sum of those sizes bounds the output. An entry
  // whose size has wrapped around may use what that leaves of the limit.
  const bytes = entries.reduce((total, { size }) => total + size, 0);
  const { maxOutput = Math.max(MIN_OUTPUT_LIMIT, 100 * reader.size) } = options;
  if (!(bytes <= maxOutput)) {
    const sizes = `${formatSize(bytes)}, over the limit of ${formatSize(maxOutput)}`;
    throw new ZipkeepError("limit", `the archive unpacks to ${sizes}; if you trust it, raise --max-output`);
  }
  internalsOf(reader).spareOutput = maxOutput - bytes;
  let refusal: unknown;
  const encrypted = entries.filter(({ encryption, type }) => encryption && type !== "folder");
  for (const [, data] of reader.each(encrypted.slice(0, PASSWORD_TRIALS))) {
    try {
      // A wrong password may pass the check in the entry's header by chance. The second read reaches the end of a small
      // entry, where its checksum shows that.
      await data.next();
      await data.next();
      return bytes;
    } catch (error) {
      if (codeOf(error) === "wrong-password") refusal = error;
      else if (codeOf(error) !== "damaged" && codeOf(error) !== "unsupported") throw error;
    } finally {
      await data.return(undefined);
    }
  }
  if (refusal) throw refusal;
  return bytes;
}
