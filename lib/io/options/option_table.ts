// How an option is declared. A table holds only data, so that the library needs no code of the command line or of jobs.

import type { Check } from "./checks.ts";

/** The kinds of value, each with the type that the library gets. A list's flag may be given more than once. */
export interface KindValues {
  switch: boolean;
  text: string;
  texts: string[];
  /** A job fills in `~` and variables, and takes the path as relative to its config. */
  path: string;
  paths: string[];
  /** In gitignore syntax. */
  patterns: string[];
  /** The path or address of a repository. */
  location: string;
  /** A whole number. */
  count: number;
  /** Bytes, typed as `20M`. */
  size: number;
  /** Bytes a second, typed as `2M` or `2MB/s`. */
  rate: number;
  /** Milliseconds, typed as `26h`. */
  duration: number;
  /** The same, or `false` for never, typed as `off`. */
  age: number | false;
  /** From 0 to 1, typed as `5%`. */
  share: number;
  /** A stretch of the calendar, as `1y6m`. It stays text, since its length depends on where it starts. */
  span: string;
  date: Date;
}

export type Kind = keyof KindValues;

/** The kinds that fit an option of this type. */
type KindFor<Value> = { [Name in Kind]: KindValues[Name] extends Value ? Name : never }[Kind];

export interface FlagDeclaration {
  help: string;
  /** Defaults to the option's name in kebab-case. */
  name?: string;
  short?: string;
  /** What the help shows in place of the value. Each kind has a default, such as `SIZE`. */
  value?: string;
}

export interface JobKeyDeclaration {
  /** Defaults to the option's name in snake_case. */
  name?: string;
  /** For text: what the message about a wrong value shows as a right one. */
  example?: string;
  /** For a count: the least and the most. */
  range?: [number, number];
}

/** An option that the command line or a job can give too. */
export type Option<Value = unknown> =
  & (
    | { kind: KindFor<Value> }
    | { kind: "choice"; choices: readonly (Value & string)[] }
    // The fields of a group are flags with its name in front, as `--keep-daily`, and a table of keys in a job.
    | { kind: "group"; fields: OptionTable<NonNullable<Value>> }
  )
  & {
    flag?: FlagDeclaration;
    job?: true | JobKeyDeclaration;
    isRequired?: true;
    /** Replaces the kind's check, where the library takes more than a flag can say. */
    check?: Check<Value>;
  };

/** An option that only the library has needs no more than its check. */
export type OptionEntry<Value = unknown> = Option<Value> | Check<Value> & { isRequired?: true };

/** An entry for each option of a function, or each field of a group. A field that lacks one fails the type check. */
export type OptionTable<Fields> = {
  [Key in keyof Required<Fields>]: undefined extends Fields[Key] ? OptionEntry<Fields[Key]>
    : OptionEntry<Fields[Key]> & { isRequired: true };
};

/** The entries of a table that are more than a check, each with its option's name. */
export function declaredIn(table: object): [string, Option][] {
  return Object.entries(table).filter(([, entry]) => typeof entry !== "function");
}

/** Spells `dryRun` as `dry-run` or `dry_run`. */
export function spell(name: string, separator: "-" | "_"): string {
  return name.replace(/[A-Z]/g, (letter) => separator + letter.toLowerCase());
}
