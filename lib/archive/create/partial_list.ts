import { dirname } from "../../runtime/paths.ts";
import type { Root } from "../../tree/walk/roots.ts";
import { someOf } from "../../tree/walk/some_of.ts";
import type { WalkEntry } from "../../tree/walk/walk.ts";

/**
 * Finds the files that are packed although a list seems to leave them out. A list from `find src ! -name .env` names
 * `src` too, and a listed folder is packed whole.
 */
export class PartialList {
  readonly #roots: Map<string, Root>;
  readonly #names: Set<string>;
  /** The listed folders of which the list names some content too. */
  readonly #folders = new Set<string>();
  readonly #unlisted: string[] = [];

  constructor(roots: Root[]) {
    this.#roots = new Map(roots.map((root) => [root.diskPath, root]));
    this.#names = new Set(roots.map(({ name }) => name));
    for (const { diskPath } of roots.filter(({ listed }) => listed)) {
      for (const outer of this.#rootsAbove(diskPath)) if (outer.listed) this.#folders.add(outer.diskPath);
    }
  }

  notePacked({ path, diskPath, info }: WalkEntry): void {
    if (this.#folders.size === 0 || info.type === "folder" || this.#names.has(path) || this.#roots.has(diskPath)) {
      return;
    }
    const above = this.#rootsAbove(diskPath);
    const isNamed = above.some(({ listed }) => !listed);
    if (!isNamed && above.some((outer) => this.#folders.has(outer.diskPath))) this.#unlisted.push(path);
  }

  warning(): string | undefined {
    if (this.#unlisted.length === 0) return undefined;
    return `a listed folder is packed whole, so the zip gets what the list lacks: ${someOf(this.#unlisted)}; ` +
      "add --listed-only, or list only files, as find -type f does";
  }

  #rootsAbove(path: string): Root[] {
    const above: Root[] = [];
    while (path !== dirname(path)) {
      const root = this.#roots.get(path = dirname(path));
      if (root) above.push(root);
    }
    return above;
  }
}
