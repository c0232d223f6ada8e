import { testZip } from "../../archive/extract/test_zip.ts";
import { READ_ZIP_OPTIONS } from "../../archive/read_zip_options.ts";
import { formatCount, formatSize } from "../../base/units.ts";
import type { Command, Context } from "../command.ts";
import { PASSWORD_FLAGS } from "../password.ts";
import { INPUT_HELP, readZipOptions, zipInput } from "../read_zip_flags.ts";
import { operationFlags, WORK_FLAGS } from "../shared_flags.ts";

export const command: Command = {
  args: "IN.zip [PATTERN...]",
  description:
    `Unpacks a zip without writing it, and checks every entry, and the manifest if there is one.\n${INPUT_HELP}`,
  flags: { ...operationFlags(READ_ZIP_OPTIONS), ...PASSWORD_FLAGS, ...WORK_FLAGS },
  examples: ["zipkeep test photos.zip", "zipkeep test secret.zip --password-file password.txt"],
  async run(context: Context): Promise<void> {
    const { output } = context;
    const result = await testZip(zipInput(context), readZipOptions(context, READ_ZIP_OPTIONS));
    output.problems(result.problems);
    output.result(result, () => [
      `${formatCount(result.files, "file")} sound, ${formatSize(result.bytes)} read, ` +
      (result.manifest ? "manifest checked, " : "") +
      formatCount(result.problems.length, "problem"),
    ]);
  },
};
