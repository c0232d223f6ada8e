const SLASH = 47;

/** Orders paths component by component, by UTF-16 code units, so that a folder comes right before its content. */
export function comparePaths(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    const left = a.charCodeAt(at);
    const right = b.charCodeAt(at);
    if (left !== right) return left === SLASH ? -1 : right === SLASH ? 1 : left - right;
  }
  return a.length - b.length;
}

/** The folder that holds a stored path, or "" at the top. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf("/"), 0));
}

/** The first name of a stored path. */
export function topOf(path: string): string {
  return path.split("/", 1)[0];
}

export function lastNameOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** The path itself, and then each folder above it. */
export function* pathAndParents(path: string): Generator<string> {
  for (let part = path; part !== ""; part = parentOf(part)) yield part;
}

/** Whether `path` is `folder` or lies in it. */
export function isWithin(path: string, folder: string): boolean {
  return path.startsWith(folder) && (path.length === folder.length || path.charCodeAt(folder.length) === SLASH);
}

/** The part of `path` below `folder`: "" for the folder itself, undefined for a path elsewhere. "" is the top folder. */
export function pathBelow(path: string, folder: string): string | undefined {
  return folder === "" ? path : isWithin(path, folder) ? path.slice(folder.length + 1) : undefined;
}

/** Joins two stored paths, of which either may be empty. */
export function joinPaths(folder: string, rest: string): string {
  return folder === "" || rest === "" ? folder + rest : `${folder}/${rest}`;
}
