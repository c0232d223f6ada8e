import { toZipkeepError } from "../base/errors.ts";
import { nativeRuntime as runtime } from "../runtime/detect.ts";
import { allowForcedCollection } from "../runtime/limit_garbage.ts";
import { refuseOldRuntime } from "../runtime/versions.ts";
import { COMMANDS, loadAllCommands, loadCommand } from "./commands.ts";
import { exitCodeOf } from "./exit_codes.ts";
import { parseCommandLine, usageError } from "./flags.ts";
import { suggestCommand } from "./other_words.ts";
import { Output } from "./output.ts";

/** Runs the command line and exits. */
export async function main(): Promise<never> {
  allowForcedCollection();
  const words = runtime.host.args();
  // Until the flags are parsed, this guess decides how an error is printed.
  let output = new Output(runtime.host, words.includes("--json"), true);
  const controller = new AbortController();
  runtime.host.onInterrupt(() => controller.signal.aborted ? runtime.host.exit(130) : controller.abort());
  try {
    refuseOldRuntime();
    const [name, ...rest] = words[0] === "help" ? [...words.slice(1, 2), "--help"] : words;
    if (name === "--help" || name === "-h") output.write((await import("./help.ts")).overview(output.screen));
    else {
      if (name === undefined || name.startsWith("-")) {
        throw usageError('start with a command; "zipkeep --help" lists them');
      }
      if (!Object.hasOwn(COMMANDS, name)) {
        throw usageError(`there is no command "${name}"; ${suggestCommand(name, Object.keys(COMMANDS))}`);
      }
      const command = await loadCommand(name);
      const translated = command.translate?.(rest) ?? rest;
      const { args, flags } = parseCommandLine(translated, command.flags, `see "zipkeep ${name} --help"`);
      output = new Output(runtime.host, flags.has("json"), flags.has("quiet"));
      if (flags.has("help")) output.write((await import("./help.ts")).commandHelp(command, output.screen));
      else {
        checkCount(name, command.args, args);
        await command.run({ runtime, args, flags, output, signal: controller.signal, allCommands: loadAllCommands });
      }
    }
    output.flush();
  } catch (thrown) {
    const { code, message } = toZipkeepError(thrown);
    if (output.json && !output.isStarted) output.result({ error: { code, message } }, () => []);
    output.complain(message, exitCodeOf(code));
  }
  return runtime.host.exit(output.exitCode);
}

function checkCount(name: string, pattern: string, args: string[]): void {
  const places = pattern.split(" ").filter(Boolean);
  const usage = `usage: zipkeep ${name} ${pattern}`.trimEnd();
  const missing = places.filter((place) => !place.startsWith("[")).at(args.length);
  if (missing) throw usageError(`${missing.replace("...", "")} is missing; ${usage}`);
  if (args.length > places.length && !pattern.includes("...")) {
    throw usageError(`"${args[places.length]}" is one word too many; ${usage}`);
  }
}
