import { randomHex } from "../../base/bytes.ts";
import { codeOf } from "../../base/errors.ts";
import { dirname, join } from "../../runtime/paths.ts";
import type { FileInfo, FileSystem } from "../../runtime/runtime.ts";
import { ifPossible } from "./attempt.ts";

export function isMissing(error: unknown): boolean {
  const code = codeOf(error);
  return code === "ENOENT" || code === "ENOTDIR";
}

export function lstatIfPresent(files: FileSystem, path: string): FileInfo | undefined {
  try {
    return files.lstat(path);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** Whether the path is known to be missing. One that cannot be looked at may still be there. */
export function isGone(files: FileSystem, path: string): boolean {
  return ifPossible(() => lstatIfPresent(files, path) === undefined) ?? false;
}

export function removeFileIfPresent(files: FileSystem, path: string): void {
  try {
    files.removeFile(path);
  } catch (error) {
    if (!isMissing(error)) throw error;
  }
}

/** Makes a folder and any missing parents. Returns those that it made, outermost first. */
export function makeFolders(files: FileSystem, path: string, permissions?: number): string[] {
  const made: string[] = [];
  for (const mayMakeParent of [true, false]) {
    try {
      files.makeFolder(path, permissions);
      return [...made, path];
    } catch (error) {
      if (codeOf(error) === "EEXIST" && files.stat(path).type === "folder") break;
      if (codeOf(error) !== "ENOENT" || !mayMakeParent || dirname(path) === path) throw error;
      made.push(...makeFolders(files, dirname(path)));
    }
  }
  return made;
}

/** Removes a file, a link or a whole folder, read-only folders included. It never follows a symlink. */
export function removeRecursively(files: FileSystem, path: string): void {
  const info = lstatIfPresent(files, path);
  if (info?.type !== "folder") return removeFileIfPresent(files, path);
  if ((info.mode & 0o700) !== 0o700) files.setMode(path, info.mode | 0o700);
  for (const name of files.list(path)) removeRecursively(files, join(path, name));
  files.removeFolder(path);
}

const TEMPORARY_NAME = /^\.zipkeep-[0-9a-f]{16}-\d+(?:-(\w+))?\.tmp$/;
let temporaryPrefix: string | undefined;
let temporaryCount = 0;

/** A file name that no other thread or process uses. `owner` is the stamp of this process. */
export function temporaryName(owner = ""): string {
  return `.zipkeep-${temporaryPrefix ??= randomHex(8)}-${temporaryCount++}${owner && `-${owner}`}.tmp`;
}

export function isTemporaryName(name: string): boolean {
  return TEMPORARY_NAME.test(name);
}

export function ownerOfTemporary(name: string): string | undefined {
  return TEMPORARY_NAME.exec(name)?.[1];
}
