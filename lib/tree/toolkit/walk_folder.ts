import { throwIfAborted, toZipkeepError, ZipkeepError } from "../../base/errors.ts";
import { checkOptions } from "../../io/options/check_options.ts";
import { CALLBACK, FLAG, PATH } from "../../io/options/checks.ts";
import type { OptionTable } from "../../io/options/option_table.ts";
import { FILE_OPTIONS, type FileOptions } from "../../io/toolkit/open_file.ts";
import { nativeRuntime } from "../../runtime/detect.ts";
import { join } from "../../runtime/paths.ts";
import { Pace, type Problem } from "../../tasks/operation.ts";
import { FILTER_OPTIONS, type FilterOptions } from "../walk/filter_options.ts";
import { gatherRoots } from "../walk/gather_roots.ts";
import { walk, type WalkEntry } from "../walk/walk.ts";

/** Options of `walk` and `copyTree`. */
export interface WalkFolderOptions extends FileOptions, FilterOptions {
  /** Obeys `.zipkeepignore` files, as a backup does. */
  ignoreFiles?: boolean;
  /** Told of what is unreadable, or is a FIFO, socket or device. Without it, the first such path throws. */
  onProblem?: (problem: Problem) => void;
  /** Told at the end of patterns that matched nothing, and of links that `followSymlinks` did not follow. */
  onWarning?: (message: string) => void;
}

export const WALK_OPTIONS: OptionTable<WalkFolderOptions> = {
  ...FILE_OPTIONS,
  ...FILTER_OPTIONS,
  ignoreFiles: FLAG,
  onProblem: CALLBACK,
  onWarning: CALLBACK,
};

/**
 * Yields what lies below a folder, sorted, each folder before its content. Paths are relative to it and use `/`.
 * Symlinks inside are followed only with `followSymlinks`. Needs `--allow-read` for the folder.
 *
 * @example
 * ```ts
 * import { walk } from "zipkeep/io";
 *
 * for await (const { path, info } of walk("docs", { exclude: ["*.tmp"] })) console.log(path, info.size);
 * ```
 */
export async function* walkFolder(
  folder: string | URL,
  options: WalkFolderOptions = {},
): AsyncGenerator<WalkEntry, void> {
  yield* entriesBelow(PATH(folder, "the folder"), checkOptions(options, WALK_OPTIONS));
}

/** The walk itself, for arguments that are checked already. `avoid` names folders to leave out. */
export async function* entriesBelow(
  folder: string,
  options: WalkFolderOptions & { avoid?: string[] },
): AsyncGenerator<WalkEntry, void> {
  const { runtime = nativeRuntime, signal } = options;
  const pace = new Pace({ signal });
  try {
    const [root] = await gatherRoots(runtime, [folder], {});
    if (runtime.files.stat(root.diskPath).type !== "folder") {
      throw new ZipkeepError("usage", `${folder} is not a folder`);
    }
    const inside = (path: string): string => path.slice(root.name.length + 1);
    const onProblem = (problem: Problem): void => {
      const path = inside(problem.path);
      if (options.onProblem) return options.onProblem({ ...problem, path });
      throw new ZipkeepError(
        problem.kind === "special" ? "unsupported" : "io",
        `${join(folder, path)}: ${problem.message}`,
      );
    };
    // `onProblem` may throw, and the walker would catch that. So problems are collected, and passed on from out here.
    const problems: Problem[] = [];
    const filters = {
      ...options,
      skipIgnoreFiles: !options.ignoreFiles,
      onProblem: (problem: Problem) => problems.push(problem),
    };
    for (const entry of walk(runtime, [root], filters)) {
      problems.splice(0).forEach(onProblem);
      if (pace.due) await pace.breathe();
      throwIfAborted(signal);
      if (entry.path !== root.name) yield { ...entry, path: inside(entry.path) };
    }
    problems.forEach(onProblem);
  } catch (error) {
    throw toZipkeepError(error, `cannot walk ${folder}`);
  }
}
