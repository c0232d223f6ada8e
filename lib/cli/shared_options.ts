import { parseSize } from "../io/units.ts";
import type { RepositoryOptions } from "../repository/repository.ts";
import type { OperationOptions } from "../runtime/operation.ts";
import type { FilterOptions } from "../tree/filter.ts";
import type { Context, Options } from "./command.ts";
import { usageError } from "./flags.ts";

export const SNAPSHOT_HELP = "SNAPSHOT is an id, the start of one, latest, latest~N, or a date.";

export const REPOSITORY_OPTIONS: Options = {
  repo: { short: "r", value: "FOLDER", help: "The repository; defaults to $ZIPKEEP_REPO" },
};

export const WORK_OPTIONS: Options = {
  jobs: { short: "j", value: "N", help: "Worker threads; defaults to the cores, up to 8" },
  codec: { value: "NAME", choices: ["native", "fflate"], help: "The deflate implementation" },
};

export const FILTER_OPTIONS: Options = {
  "exclude": { short: "x", value: "PATTERN", repeats: true, help: "Leave out what matches, in gitignore syntax" },
  "exclude-from": { value: "FILE", repeats: true, help: "Read such patterns from a file" },
  "exclude-caches": { help: "Leave out the content of folders with a CACHEDIR.TAG" },
  "exclude-larger-than": { value: "SIZE", help: "Leave out larger files, as in 500M" },
  "one-file-system": { help: "Do not enter other file systems" },
};

export function operationOptions({ runtime, flags, output, signal }: Context): OperationOptions {
  const codec = flags.text("codec") as OperationOptions["codec"];
  return { runtime, signal, codec, jobs: flags.integer("jobs"), onProgress: output.onProgress };
}

export function repositoryOptions(context: Context): RepositoryOptions {
  const repo = context.flags.text("repo") ?? context.runtime.host.env("ZIPKEEP_REPO");
  if (!repo) throw usageError("no repository was given; use --repo FOLDER or set ZIPKEEP_REPO");
  return { ...operationOptions(context), repo };
}

export function filterOptions({ flags }: Context): FilterOptions {
  const size = flags.text("exclude-larger-than");
  return {
    exclude: flags.list("exclude"),
    excludeFrom: flags.list("exclude-from"),
    excludeCaches: flags.has("exclude-caches"),
    excludeLargerThan: size === undefined ? undefined : parseSize(size, "--exclude-larger-than"),
    oneFileSystem: flags.has("one-file-system"),
  };
}
