import type { Runtime } from "../runtime/runtime.ts";
import type { Flags, FlagTable } from "./flags.ts";
import type { Output } from "./output.ts";

export interface Context {
  runtime: Runtime;
  args: string[];
  flags: Flags;
  output: Output;
  signal: AbortSignal;
  /** Loads every command, for one that tells about the others. */
  allCommands(): Promise<CommandEntry[]>;
}

/** Parsing, help, completions and the reference all follow from this. */
export interface Command {
  /** The arguments, as `SNAPSHOT [PATH...]`. Brackets and dots set how many are allowed. */
  args: string;
  description: string;
  flags: FlagTable;
  examples: string[];
  /** Rewrites words that follow another program's habits into ones that `flags` can parse. */
  translate?(words: string[]): string[];
  /** Problems go to `output`, which turns them into the exit code. */
  run(context: Context): Promise<void>;
}

/** A command with its name and summary from `commands.ts`, and with the flags that every command takes. */
export type CommandEntry = Command & { name: string; summary: string };
