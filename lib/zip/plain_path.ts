import type { ZipEntry } from "./read/zip_entry.ts";

const NOT_PLAIN = /(^|\/)\.{0,2}(\/|$)|\0/;

/** Whether a path is relative, with no empty, `.` or `..` part, so that any tool extracts it below its target. */
export function isPlainPath(path: string): boolean {
  return !NOT_PLAIN.test(path);
}

/**
 * An entry's path without the slashes or the drive, such as `C:/`, with which an absolute one starts. An entry that has
 * a mode was made on Unix, where `C:` is an ordinary name.
 */
export function withoutRoot({ path, type, mode }: ZipEntry): string {
  const drive = type === "folder" ? /^[a-z]:(\/+|$)/i : /^[a-z]:\/+/i;
  const relative = path.replace(/^\/+/, "");
  return mode === undefined ? relative.replace(drive, "") : relative;
}
