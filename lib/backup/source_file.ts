import { isMissing } from "../io/file_helpers.ts";
import { reasonOf, throwIfFatal } from "../runtime/errors.ts";
import type { Problem } from "../runtime/operation.ts";
import type { FileInfo } from "../runtime/runtime.ts";

/** Differs between two looks at a file if it was changed or replaced in between. */
export function stampOf({ type, size, mtime, ctime, inode }: FileInfo): string {
  return `${type} ${size} ${mtime} ${ctime} ${inode}`;
}

export function readProblem(error: unknown): Omit<Problem, "path"> {
  throwIfFatal(error);
  return isMissing(error)
    ? { kind: "vanished", message: "it vanished before it could be read" }
    : { kind: "unreadable", message: `cannot read it: ${reasonOf(error)}` };
}
