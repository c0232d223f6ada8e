// The kinds of value in a config. Each message completes a sentence that starts with the key.
import { parseTime } from "../base/parse_time.ts";
import * as z from "zod/mini";
import { reasonOf } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";
import { parseAge, parseDuration, parseRate, parseShare, parseSize } from "../base/units.ts";

/** A timer cannot wait much longer than these 24 days, since its milliseconds must fit 31 bits. */
const MAX_TIMEOUT = 24 * 86_400_000;

export const BACKSLASH_HINT = "write a backslash twice, or in TOML put the text in 'single quotes'";

/** Turns what `parse` throws into an issue of the key. */
export function parsed<Input, Output>(
  schema: z.ZodMiniType<Input>,
  parse: (value: Input) => Output,
): z.ZodMiniType<Output> {
  return z.pipe(
    schema,
    z.transform((value: Input, { issues }) => {
      try {
        return parse(value);
      } catch (error) {
        issues.push({ code: "custom", message: reasonOf(error).trim(), input: value });
        return z.NEVER;
      }
    }),
  );
}

export function text(example: string): z.ZodMiniType<string> {
  return z.string({ error: `must be text in quotes, as in "${example}"` })
    .check(z.refine((value) => value.trim() !== "", { error: "is empty; give it a value or remove it" }));
}

/** Text without control characters. In double quotes, `C:\temp\new` holds a tab and a line break, which nobody means. */
export function line(example: string): z.ZodMiniType<string> {
  return text(example).check(
    z.refine((value) => !/\p{Cc}/u.test(value), { error: `holds a control character; ${BACKSLASH_HINT}` }),
  );
}

export const path: z.ZodMiniType<string> = line("~/docs");

/** One item may stand without brackets. */
export function listOf<Item>(item: z.ZodMiniType<Item>): z.ZodMiniType<Item[]> {
  return z.pipe(z.transform((value): unknown[] => Array.isArray(value) ? value : [value]), z.array(item));
}

export const flag: z.ZodMiniType<boolean> = z.boolean({ error: "must be true or false, without quotes" });

export function count(least: number, most = Number.MAX_SAFE_INTEGER): z.ZodMiniType<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
  const error = `must be a whole number, ${range}, without quotes`;
  return z.int({ error }).check(z.gte(least, { error }), z.lte(most, { error }));
}

function aboveZero(bytes: number): number {
  if (bytes === 0) throw new Error("must be above 0; remove it to have no limit");
  return bytes;
}

export const size: z.ZodMiniType<number> = parsed(text("20M"), (value) => aboveZero(parseSize(value, "")));

export const rate: z.ZodMiniType<number> = parsed(text("2MB/s"), (value) => aboveZero(parseRate(value, "")));

export const duration: z.ZodMiniType<number> = parsed(text("26h"), (value) => parseDuration(value, ""));

export const age: z.ZodMiniType<number | false> = parsed(z.unknown(), (value) => {
  if (typeof value === "string") return parseAge(value, "");
  if (value !== false) throw new Error('must be a duration in quotes, as in "30d", or false');
  return false;
});

export const date: z.ZodMiniType<Date> = parsed(text("2026-03-01 14:30"), (value) => parseTime(value, ""));

export const timeout: z.ZodMiniType<number> = parsed(duration, (value) => {
  if (value === 0 || value > MAX_TIMEOUT) throw new Error("must be above 0s and at most 24d");
  return value;
});

/** From 0 to 1, or false for "not at all". */
export const share: z.ZodMiniType<number | false> = parsed(z.unknown(), (value) => {
  if (typeof value === "string") return parseShare(value.trim(), "");
  if (value !== false) throw new Error('must be a share in quotes, as in "5%", or false');
  return false;
});

/** The rules of retention, each with a value to show. */
const KEEP_EXAMPLES: Record<string, string> = {
  last: "10",
  hourly: "24",
  daily: "7",
  weekly: "4",
  monthly: "12",
  yearly: "5",
  within: '"30d"',
  tags: '["pinned"]',
};

/** The flag is --keep-daily, so people try keep_daily, but a job has its rules in a table. */
function suggestKey(typed: string, known: string[], fallback: string): string {
  const word = typed.toLowerCase().replace(/^keep[-_]?/, "").replace(/^tag$/, "tags");
  if (/^keep/i.test(typed) && Object.hasOwn(KEEP_EXAMPLES, word)) {
    if (known.includes("keep")) return `write keep = { ${word} = ${KEEP_EXAMPLES[word]} }`;
    if (known.includes("daily")) return suggest(word, known, fallback);
  }
  return suggest(typed, known, fallback);
}

type Optional<Shape extends z.core.$ZodShape> = { [Key in keyof Shape]?: z.output<Shape[Key]> };

/** A table whose keys are all optional. It suggests a known key for any other. */
export function table<Shape extends z.core.$ZodShape>(shape: Shape): z.ZodMiniType<Optional<Shape>> {
  const known = Object.keys(shape);
  const keys = `the keys here are ${known.join(", ")}`;
  const optional = Object.fromEntries(known.map((key) => [key, z.optional(shape[key])]));
  return z.strictObject(optional, {
    error: (issue) =>
      issue.code === "unrecognized_keys" ? suggestKey(issue.keys[0], known, keys) : `must be a table; ${keys}`,
  }) as z.ZodMiniType<Optional<Shape>>;
}
