import type { Runtime } from "../../runtime/runtime.ts";
import { lastNameOf, parentOf } from "../path_order.ts";
import { FilterScope } from "./patterns/filter_scope.ts";
import type { GivenPattern } from "./patterns/given_pattern.ts";
import { type PatternLists, Readings } from "./patterns/readings.ts";
import { liesIn, outermostRoots, plantSources, type SourceNode } from "./source_tree.ts";

/** A stored folder that is not excluded. */
interface Folder {
  node?: SourceNode;
  /** Absent in a folder that only leads to sources or to a stream. */
  scope?: FilterScope;
}

/**
 * Applies patterns to the paths of a snapshot, and reads them as a backup does. Unlike there, a source can be excluded
 * too, and a path as `ls` shows it is never in doubt.
 */
export class StoredPathFilter {
  readonly #readings: Readings;
  readonly #hasOneSource: boolean;
  /** The folders above the last path, the outermost first. An excluded one has no `Folder`. */
  readonly #open: [path: string, folder: Folder | undefined][];

  /** `placeOf` tells where a path is restored to, since a pattern may name it by that place too. */
  constructor(
    private readonly runtime: Runtime,
    patterns: PatternLists,
    private readonly sources: { name: string; diskPath: string }[],
    private readonly placeOf: (path: string) => string | undefined = () => undefined,
  ) {
    // Patterns reach into a source only if it turns out to be a folder, so each can be taken for one.
    const top = plantSources(
      sources.map((one) => ({ ...one, listed: true, isFolder: true, restoredTo: placeOf(one.name) })),
    );
    const outermost = outermostRoots(top);
    this.#readings = new Readings(runtime, patterns, outermost, "snapshot");
    this.#hasOneSource = outermost.length === 1;
    this.#open = [["", this.#enter("", top, undefined)]];
  }

  /** It is also true below an excluded folder. Paths may come in any order, and are fastest in path order. */
  excludes(path: string, isFolder: boolean): boolean {
    if (this.#readings.patterns.length === 0) return false;
    const parent = this.#folderAt(parentOf(path));
    if (!parent) return true;
    const { node, scope } = step(parent, path);
    if (scope) return scope.excludes(path, isFolder);
    // Nobody asks for nothing, so `docs` for the only source `docs` means something inside it.
    if (isFolder && node && this.#hasOneSource) return false;
    // A source folder was most likely named, and then a backup does not apply the patterns above it either.
    const source = {
      name: path,
      diskPath: node?.diskPath ?? "",
      listed: true,
      isFolder,
      restoredTo: this.placeOf(path),
    };
    if (!this.#readings.excludesSource(source, isFolder ? 0 : Infinity)) return false;
    if (node && isFolder) this.#enter(path, node, undefined).scope?.noteLeftOut();
    return true;
  }

  /** The patterns, each with what has become of it so far. */
  get patterns(): GivenPattern[] {
    return this.#readings.patterns;
  }

  /** The ways in which a snapshot's record may have one of the patterns. */
  linesOf(pattern: GivenPattern): string[] {
    return [...pattern.form === "placed" ? [] : [pattern.text], ...this.#readings.spellOut(pattern)];
  }

  /** A filter with only some of the patterns, which come in the order of `patterns`. What they match there counts here. */
  withOnly(some: GivenPattern[]): StoredPathFilter {
    const [exclude, iexclude] = [false, true].map((list) =>
      some.filter((one) => one.ignoresCase === list).map(({ text }) => text)
    );
    const filter = new StoredPathFilter(this.runtime, { exclude, iexclude }, this.sources, this.placeOf);
    filter.patterns.forEach((one, at) => some[at].outcome = one.outcome);
    return filter;
  }

  #folderAt(path: string): Folder | undefined {
    const at = this.#open.findLastIndex(([open]) => open === path);
    if (at >= 0) {
      this.#open.length = at + 1;
      return this.#open[at][1];
    }
    const outer = this.excludes(path, true) ? undefined : step(this.#open.at(-1)![1]!, path);
    const folder = outer && this.#enter(path, outer.node, outer.scope);
    this.#open.push([path, folder]);
    return folder;
  }

  #enter(path: string, node: SourceNode | undefined, outer: FilterScope | undefined): Folder {
    const scope = outer?.inside(path) ?? (node?.root && new FilterScope().atSource(this.#readings.rulesIn(node.root)));
    return { node, scope };
  }
}

/** The node of a path in the folder, and the scope that the path falls under. */
function step({ node, scope }: Folder, path: string): Folder {
  const name = lastNameOf(path);
  const child = node?.children.get(name);
  return { node: child, scope: child && !liesIn(node!, name) ? undefined : scope };
}
