import { readManifest } from "./manifest_reader.ts";
import type { OpenSnapshot } from "../snapshots/open_snapshot.ts";
import type { Repository } from "../repository.ts";
import type { Row } from "./row.ts";
import { codeOf } from "../../base/errors.ts";
import { pathAndParents } from "../../tree/path_order.ts";

/**
 * Returns those of `paths` at or below which the snapshot has a row that `counts` accepts. If a part of the manifest is
 * lost, it returns all of them, since a failed read does not show that nothing was there.
 */
export async function pathsWithContent(
  repo: Repository,
  { snapshot, index }: OpenSnapshot,
  paths: string[],
  counts: (row: Row, path: string) => boolean,
): Promise<string[]> {
  const empty = new Set(paths);
  try {
    for await (const rows of readManifest(repo, index, snapshot, { within: paths })) {
      for (const row of rows) {
        for (const path of [...pathAndParents(row.path), ""]) {
          if (empty.has(path) && counts(row, path)) empty.delete(path);
        }
      }
      if (empty.size === 0) break;
    }
  } catch (error) {
    if (codeOf(error) !== "damaged") throw error;
    return paths;
  }
  return paths.filter((path) => !empty.has(path));
}
