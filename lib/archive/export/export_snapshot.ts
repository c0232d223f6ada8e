import { checkOptions, refuseOptions } from "../../io/options/check_options.ts";
import { TEXT, TEXTS } from "../../io/options/checks.ts";
import type { OptionTable } from "../../io/options/option_table.ts";
import { withReadLock } from "../../repository/lock.ts";
import { withRepository } from "../../repository/repository.ts";
import { REPOSITORY_OPTIONS, type RepositoryOptions } from "../../repository/repository_options.ts";
import { SNAPSHOT_FILTER_OPTIONS, type SnapshotFilter } from "../../repository/snapshots/snapshot_filter.ts";
import { locatePaths } from "../../repository/manifest/locate_paths.ts";
import { chooseRuntime } from "../../runtime/detect.ts";
import type { Problem } from "../../tasks/operation.ts";
import { checkReplaced, type ReplacedFile } from "../replaced_file.ts";
import { checkBeforeWriting, withZipOutput, type ZipOutput } from "../zip_output.ts";
import { type SnapshotZipResult, writeSnapshotZip } from "./snapshot_zip.ts";

/** The options of {@link exportSnapshot}. */
export interface ExportOptions extends RepositoryOptions, SnapshotFilter {
  /** Stored paths, paths on the disk, and globs of either. Defaults to all. */
  paths?: string[];
  /** Replaces a file that has the zip's name. */
  force?: boolean;
}

export const EXPORT_OPTIONS: OptionTable<ExportOptions> = {
  ...REPOSITORY_OPTIONS,
  ...SNAPSHOT_FILTER_OPTIONS,
  paths: TEXTS,
  force: { kind: "switch", flag: { short: "f", help: "Replace OUT.zip if it exists" } },
};

/** What {@link exportSnapshot} did. */
export interface ExportResult extends SnapshotZipResult {
  /** The snapshot's id. */
  snapshot: string;
  /** The file that `force` replaced, if there was one. */
  replaced?: ReplacedFile;
}

/**
 * Writes a snapshot, or a part of it, as one plain zip. Each chunk is checked against its SHA-256, and a damaged file
 * is left out and named in `problems`. The zip is not encrypted, even if the repository is.
 *
 * On Deno it needs `--allow-read`, and `--allow-write` for the zip's folder.
 *
 * @example
 * ```ts
 * import { backup, exportSnapshot } from "zipkeep";
 *
 * await backup(["docs"], { repo: "backups" });
 * await exportSnapshot("latest", "notes.zip", { repo: "backups", paths: ["docs/*.txt"] });
 * ```
 */
export async function exportSnapshot(
  snapshot: string,
  output: ZipOutput,
  options: ExportOptions,
): Promise<ExportResult> {
  await checkBeforeWriting(output, () => {
    refuseOptions(options, "exportSnapshot", ["dryRun"]);
    options = checkOptions(options, EXPORT_OPTIONS);
    snapshot = TEXT(snapshot, "the snapshot");
  });
  return await withZipOutput(
    await chooseRuntime(options),
    output,
    options,
    (out) =>
      withRepository(options, (repo) =>
        withReadLock(repo, options, async () => {
          const [{ paths, ...opened }, gaps] = [await locatePaths(repo, snapshot, options), [] as Problem[]];
          const result = await writeSnapshotZip(repo, opened, {
            ...options,
            paths,
            onGap: (gap) => gaps.push(gap),
          }, out.sink);
          const problems = result.problems.concat(gaps);
          const replaced = await checkReplaced(repo.runtime, out, problems);
          return { snapshot: opened.snapshot.id, ...result, problems, ...replaced && { replaced } };
        })),
  );
}
