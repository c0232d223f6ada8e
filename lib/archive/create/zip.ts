import { throwIfAborted, ZipkeepError } from "../../base/errors.ts";
import { lstatIfPresent } from "../../io/files/file_helpers.ts";
import { checkOptions, refuseOptions } from "../../io/options/check_options.ts";
import { PATHS } from "../../io/options/checks.ts";
import { chooseRuntime } from "../../runtime/detect.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { Pace } from "../../tasks/operation.ts";
import { stampOf } from "../../tree/read/stamp.ts";
import { checkPassword } from "../../zip/encryption/entry_encryptor.ts";
import { checkReplaced, type ReplacedFile } from "../replaced_file.ts";
import { checkBeforeWriting, withZipOutput, type ZipOutput } from "../zip_output.ts";
import { OldZip } from "./old_zip.ts";
import { ZipLayout } from "./zip_layout.ts";
import { ZIP_OPTIONS, type ZipOptions } from "./zip_options.ts";
import { type ZipResult, ZipRun } from "./zip_run.ts";
import { ZipSources } from "./zip_sources.ts";

/**
 * Packs files and folders into a zip, each under its last name, or with `keepPaths` under its path. A lone source `.`
 * or `folder/.` stands for the content of that folder. A file appears whole or not at all, and is never packed into
 * itself. A `mimetype` or `META-INF/MANIFEST.MF` at the top comes first, as EPUB, OpenDocument and jar files need.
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
    options = checkOptions(options, ZIP_OPTIONS);
    return PATHS(sources ?? [], "the sources");
  });
  const { update, signal } = options;
  const runtime = await chooseRuntime(options);
  const opening = { force: options.force || update, offersUpdate: !options.reproducible, signal };
  return await withZipOutput(runtime, output, opening, async (opened) => {
    throwIfAborted(signal);
    refuseConflicts(opened.path, options);
    const found = await ZipSources.gather(runtime, paths, options);
    const pack = (old: OldZip | undefined, pace: Pace): Promise<ZipResult> =>
      new ZipRun(runtime, found, opened, old, pace, options).run();
    if (update) return await updateZip(runtime, opened.path!, found, options, pack);
    const result = await pack(undefined, new Pace(options));
    const replaced = await checkReplaced(runtime, opened, found.asLosses(result.problems), found.unfollowedLinks);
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
  // An empty file, such as mktemp makes, has nothing to keep.
  const old = before === undefined || runtime.files.stat(path).size === 0
    ? undefined
    : await OldZip.open(runtime, path, options.password, pace);
  try {
    if (old) sources.fitInto(new ZipLayout(runtime.files, old.entries));
    const result = await pack(old, pace);
    // If another program has changed the zip meanwhile, replacing it would lose that change.
    if (stamp() === before) return result;
    throw new ZipkeepError(
      "exists",
      `${path} changed during the update, and was left as it is now; run the update again`,
    );
  } finally {
    await old?.close();
  }
}

/**
 * Refuses to replace a file that is itself among the sources. A zip is never packed into itself, so that file would be
 * lost. An empty file may be replaced, and so may an earlier zip that lies among other sources.
 */
function refuseToReplaceSource(path: string, { bytes, entries }: ReplacedFile, result: ZipResult): void {
  const isEarlierZip = entries !== undefined && result.files + result.folders + result.symlinks > 0;
  if (bytes === 0 || isEarlierZip) return;
  const wayOut = "give the zip another name, or remove that file first";
  throw new ZipkeepError("usage", `${path} is among the files to pack, and the zip would destroy it; ${wayOut}`);
}

function refuseConflicts(path: string | undefined, options: ZipOptions): void {
  const { update, reproducible, password } = options;
  const refuse = (message: string): never => {
    throw new ZipkeepError("usage", message);
  };
  checkPassword(password);
  if (options.keepSymlinks && options.followSymlinks) {
    refuse("--keep-symlinks (-y) and --follow-symlinks are opposites; give one");
  }
  if (options.keepNewer && !update) refuse("--keep-newer is about the entries of an old zip; add --update");
  if (update && path === undefined) refuse("--update needs the zip to be a file");
  if (reproducible && update) refuse("an updated zip depends on the old one; use --force with --reproducible");
  if (reproducible && password !== undefined) refuse("encryption is random, so it cannot go with --reproducible");
}
