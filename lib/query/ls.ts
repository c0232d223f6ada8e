import { throwIfAborted } from "../base/errors.ts";
import { checkOptions } from "../io/options/check_options.ts";
import { CALLBACK, TEXT, TEXTS } from "../io/options/checks.ts";
import type { OptionTable } from "../io/options/option_table.ts";
import type { Row } from "../repository/manifest/row.ts";
import { choosePart, selectRows } from "../repository/manifest/snapshot_part.ts";
import { openRepository } from "../repository/repository.ts";
import { REPOSITORY_OPTIONS, type RepositoryOptions } from "../repository/repository_options.ts";
import { SNAPSHOT_FILTER_OPTIONS, type SnapshotFilter } from "../repository/snapshots/snapshot_filter.ts";
import { locatePaths } from "../repository/manifest/locate_paths.ts";
import type { Problem } from "../tasks/operation.ts";

/** The options of {@link ls}. */
export interface LsOptions extends RepositoryOptions, SnapshotFilter {
  /** Stored paths, paths on the disk, and globs of either. Defaults to all. */
  paths?: string[];
  /** Takes a lost part of the manifest, and the listing goes on. Without it, that throws. */
  onProblem?: (problem: Problem) => void;
  /** Takes each selected path that the backup skipped, or that changed while it was read, after the last row. */
  onGap?: (gap: Problem) => void;
}

export const LS_OPTIONS: OptionTable<LsOptions> = {
  ...REPOSITORY_OPTIONS,
  ...SNAPSHOT_FILTER_OPTIONS,
  paths: TEXTS,
  onProblem: CALLBACK,
  onGap: CALLBACK,
};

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
  options = checkOptions(options, LS_OPTIONS);
  snapshot = TEXT(snapshot, "the snapshot");
  const repo = await openRepository(options);
  try {
    const { paths, ...opened } = await locatePaths(repo, snapshot, options);
    const part = await choosePart(repo, opened, paths);
    for await (const rows of selectRows(repo, part, options.onProblem)) {
      for (const row of rows) {
        throwIfAborted(options.signal);
        yield row;
      }
    }
    for (const gap of part.gaps) options.onGap?.(gap);
  } finally {
    await repo.storage.close();
  }
}
