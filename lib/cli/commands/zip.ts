import { zip } from "../../archive/create/zip.ts";
import { ZIP_OPTIONS } from "../../archive/create/zip_options.ts";
import { replacedLines } from "../../archive/replaced_file.ts";
import { formatCount, formatSize } from "../../base/units.ts";
import type { Command, Context } from "../command.ts";
import { type FlagTable, usageError } from "../flags.ts";
import { applyZipMode, ZIP_MODE_FLAGS } from "../info_zip/zip_mode.ts";
import { translateZip, warningsAboutExcludes, warningsAboutSwallowed } from "../info_zip/zip_words.ts";
import { newPassword, PASSWORD_FLAGS } from "../password.ts";
import { operationFlags, operationOptions, WORK_FLAGS } from "../shared_flags.ts";

const ENCRYPT_FLAGS: FlagTable = {
  encrypt: { short: "e", help: "Encrypt the content, but not the names, with AES-256" },
  ...PASSWORD_FLAGS,
};

const FLAGS: FlagTable = {
  ...ZIP_MODE_FLAGS,
  ...operationFlags(ZIP_OPTIONS, { password: ENCRYPT_FLAGS }),
  ...WORK_FLAGS,
};

export const command: Command = {
  args: "OUT.zip [PATH...]",
  description: "Packs each path under its last name. A lone . or FOLDER/. stands for the content of that folder.\n" +
    "With --update, a path that lies in a folder of OUT.zip is stored there. OUT.zip may be - for standard output.\n\n" +
    "With -r or -@, it behaves as Info-ZIP's zip does. Paths are stored as given and in that order, symlinks are " +
    "followed unless -y is given, an existing zip is added to, and a name with no extension gets .zip. Then -x, like " +
    "-i, takes all words up to the next flag as Info-ZIP patterns, in which * matches / too, and @FILE reads them " +
    "from a file. Letters can be bundled, as in -qr9.",
  flags: FLAGS,
  examples: [
    "zipkeep zip photos.zip ~/photos --exclude '*.tmp'",
    "zipkeep zip release.zip dist/. --reproducible --manifest",
    "zipkeep zip - taxes --encrypt --password-file password.txt > taxes.zip",
    "zipkeep zip -qr9 app.zip app -x '*.log' '*/node_modules/*'",
  ],
  translate: (words) => translateZip(words, FLAGS),
  async run(context: Context): Promise<void> {
    const { args: [name, ...sources], output, runtime } = context;
    const { path, options } = applyZipMode(context, name, operationOptions(context, ZIP_OPTIONS));
    if (path === "-" && output.json) throw usageError("--json cannot share standard output with the zip");
    // The parsed flags no longer show which word followed which.
    const words = runtime.host.args().slice(1);
    for (const warning of warningsAboutExcludes(words, FLAGS)) output.warn(warning);
    for (const warning of warningsAboutSwallowed(runtime, words, FLAGS)) output.warn(warning);
    const result = await zip(path, sources, {
      ...options,
      reproducible: options.reproducible && (sourceDate(context) ?? true),
      password: await zipPassword(context),
    });
    output.problems(result.problems);
    if (path === "-") return;
    output.result(result, () => [
      `Zipped ${formatCount(result.files, "file")}, ${formatSize(result.bytes)}, into ${path}, ` +
      `${formatSize(result.zipBytes)}: ${
        context.flags.has("update") || result.kept > 0 ? `${result.kept} kept, ` : ""
      }` +
      formatCount(result.problems.length, "problem"),
      ...replacedLines(path, result.replaced),
    ]);
  },
};

function sourceDate({ runtime }: Context): Date | undefined {
  const text = runtime.host.env("SOURCE_DATE_EPOCH")?.trim();
  if (!text) return undefined;
  if (!/^\d{1,11}$/.test(text)) throw usageError(`SOURCE_DATE_EPOCH must be whole seconds since 1970, not "${text}"`);
  return new Date(Number(text) * 1000);
}

/** Without --encrypt, $ZIPKEEP_PASSWORD encrypts nothing, since it is often set for a repository. */
async function zipPassword(context: Context): Promise<string | undefined> {
  if (context.flags.has("encrypt")) return await newPassword(context);
  const stray = Object.keys(PASSWORD_FLAGS).find((name) => context.flags.has(name));
  if (stray) throw usageError(`--${stray} would not encrypt the zip by itself; add --encrypt`);
}
