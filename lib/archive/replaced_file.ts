import { openByteSource } from "../io/streams/byte_source.ts";
import { lstatIfPresent } from "../io/files/file_helpers.ts";
import { formatCount, formatSize } from "../base/units.ts";
import { codeOf, reasonOf, throwIfFatal, ZipkeepError } from "../base/errors.ts";
import type { Problem } from "../tasks/operation.ts";
import { resolve } from "../runtime/paths.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { parentOf } from "../tree/path_order.ts";
import { searchDirectory } from "../zip/read/end_record.ts";
import { ZipReader } from "../zip/read/zip_reader.ts";
import { tidyPath } from "./open_selection.ts";
import type { OpenOutput } from "./zip_output.ts";

/** The file that `force` replaced. */
export interface ReplacedFile {
  /** Its size. */
  bytes: number;
  /** How many entries it stated. Absent if it could not be read as a zip. */
  entries?: number;
}

/**
 * Describes the file that the output is about to replace, if there is one. Call it last in the work of `withZipOutput`,
 * with the problems of that work. It throws, and so keeps the old file, if the old file holds a path that could not be
 * read for the new zip. `storedLinks` are links that the new zip has, although they could not be followed.
 */
export async function checkReplaced(
  runtime: Runtime,
  { path }: OpenOutput,
  problems: Problem[],
  storedLinks: ReadonlySet<string> = new Set(),
): Promise<ReplacedFile | undefined> {
  if (path === undefined || !lstatIfPresent(runtime.files, path)) return undefined;
  const unread = problems.filter(({ kind }) => kind === "unreadable" || kind === "damaged");
  if (unread.length > 0) await refuseLoss(runtime, path, unread, storedLinks);
  const entries = await countEntries(runtime, path);
  return { bytes: runtime.files.stat(path).size, ...entries === undefined ? {} : { entries } };
}

/** The lines that tell the user about the replaced file: one, or none if nothing was replaced. */
export function replacedLines(path: string, replaced: ReplacedFile | undefined): string[] {
  if (!replaced) return [];
  const { bytes, entries } = replaced;
  const content = entries === undefined ? "was not a readable zip" : `held ${formatCount(entries, "item")}`;
  return [`Replaced the old ${path}, ${formatSize(bytes)}, which ${content}`];
}

/** Only the end record is read, so a large zip costs no time. */
async function countEntries(runtime: Runtime, path: string): Promise<number | undefined> {
  try {
    const source = await openByteSource(runtime, resolve(runtime.host.cwd(), path));
    return (await searchDirectory(source).finally(() => source.close()))?.count;
  } catch {
    // The count is only for the report, and replacing a file never needed the right to read it.
    return undefined;
  }
}

async function refuseLoss(
  runtime: Runtime,
  path: string,
  unread: Problem[],
  storedLinks: ReadonlySet<string>,
): Promise<void> {
  const refusal = ({ path: lost, message }: Problem, holds: string): ZipkeepError =>
    new ZipkeepError(
      "exists",
      `${lost}: ${message}. The old ${path} ${holds}, so it was not replaced; mend that path, leave it out, or give ` +
        "the zip another name",
    );
  let reader: ZipReader;
  try {
    reader = await ZipReader.open(resolve(runtime.host.cwd(), path), { runtime, maxEntries: Infinity });
  } catch (error) {
    throwIfFatal(error);
    if (codeOf(error) === "damaged") return;
    throw refusal(unread[0], `may hold a copy, and cannot be read either (${reasonOf(error)})`);
  }
  await reader.close();
  // A problem at "." is one with the folder whose content is the zip's top.
  const byPath = new Map(unread.map((problem) => [problem.path === "." ? "" : problem.path, problem]));
  for (const entry of reader.entries.filter(({ type }) => type !== "folder")) {
    if (entry.type === "symlink" && storedLinks.has(entry.path)) continue;
    for (let inside = tidyPath(entry.path);; inside = parentOf(inside)) {
      const problem = byPath.get(inside);
      if (problem) throw refusal(problem, `holds ${entry.path}, which the new one would lack`);
      if (inside === "") break;
    }
  }
}
