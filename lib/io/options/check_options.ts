import { ZipkeepError } from "../../base/errors.ts";
import { classOf, kindOf } from "../../base/kind_of.ts";
import { nearMiss } from "../../base/near_miss.ts";
import { parseTime } from "../../base/parse_time.ts";
import { printable } from "../../base/printable.ts";
import { parseAge, parseDuration, parseRate, parseShare, parseSize } from "../../base/units.ts";
import { AMOUNT, type Check, DATE, FLAG, oneOf, PATH, PATH_OR_URL, PATHS, TEXT, TEXTS } from "./checks.ts";
import type { Kind, KindValues, OptionEntry, OptionTable } from "./option_table.ts";

type Given = Record<string, unknown>;
type Table = Record<string, OptionEntry>;

/** Also takes the text that the option's flag takes. Plain digits stay with `check`, to which they are a number. */
function orTyped<Value>(check: Check<Value>, parse: (text: string, what: string) => Value): Check<Value> {
  return (value, name) =>
    typeof value === "string" && !/^\d+(\.\d+)?$/.test(value) ? parse(value, name) : check(value, name);
}

const KIND_CHECKS: { [Name in Kind]: Check<KindValues[Name]> } = {
  switch: FLAG,
  text: TEXT,
  texts: TEXTS,
  path: PATH,
  paths: PATHS,
  patterns: TEXTS,
  location: PATH_OR_URL,
  count: AMOUNT,
  size: orTyped(AMOUNT, parseSize),
  rate: orTyped(AMOUNT, parseRate),
  duration: orTyped(AMOUNT, parseDuration),
  age: orTyped((value, name) => value === false ? false : AMOUNT(value, name), parseAge),
  share: orTyped(AMOUNT, parseShare),
  span: TEXT,
  date: orTyped(DATE, parseTime),
};

/**
 * The options that look like a misspelling of another option. Callers spread one object into several functions, so
 * these names are never refused. A test works the list out from all tables, and fails when a name has to be added.
 */
export const LOOKALIKES: readonly string[] = ["askPassword", "askToPassword", "job", "jobs"];

/**
 * Returns a plain object with the known options, each in the form that the code expects. `null` and `undefined` mean
 * that an option, or the whole object, was not given. A near miss of a known name throws `usage`, and other keys are
 * dropped.
 */
export function checkOptions<Options>(options: Options | undefined, checks: OptionTable<Options>): Options {
  const given = asObject(options ?? {}, "the options");
  return checkFields(given, checks as Table, (key) => `the option ${key}`, LOOKALIKES) as Options;
}

/**
 * Refuses options that only other functions have, where ignoring them would do harm. A caller who passes `dryRun` to a
 * function without a dry run must not get a real one.
 */
export function refuseOptions(options: unknown, functionName: string, keys: string[]): void {
  const asksForSomething = (value: unknown): boolean => Array.isArray(value) ? value.length > 0 : Boolean(value);
  const key = keys.find((key) => asksForSomething(Object(options)[key]));
  if (key) throw new ZipkeepError("usage", `${functionName} cannot obey the option ${key}; leave it out`);
}

/** Drops a number that stands in place of the options, since `paths.map(readText)` passes the index there. */
export function unlessIndex<Options>(options: Options): Options | undefined {
  return typeof options === "number" ? undefined : options;
}

/**
 * The check of an option that is itself an object, under the rules of `checkOptions`. With `isStrict`, an unknown key
 * is refused instead of dropped. A retention policy needs that, since a dropped rule would forget snapshots.
 */
export function objectOf<Fields>(checks: OptionTable<Fields>, { isStrict = false } = {}): Check<Fields> {
  return (value, name) => {
    const given = asObject(value, name);
    const checked = checkFields(given, checks as Table, (key) => `${name}.${key}`);
    const unknown = isStrict ? Object.keys(given).find((key) => !Object.hasOwn(checks, key) && given[key]) : undefined;
    if (unknown === undefined) return checked as Fields;
    const known = Object.keys(checks).join(", ");
    throw new ZipkeepError("usage", `${name}.${printable(unknown)} does not exist; it takes ${known}`);
  };
}

/** Marks an option that must be given. */
export function required<Value>(check: Check<Value>): Check<Value> & { isRequired: true } {
  return Object.assign((value: unknown, name: string) => check(value, name), { isRequired: true } as const);
}

function checkOf(entry: OptionEntry): Check<unknown> {
  if (typeof entry === "function") return entry;
  if (entry.check) return entry.check;
  if (entry.kind === "choice") return oneOf(entry.choices);
  if (entry.kind === "group") return objectOf(entry.fields, { isStrict: true });
  return KIND_CHECKS[entry.kind];
}

function asObject(value: unknown, name: string): Given {
  if (typeof value === "object" && !["Null", "Array", "Map", "Promise", "AbortSignal"].includes(classOf(value))) {
    return value as Given;
  }
  throw new ZipkeepError("usage", `${name} must be an object, as in { name: value }, not ${kindOf(value)}`);
}

function checkFields(
  given: Given,
  checks: Table,
  nameOf: (key: string) => string,
  ignored: readonly string[] = [],
): Given {
  const names = Object.keys(checks);
  for (const key of keysOf(given)) {
    const meant = Object.hasOwn(checks, key) || ignored.includes(key) ? undefined : nearMiss(key, names);
    if (meant === undefined || isHarmless(given, key, meant)) continue;
    const wayOut = meant.toLowerCase().endsWith("password")
      ? `give the password itself, as a string, in ${meant}`
      : `did you mean ${meant}?`;
    throw new ZipkeepError("usage", `${nameOf(printable(key))} does not exist; ${wayOut}`);
  }
  const checked: Given = {};
  for (const key of names) {
    const value = given[key] ?? undefined;
    if (value !== undefined) {
      // A callback may be a method of the caller's object, and must then keep its `this`.
      checked[key] = checkOf(checks[key])(typeof value === "function" ? value.bind(given) : value, nameOf(key));
    } else if (checks[key].isRequired) throw new ZipkeepError("usage", `${nameOf(key)} is missing; it must be given`);
  }
  return checked;
}

/** Own and inherited keys, and the getters of a class, which `for...in` does not list. */
function keysOf(given: Given): string[] {
  const keys = Object.keys(given);
  for (let parent = Object.getPrototypeOf(given); parent && parent !== Object.prototype;) {
    for (const [key, { get, enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(parent))) {
      if (get || enumerable) keys.push(key);
    }
    parent = Object.getPrototypeOf(parent);
  }
  return keys;
}

/** Whether ignoring a near miss changes nothing: it asks for nothing, or the real option says the same. */
function isHarmless(given: Given, key: string, meant: string): boolean {
  const [value, real] = [given[key] ?? undefined, given[meant] ?? undefined];
  if (value === undefined || value === real) return true;
  // A caller may keep the name of a password file beside the password that they read from it.
  return meant.toLowerCase().endsWith("password") && (value === false || real !== undefined);
}
