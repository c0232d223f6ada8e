import { verify } from "../../backup/verify.ts";
import { formatCount } from "../../io/units.ts";
import type { Command, Context } from "../command.ts";
import { usageError } from "../flags.ts";
import { REPOSITORY_OPTIONS, repositoryOptions, WORK_OPTIONS } from "../shared_options.ts";

export const command: Command = {
  args: "",
  description:
    "Reads all data and checks it. It names the files and snapshots that damage touches, and then exits with 1.",
  options: {
    ...REPOSITORY_OPTIONS,
    quick: { help: "Check the structure only" },
    sample: { value: "PERCENT", help: "Check the structure and a random part of the data" },
    ...WORK_OPTIONS,
  },
  examples: ["zipkeep verify --repo /mnt/backup", "zipkeep verify --repo /mnt/backup --sample 5%"],
  async run(context: Context): Promise<void> {
    const { flags, output } = context;
    const percent = flags.text("sample");
    if (percent !== undefined && !/^\d+(\.\d+)?%$/.test(percent)) {
      throw usageError(`--sample takes a share such as 5%, not "${percent}"`);
    }
    const sample = percent === undefined ? undefined : parseFloat(percent) / 100;
    const result = await verify({ ...repositoryOptions(context), quick: flags.has("quick"), sample });
    for (const { message } of result.damage) output.complain(message, 1);
    for (const { path, snapshots } of result.lostFiles) {
      output.complain(`${path}: its content is lost in ${snapshots.join(", ")}`, 1);
    }
    output.result(result, () => [
      `Checked ${formatCount(result.snapshots, "snapshot")}, ${formatCount(result.volumes, "volume")} and ` +
      `${formatCount(result.blobsChecked, "chunk")}: ` +
      (result.ok ? "no damage found" : `damage found, ${formatCount(result.lostFiles.length, "file")} lost`),
    ]);
  },
};
