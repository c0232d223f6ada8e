import { basename, dirname, folderAbove } from "../../runtime/paths.ts";
import type { Root } from "./roots.ts";

/** A stored path that is a source, or leads to one. */
export interface SourceNode {
  diskPath: string;
  root?: Root;
  /** Whether it is, or leads to, a source that the user named. No filter leaves it out then. */
  isNamed: boolean;
  children: Map<string, SourceNode>;
}

/** Arranges the roots by their stored paths. The node that it returns is the top, whose stored path is "". */
export function plantSources(roots: Root[]): SourceNode {
  const top: SourceNode = { diskPath: "", isNamed: true, children: new Map() };
  for (const root of roots) {
    const names = root.name === "" ? [] : root.name.split("/");
    let node = top;
    names.forEach((name, at) => {
      if (!node.children.has(name)) {
        const diskPath = folderAbove(root.diskPath, names.length - at - 1);
        node.children.set(name, { diskPath, isNamed: false, children: new Map() });
      }
      node = node.children.get(name)!;
      node.isNamed ||= !root.listed;
    });
    node.root = root;
    node.diskPath = root.diskPath;
  }
  return top;
}

/** Whether a child lies in its parent on the disk too. It may come from elsewhere, and only be stored there. */
export function liesIn(parent: SourceNode, name: string): boolean {
  const { diskPath } = parent.children.get(name)!;
  return dirname(diskPath) === parent.diskPath && basename(diskPath) === name;
}

/** The roots that patterns are relative to. A listed root that lies in another root is only a part of that one. */
export function outermostRoots(node: SourceNode, isInRoot = false): Root[] {
  const { root, children } = node;
  const isCovered = isInRoot || root !== undefined;
  const below = [...children].flatMap(([name, child]) => outermostRoots(child, isCovered && liesIn(node, name)));
  return root && !(isInRoot && root.listed) ? [root, ...below] : below;
}

/** Takes out the roots with all below them, and the folders that led only to them. What is named stays. */
export function dropRoots({ children }: SourceNode, roots: Set<Root>): void {
  for (const [name, child] of children) {
    dropRoots(child, roots);
    if (child.root ? roots.has(child.root) && !child.isNamed : child.children.size === 0) children.delete(name);
  }
}
