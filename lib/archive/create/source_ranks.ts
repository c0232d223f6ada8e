import { parentOf, pathAndParents } from "../../tree/path_order.ts";
import type { Root } from "../../tree/walk/roots.ts";

/** Tells which source a stored path comes from, by that source's position among those given. */
export class SourceRanks {
  readonly #ranks = new Map<string, number>();
  /** The ranks of the sources that bring their content along. */
  readonly #contentRanks = new Map<string, number>();
  readonly #foldersAbove = new Set<string>();

  /** With `listedOnly`, a folder stands for itself alone. */
  constructor(roots: Root[], listedOnly = false) {
    for (const [rank, { name }] of roots.entries()) {
      this.#ranks.set(name, rank);
      if (!listedOnly) this.#contentRanks.set(name, rank);
      for (const folder of pathAndParents(parentOf(name))) this.#foldersAbove.add(folder);
    }
    if (roots.some(({ name }) => name !== "")) this.#foldersAbove.add("");
  }

  /** Undefined for a path that no source asks for, such as a folder that only leads to one. */
  rankOf(path: string): number | undefined {
    let rank = this.#ranks.get(path) ?? Infinity;
    while (path !== "") rank = Math.min(rank, this.#contentRanks.get(path = parentOf(path)) ?? Infinity);
    return rank === Infinity ? undefined : rank;
  }

  leadsToSource(path: string): boolean {
    return this.#foldersAbove.has(path);
  }

  /** Whether the path is a source that stands for itself alone, with no other source in it. */
  isBareFolder(path: string): boolean {
    return this.#ranks.has(path) && !this.#contentRanks.has(path) && !this.leadsToSource(path);
  }
}
