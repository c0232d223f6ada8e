const NOT_PLAIN = /(^|\/)\.{0,2}(\/|$)|\0/;

/** Whether a path is relative, with no empty, `.` or `..` part, so that any tool extracts it below its target. */
export function isPlainPath(path: string): boolean {
  return !NOT_PLAIN.test(path);
}

/** Drops the slashes or the drive, such as `C:/`, with which an absolute path starts. */
export function withoutRoot(path: string): string {
  return path.replace(/^\/*(?:[a-z]:\/+)?/i, "");
}
