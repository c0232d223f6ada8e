import { ZipkeepError } from "../base/errors.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { readFilesFrom } from "../tree/walk/files_from.ts";
import { nameRoots, type Root } from "../tree/walk/roots.ts";
import type { StreamSource } from "./stream_source.ts";

/** Resolves what a backup was asked to save. It fails before anything is written if a source is missing. */
export function findRoots(
  runtime: Runtime,
  paths: string[],
  lists: string[],
  stream: StreamSource | undefined,
): Root[] {
  const roots = nameRoots(runtime, paths, lists.flatMap((file) => readFilesFrom(runtime, file)));
  if (roots.length === 0 && !stream) {
    throw new ZipkeepError("usage", "there is nothing to back up; name at least one file or folder");
  }
  const top = (path: string): string => path.split("/")[0];
  const clash = roots.find(({ name }) => stream && top(name) === top(stream.name));
  if (clash) throw new ZipkeepError("usage", `the stream and ${clash.diskPath} have the same name; choose another`);
  return roots;
}
