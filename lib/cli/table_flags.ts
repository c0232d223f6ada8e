// The flags that follow from a table of options, and the options that follow from the flags that were given.
import { parseTime } from "../base/parse_time.ts";
import { parseAge, parseDuration, parseRate, parseShare, parseSize } from "../base/units.ts";
import {
  declaredIn,
  type Kind,
  type KindValues,
  type Option,
  type OptionTable,
  spell,
} from "../io/options/option_table.ts";
import type { Flag, Flags, FlagTable } from "./flags.ts";

interface KindFlag<Value> extends Pick<Flag, "value" | "repeats"> {
  /** It is called only for a flag that was given. */
  read(flags: Flags, name: string): Value | undefined;
}

const text = (flags: Flags, name: string): string | undefined => flags.text(name);
const list = (flags: Flags, name: string): string[] => flags.list(name);

const KIND_FLAGS: { [Name in Kind]: KindFlag<KindValues[Name]> } = {
  switch: { read: () => true },
  text: { value: "NAME", read: text },
  texts: { value: "NAME", repeats: true, read: list },
  path: { value: "FILE", read: text },
  paths: { value: "FILE", repeats: true, read: list },
  patterns: { value: "PATTERN", repeats: true, read: list },
  location: { value: "REPO", read: text },
  count: { value: "N", read: (flags, name) => flags.integer(name) },
  size: { value: "SIZE", read: (flags, name) => flags.parsed(name, parseSize) },
  rate: { value: "RATE", read: (flags, name) => flags.parsed(name, parseRate) },
  duration: { value: "TIME", read: (flags, name) => flags.parsed(name, parseDuration) },
  age: { value: "TIME", read: (flags, name) => flags.parsed(name, parseAge) },
  share: { value: "PERCENT", read: (flags, name) => flags.parsed(name, parseShare) },
  span: { value: "SPAN", read: text },
  date: { value: "TIME", read: (flags, name) => flags.parsed(name, parseTime) },
};

/** Flags that are not in a table, each set under the name of the option after which the help is to list it. */
export type FlagsAfter<Table> = { [Key in keyof Table]?: FlagTable };

/** The flags of a table, in its order. It leaves out the entries that the table has taken over from `shared`. */
export function flagsOf<Table extends object>(
  table: Table,
  shared: object = {},
  after: FlagsAfter<Table> = {},
): FlagTable {
  const flags: FlagTable = {};
  for (const [key, entry] of Object.entries(table)) {
    const isOwn = typeof entry !== "function" && !Object.values(shared).includes(entry);
    Object.assign(flags, isOwn && flagsOfOption(key, entry, ""), after[key as keyof Table]);
  }
  return flags;
}

function flagsOfOption(key: string, option: Option, prefix: string): FlagTable {
  const name = prefix + nameOf(key, option);
  if (option.kind === "group") {
    return Object.assign({}, ...declaredIn(option.fields).map(([key, field]) => flagsOfOption(key, field, `${name}-`)));
  }
  if (!option.flag) return {};
  const { help, short, value } = option.flag;
  if (option.kind === "choice") return { [name]: { help, short, value: value ?? "NAME", choices: option.choices } };
  const kind = KIND_FLAGS[option.kind];
  return { [name]: { help, short, value: value ?? kind.value, repeats: kind.repeats } };
}

/** Holds only the options whose flags were given, so that it can be spread over defaults. */
export function readOptions<Options>(flags: Flags, table: OptionTable<Options>): Partial<Options> {
  return readFields(flags, table, "") as Partial<Options>;
}

function readFields(flags: Flags, table: object, prefix: string): object {
  const values = declaredIn(table).map((
    [key, option],
  ) => [key, readValue(flags, prefix + nameOf(key, option), option)]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined));
}

function readValue(flags: Flags, name: string, option: Option): unknown {
  if (option.kind === "group") {
    const fields = readFields(flags, option.fields, `${name}-`);
    return Object.keys(fields).length > 0 ? fields : undefined;
  }
  if (!option.flag || !flags.has(name)) return undefined;
  return option.kind === "choice" ? flags.text(name) : KIND_FLAGS[option.kind].read(flags, name);
}

function nameOf(key: string, { flag }: Option): string {
  return flag?.name ?? spell(key, "-");
}
