import { parentOf } from "../path_order.ts";

/** A source, and the path under which it is stored. */
export interface Root {
  diskPath: string;
  /** It is empty for a folder whose content is stored at the top. */
  name: string;
  /**
   * It comes from a list of files, and was not named by the user. Filters then apply to it, and it is not followed if
   * it is a symlink.
   */
  listed: boolean;
  /** Whether it was a real folder, and not a link to one, when it was first looked at. */
  isFolder?: boolean;
  /**
   * Set for a listed root that a job's glob has found: the names that its wildcards matched. Patterns treat it as a
   * named source, unless they are evidently about it.
   */
  wildNames?: string[];
}

/**
 * Each path's last name, with parent folders added until no stored path stands for two places on disk. `leastNames` can
 * say for each path how many of its names are kept in any case.
 */
export function storedNames(diskPaths: string[], leastNames: number[] = []): string[] {
  const parts = diskPaths.map((path) => ["rootfs", ...namesIn(path)]);
  const depths = parts.map(({ length }, at) => Math.min(leastNames[at] ?? 1, length));
  while (true) {
    const names = parts.map((all, at) => all.slice(-depths[at]).join("/"));
    const tops = parts.map((all, at) => all.slice(0, all.length - depths[at] + 1).join("/"));
    const places = new Map<string, Set<string>>();
    const topName = (at: number): string => parts[at].at(-depths[at])!;
    tops.forEach((top, at) => places.set(topName(at), (places.get(topName(at)) ?? new Set<string>()).add(top)));
    const clashing = tops.flatMap((top, at) => places.get(topName(at))!.size > 1 && parentOf(top) !== "" ? at : []);
    if (clashing.length === 0) return names;
    for (const at of clashing) depths[at]++;
  }
}

/**
 * Splits an absolute path into names. The separator is judged from the path and not from this system, since a snapshot
 * may come from another one.
 */
export function namesIn(path: string): string[] {
  return (path.startsWith("/") ? path.split("/") : path.split("\\").map((name) => name.replace(":", ""))).filter(
    Boolean,
  );
}
