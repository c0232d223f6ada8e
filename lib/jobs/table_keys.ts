// The job keys that follow from a table of options.
import * as z from "zod/mini";
import { declaredIn, type JobKeyDeclaration, type Kind, type Option, spell } from "../io/options/option_table.ts";
import { REPOSITORY_OPTIONS } from "../repository/repository_options.ts";
import {
  age,
  count,
  date,
  duration,
  flag,
  line,
  listOf,
  parsed,
  path,
  rate,
  share,
  size,
  table,
  text,
} from "./config_values.ts";

const KIND_SCHEMAS: Record<Kind, (key: JobKeyDeclaration) => z.ZodMiniType> = {
  switch: () => flag,
  text: ({ example = "name" }) => line(example),
  texts: ({ example = "name" }) => listOf(line(example)),
  path: () => path,
  paths: () => listOf(path),
  patterns: () => listOf(line("*.tmp")),
  location: () => line("/mnt/backup"),
  count: ({ range }) => range ? count(...range) : count(0),
  size: () => size,
  rate: () => rate,
  duration: () => duration,
  age: () => age,
  share: () => share,
  span: () => text("1y6m"),
  date: () => date,
};

/** An option that a job can set. */
export interface JobKey extends JobKeyDeclaration {
  name: string;
  optionName: string;
  option: Option;
}

export function keysOf(options: object): JobKey[] {
  return declaredIn(options).filter(([, { job }]) => job).map(([optionName, option]) => ({
    name: spell(optionName, "_"),
    ...option.job !== true && option.job,
    optionName,
    option,
  }));
}

/**
 * The keys of one step, such as prune, without those of the repository. A step also runs on the job's copy, and must not
 * be pointed back at the first repository by its keys.
 */
export function stepKeysOf(options: object): JobKey[] {
  return keysOf(options).filter(({ optionName }) => !Object.hasOwn(REPOSITORY_OPTIONS, optionName));
}

export function schemasOf(keys: JobKey[]): Record<string, z.ZodMiniType> {
  return Object.fromEntries(keys.map((key) => [key.name, schemaOf(key)]));
}

function schemaOf(key: JobKey): z.ZodMiniType {
  const { option } = key;
  if (option.kind === "choice") {
    return z.enum(option.choices, { error: `must be one of ${option.choices.map((word) => `"${word}"`).join(", ")}` });
  }
  if (option.kind !== "group") return KIND_SCHEMAS[option.kind](key);
  // A group goes to the library whole, so its fields take the library's names here.
  const fields = keysOf(option.fields);
  return parsed(
    table(schemasOf(fields)),
    (given) =>
      Object.fromEntries(
        fields.filter(({ name }) => name in given).map(({ name, optionName }) => [optionName, given[name]]),
      ),
  );
}
