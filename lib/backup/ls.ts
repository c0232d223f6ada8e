import { readManifest } from "../repository/manifest_reader.ts";
import { type OpenSnapshot, openSnapshot } from "../repository/open_snapshot.ts";
import { openRepository, type Repository, type RepositoryOptions } from "../repository/repository.ts";
import type { Row } from "../repository/row.ts";
import { throwIfAborted, ZipkeepError } from "../runtime/errors.ts";
import type { Problem } from "../runtime/operation.ts";
import { Selection } from "../tree/selection.ts";

/** The options of {@link ls}. */
export interface LsOptions extends RepositoryOptions {
  /** Stored paths and globs. Defaults to all. */
  paths?: string[];
  /** Takes a lost part of the manifest, and the listing goes on. Without it, that throws. */
  onProblem?: (problem: Problem) => void;
}

/**
 * The paths of a snapshot, in order. On Deno it needs `--allow-read`.
 *
 * @example
 * ```ts
 * import { backup, ls } from "zipkeep";
 *
 * await backup(["docs"], { repo: "backups" });
 * for await (const row of ls("latest", { repo: "backups" })) console.log(row.path);
 * ```
 */
export async function* ls(snapshot: string, options: LsOptions): AsyncGenerator<Row> {
  const repo = await openRepository(options);
  try {
    for await (
      const row of selectRows(repo, await openSnapshot(repo, snapshot), options.paths ?? [], options.onProblem)
    ) {
      throwIfAborted(options.signal);
      yield row;
    }
  } finally {
    await repo.storage.close();
  }
}

/** The rows that `paths` select. At the end it throws if one of them selected nothing. */
export async function* selectRows(
  repo: Repository,
  { snapshot, index }: OpenSnapshot,
  paths: string[],
  onLostPage?: (problem: Problem) => void,
): AsyncGenerator<Row> {
  const selection = new Selection(paths);
  let isComplete = true;
  const onProblem = onLostPage && ((problem: Problem): void => {
    isComplete = false;
    onLostPage(problem);
  });
  for await (const rows of readManifest(repo, index, snapshot, { within: selection.prefixes, onProblem })) {
    yield* rows.filter(({ path }) => selection.includes(path));
  }
  const [unmatched] = selection.unmatched();
  if (unmatched !== undefined && isComplete) throw noSuchPath(snapshot.id, unmatched);
}

export function noSuchPath(id: string, path: string): ZipkeepError {
  return new ZipkeepError(
    "not-found",
    `nothing in snapshot ${id} matches "${path}"; paths start with the source's last name, as "zipkeep ls" shows`,
  );
}
