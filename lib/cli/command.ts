import type { Runtime } from "../runtime/runtime.ts";
import type { Flags } from "./flags.ts";
import type { Output } from "./output.ts";

/** One `--flag`. */
export interface Option {
  help: string;
  /** The placeholder of its value. A flag without one is a switch. */
  value?: string;
  choices?: readonly string[];
  short?: string;
  repeats?: boolean;
}

export type Options = Record<string, Option>;

export interface Context {
  runtime: Runtime;
  args: string[];
  flags: Flags;
  output: Output;
  signal: AbortSignal;
}

/** A command's table entry drives both its parsing and its help. */
export interface Command {
  /** The arguments, as `SNAPSHOT [PATH...]`. Brackets and dots set how many are allowed. */
  args: string;
  description: string;
  options: Options;
  examples: string[];
  /** Problems go to `output`, which turns them into the exit code. */
  run(context: Context): Promise<void>;
}
