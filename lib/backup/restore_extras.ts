import { readManifest } from "../repository/manifest_reader.ts";
import type { OpenSnapshot } from "../repository/open_snapshot.ts";
import type { Repository } from "../repository/repository.ts";
import type { Problem } from "../runtime/operation.ts";
import { foldName } from "../tree/name_clashes.ts";
import { isWithin, parentOf } from "../tree/path_order.ts";
import type { Selection } from "../tree/selection.ts";
import type { TreeWriter } from "../tree/tree_writer.ts";

/**
 * Removes what the selected part of the snapshot's folders holds on disk but not in the snapshot, and returns the
 * count. It removes nothing unless the snapshot is known to list everything, since the disk may have the only copy.
 */
export async function deleteExtras(
  repo: Repository,
  { index, snapshot }: OpenSnapshot,
  selection: Selection,
  tree: TreeWriter,
  onProblem: (problem: Problem) => void,
): Promise<number> {
  let doubt = snapshot.totals.problems > 0 ? "the backup could not save everything" : undefined;
  const extras: string[] = [];
  const open: { path: string; names: Set<string>; absent: Set<string> }[] = [];
  const close = (): void => {
    const { path, names, absent } = open.pop()!;
    for (const name of names) {
      if (!absent.has(foldName(name)) && selection.includes(`${path}/${name}`)) extras.push(`${path}/${name}`);
    }
  };
  const onLostPage = (): void => void (doubt = "a part of the manifest is lost");
  for await (const rows of readManifest(repo, index, snapshot, { onProblem: onLostPage })) {
    for (const { path, type } of rows) {
      while (open.length > 0 && !isWithin(path, open.at(-1)!.path)) close();
      const folder = open.at(-1);
      const name = path.slice(path.lastIndexOf("/") + 1);
      if (folder?.path === parentOf(path) && !folder.names.delete(name) && tree.exists(path)) {
        folder.absent.add(foldName(name));
      }
      if (type === "folder") open.push({ path, names: new Set(tree.existingNames(path)), absent: new Set() });
    }
  }
  while (open.length > 0) close();
  if (!doubt) return extras.filter((path) => tree.remove(path)).length;
  for (const path of extras) onProblem({ path, kind: "exists", message: `it was not deleted, because ${doubt}` });
  return 0;
}
