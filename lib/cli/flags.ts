import { suggest } from "../base/suggest.ts";
import { ZipkeepError } from "../base/errors.ts";
import { parseArgs } from "../runtime/parse_args.ts";
import { suggestFlag } from "./other_words.ts";

/** One `--flag`. */
export interface Flag {
  help: string;
  /** The placeholder of its value. A flag without one is a switch. */
  value?: string;
  choices?: readonly string[];
  short?: string;
  repeats?: boolean;
}

/** Flags by name, in the order of the help. */
export type FlagTable = Record<string, Flag>;

export const usageError = (message: string): ZipkeepError => new ZipkeepError("usage", message);

/** The flags that were given. */
export class Flags {
  constructor(private readonly values: Map<string, string[]>) {}

  has(name: string): boolean {
    return this.values.has(name);
  }

  text(name: string): string | undefined {
    return this.values.get(name)?.[0];
  }

  list(name: string): string[] {
    return this.values.get(name) ?? [];
  }

  /** `parse` gets the flag's spelling for its messages. */
  parsed<Value>(name: string, parse: (text: string, what: string) => Value): Value | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : parse(text, `--${name}`);
  }

  integer(name: string): number | undefined {
    const text = this.text(name);
    if (text !== undefined && !/^\d+$/.test(text)) throw usageError(`--${name} takes a whole number, not "${text}"`);
    return text === undefined ? undefined : Number(text);
  }
}

/** Has `parseArgs` accept anything and then checks the flags itself, since each runtime words its errors differently. */
export function parseCommandLine(
  words: string[],
  table: FlagTable,
  helpHint: string,
): { args: string[]; flags: Flags } {
  const config = Object.entries(table).map(([name, { value, short }]) =>
    [name, { type: value ? "string" : "boolean", ...short && { short } }] as const
  );
  const { tokens } = parseArgs({ args: words, options: Object.fromEntries(config), strict: false, tokens: true });
  const args: string[] = [];
  const values = new Map<string, string[]>();
  for (const token of tokens) {
    if (token.kind === "positional") args.push(token.value);
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(table, name)) {
      const known = Object.keys(table).map((other) => `--${other}`);
      throw usageError(`there is no flag ${rawName}; ${suggestFlag(rawName, known, helpHint)}`);
    }
    const flag = table[name];
    if (!flag.value && value !== undefined) throw usageError(`${rawName} takes no value`);
    if (flag.value && (value === undefined || (!inlineValue && /^-./.test(value)))) {
      throw usageError(`${rawName} needs a value, as in --${name}=${flag.value}`);
    }
    if (flag.choices && !flag.choices.includes(value!)) {
      const hint = suggest(value!, flag.choices, `choose one of ${flag.choices.join(", ")}`);
      throw usageError(`${rawName} cannot be "${value}"; ${hint}`);
    }
    if (flag.value && !flag.repeats && values.has(name)) throw usageError(`--${name} can be given only once`);
    values.set(name, [...values.get(name) ?? [], value ?? ""]);
  }
  return { args, flags: new Flags(values) };
}
