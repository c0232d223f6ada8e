import type { ReadZipOptions } from "../archive/read_zip_options.ts";
import { ZipkeepError } from "../base/errors.ts";
import type { OptionTable } from "../io/options/option_table.ts";
import { readTypedFile } from "../io/text/typed_file.ts";
import type { Context } from "./command.ts";
import { usageError } from "./flags.ts";
import { passwordOf, passwordPrompt } from "./password.ts";
import { operationOptions } from "./shared_flags.ts";

export const INPUT_HELP = "IN.zip is a file, an http(s) URL, or - for standard input. A PATTERN is a path or a glob.";

/** The options of a function that reads a zip. The arguments after the zip are its patterns. */
export function readZipOptions<Options extends ReadZipOptions>(
  context: Context,
  table: OptionTable<Options>,
): Partial<Options> & ReadZipOptions {
  return {
    ...operationOptions(context, table),
    patterns: context.args.slice(1),
    password: () => findPassword(context),
  };
}

export function hintAtEncoding({ output }: Context): void {
  const hint = "some names are not Unicode and were read as CP437; if they look wrong, use --encoding, " +
    "as in gbk, shift_jis, big5, euc-kr or cp866";
  if (!output.quiet) output.complain(hint, output.exitCode);
}

/** An old zip's password may be in a code page, so its file is not refused for that, as a repository's would be. */
async function givenPassword(context: Context): Promise<string | undefined> {
  const file = context.flags.text("password-file");
  if (file === undefined || context.flags.has("password-command")) return await passwordOf(context);
  const lines = readTypedFile(context.runtime.files, file, "password file").split("\n");
  const password = lines.find((line) => line.trim() !== "");
  if (password !== undefined) return password;
  throw usageError(`the password file ${file} is empty; the password must be on its first line`);
}

async function findPassword(context: Context): Promise<string> {
  const password = await givenPassword(context) ?? await passwordPrompt(context, "Password: ")?.();
  if (password !== undefined) return password;
  throw new ZipkeepError("wrong-password", "the archive is encrypted; set ZIPKEEP_PASSWORD or use --password-file");
}
