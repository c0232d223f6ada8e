import { loadCommand } from "../../lib/cli/commands.ts";
import { parseCommandLine } from "../../lib/cli/flags.ts";
import { Output } from "../../lib/cli/output.ts";
import { nativeRuntime } from "../../lib/runtime/detect.ts";

/** All that a command prints, where stdout has so many columns or is a pipe. */
export async function shown([name, ...words], columns, variables = {}) {
  let text = "";
  const stdout = { write: (data) => text += data, columns: () => columns };
  const host = {
    ...nativeRuntime.host,
    stdout,
    stderr: { ...stdout, columns: () => undefined },
    env: (variable) => variables[variable],
  };
  const [command, output] = [await loadCommand(name), new Output(host, false, false)];
  await command.run({ ...parseCommandLine(words, command.flags, ""), runtime: { ...nativeRuntime, host }, output });
  output.flush();
  return text;
}
