import { basename, dirname, join } from "../../runtime/paths.ts";
import type { FileSystem } from "../../runtime/runtime.ts";
import { ifPossible } from "./attempt.ts";

/** Resolves the symlinks in as much of an absolute path as exists. */
export function withoutLinks(files: FileSystem, path: string): string {
  return ifPossible(() => files.realPath(path)) ??
    (dirname(path) === path ? path : join(withoutLinks(files, dirname(path)), basename(path)));
}
