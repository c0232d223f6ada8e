import { stampOf } from "../backup/change_detection.ts";
import { checkOptions, type OptionChecks, refuseOptions } from "../io/check_options.ts";
import { AMOUNT, FLAG, FLAG_OR_DATE, PATHS, TEXT } from "../io/checks.ts";
import { lstatIfPresent } from "../io/file_helpers.ts";
import { OPERATION_CHECKS } from "../io/operation_checks.ts";
import { chooseRuntime } from "../runtime/detect.ts";
import { throwIfAborted, ZipkeepError } from "../runtime/errors.ts";
import { type OperationOptions, Pace, type Problem } from "../runtime/operation.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { FilterOptions } from "../tree/filter.ts";
import { FILTER_CHECKS } from "../tree/filter_checks.ts";
import { checkPassword } from "../zip/entry_encryptor.ts";
import { OldZip } from "./old_zip.ts";
import { checkReplaced, type ReplacedFile } from "./replaced_file.ts";
import { ZipLayout } from "./zip_layout.ts";
import { checkBeforeWriting, withZipOutput, type ZipOutput } from "./zip_output.ts";
import { ZipSources } from "./zip_sources.ts";
import { Zipping } from "./zipping.ts";

/** The options of {@link zip}. */
export interface ZipOptions extends OperationOptions, FilterOptions {
  /** Files that list more sources, one a line. */
  filesFrom?: string[];
  /** Deflate's level, 0 to 9. Defaults to 4, and to 3 with Bun's native codec. */
  level?: number;
  /** Replaces a file that has the zip's name, unless that holds a source which cannot be read now. */
  force?: boolean;
  /** Adds what is new or changed to the zip, if it exists, and keeps its other entries. A source keeps its path there. */
  update?: boolean;
  /** Gives all entries one time, which is this date or 1980-01-01, and the modes 644 and 755. */
  reproducible?: boolean | Date;
  /** Adds `zipkeep.sha256`, which `testZip` and `sha256sum -c` check. */
  manifest?: boolean;
  /** Encrypts the content, but not the names, with WinZip AES-256. */
  password?: string;
}

const CHECKS: OptionChecks<ZipOptions> = {
  ...OPERATION_CHECKS,
  ...FILTER_CHECKS,
  filesFrom: PATHS,
  level: AMOUNT,
  force: FLAG,
  update: FLAG,
  reproducible: FLAG_OR_DATE,
  manifest: FLAG,
  password: TEXT,
};

/** What {@link zip} did. */
export interface ZipResult {
  /** Files that were read and added. */
  files: number;
  folders: number;
  symlinks: number;
  /** The size of those files. */
  bytes: number;
  /** Files and symlinks that an update took over from the old zip. */
  kept: number;
  /** The size of the zip. */
  zipBytes: number;
  /** How many worker threads the work was worth. */
  threads: number;
  /** What was skipped, or changed while it was read. All else was added. */
  problems: Problem[];
  /** The file that `force` replaced, if there was one. */
  replaced?: ReplacedFile;
}

/**
 * Packs files and folders into a zip, each under its last name. A lone source `.` or `folder/.` stands for the content
 * of that folder. A file appears whole or not at all, and is never packed into itself.
 *
 * On Deno it needs `--allow-read` for the sources, and `--allow-read` and `--allow-write` for the zip's folder.
 *
 * @example
 * ```ts
 * import { zip } from "zipkeep";
 *
 * const { files, problems } = await zip("docs.zip", ["docs"], { exclude: ["*.tmp"], manifest: true });
 * console.log(files, problems);
 * ```
 */
export async function zip(output: ZipOutput, sources: (string | URL)[], options: ZipOptions = {}): Promise<ZipResult> {
  const paths = await checkBeforeWriting(output, () => {
    refuseOptions(options, "zip", ["dryRun"]);
    options = checkOptions(options, CHECKS);
    return PATHS(sources ?? [], "the sources");
  });
  const { update, signal } = options;
  const runtime = await chooseRuntime(options);
  return await withZipOutput(runtime, output, { force: options.force || update, signal }, async (opened) => {
    throwIfAborted(signal);
    refuseConflicts(opened.path, options);
    const found = new ZipSources(runtime, paths, options);
    const pack = (old: OldZip | undefined, pace: Pace): Promise<ZipResult> =>
      new Zipping(runtime, found, opened, old, pace, options).run();
    if (update) return await updateZip(runtime, opened.path!, found, options, pack);
    const result = await pack(undefined, new Pace(options));
    const replaced = await checkReplaced(runtime, opened, result.problems);
    if (!replaced) return result;
    if (found.metOldOutput) refuseToReplaceSource(opened.path!, replaced, result);
    return { ...result, replaced };
  });
}

async function updateZip(
  runtime: Runtime,
  path: string,
  sources: ZipSources,
  options: ZipOptions,
  pack: (old: OldZip | undefined, pace: Pace) => Promise<ZipResult>,
): Promise<ZipResult> {
  const stamp = (): string | undefined => lstatIfPresent(runtime.files, path) && stampOf(runtime.files.stat(path));
  const [before, pace] = [stamp(), new Pace(options)];
  const old = before === undefined ? undefined : await OldZip.open(runtime, path, options.password, pace);
  try {
    if (old) sources.fitInto(new ZipLayout(runtime.files, old.entries));
    const result = await pack(old, pace);
    // What another program has put into the zip meanwhile is not in ours.
    if (stamp() === before) return result;
    throw new ZipkeepError(
      "exists",
      `${path} changed during the update, and was left as it is now; run the update again`,
    );
  } finally {
    await old?.close();
  }
}

/** A zip never holds itself, so a source with its name would be gone. An earlier zip among other sources is meant to go. */
function refuseToReplaceSource(path: string, { bytes, entries }: ReplacedFile, result: ZipResult): void {
  const isEarlierZip = entries !== undefined && result.files + result.folders + result.symlinks > 0;
  if (bytes === 0 || isEarlierZip) return;
  const wayOut = "give the zip another name, or remove that file first";
  throw new ZipkeepError("usage", `${path} is among the files to pack, and the zip would destroy it; ${wayOut}`);
}

function refuseConflicts(path: string | undefined, { update, reproducible, password }: ZipOptions): void {
  const refuse = (message: string): never => {
    throw new ZipkeepError("usage", message);
  };
  checkPassword(password);
  if (update && path === undefined) refuse("--update needs the zip to be a file");
  if (reproducible && update) refuse("an updated zip depends on the old one; use --force with --reproducible");
  if (reproducible && password !== undefined) refuse("encryption is random, so it cannot go with --reproducible");
}
