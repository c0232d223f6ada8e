import { parse, TomlError } from "smol-toml";
import type * as z from "zod/mini";
import { reasonOf, ZipkeepError } from "../base/errors.ts";
import { hasRawBytes } from "../base/names.ts";
import { configSchema, type DestinationSettings, SETTING_NAMES, type Settings } from "./config_schema.ts";
import { BACKSLASH_HINT } from "./config_values.ts";

const SHOWN_ISSUES = 5;

/** A job's name must be safe as a tag, a word of a command and a part of a systemd unit's name. */
const JOB_NAME = /^[A-Za-z0-9][\w.-]{0,63}$/;

/** The jobs of a config by name, each with the defaults filled in. No message quotes a line, which may hold a secret. */
export function parseConfig(path: string, source: string): Map<string, Settings> {
  const refuse = (message: string): never => {
    throw new ZipkeepError("usage", `${path}: ${message}`);
  };
  const lines = source.split("\n").map((line) => /^\s*#/.test(line) && hasRawBytes(line) ? "#" : line);
  const legacy = lines.findIndex(hasRawBytes);
  if (legacy >= 0) refuse(`line ${legacy + 1} is not UTF-8; save the file as UTF-8`);
  let document: unknown;
  try {
    document = /\.json$/i.test(path) ? JSON.parse(source) : parse(lines.join("\n"));
  } catch (error) {
    refuse(error instanceof TomlError ? describeToml(error, lines) : describeJson(error, source));
  }

  const { data, error } = configSchema.safeParse(document);
  if (error) return refuse(error.issues.slice(0, SHOWN_ISSUES).map(describeIssue).join(". Also, "));
  const { jobs = {}, ...defaults } = data;
  if (Object.keys(jobs).length === 0) refuse("there is no job; add a table such as [jobs.home] with sources and repo");
  return new Map(
    Object.entries(jobs).map(([name, own]) => {
      if (!JOB_NAME.test(name)) refuse(`"${name}" cannot name a job; use up to 64 of A-Z, a-z, 0-9, ".", "_" and "-"`);
      const hasPassword = own.password_file !== undefined || own.password_command !== undefined;
      const job = { ...defaults, ...hasPassword && { password_file: undefined, password_command: undefined }, ...own };
      const mistake = findMistake(job);
      if (mistake) refuse(`jobs.${name}.${mistake}`);
      return [name, job];
    }),
  );
}

function describeToml({ message, line, column }: TomlError, lines: string[]): string {
  const reason = message.split("\n")[0].replace("Invalid TOML document: ", "");
  const text = lines[line - 1] ?? "";
  const hint = /"[^"]*\\/.test(text)
    ? BACKSLASH_HINT
    : /[\u2018-\u201e\u00a0]/.test(text)
    ? "replace curly quotes and no-break spaces with plain ones"
    : /redefine/.test(reason)
    ? "give each key and each table once"
    : 'a line reads key = "text", key = ["a", "b"] or [jobs.name]';
  return `line ${line}, column ${column} is not valid TOML (${reason}); ${hint}`;
}

function describeJson(error: unknown, source: string): string {
  const position = /at position (\d+)/.exec(reasonOf(error))?.[1];
  const place = position ? `line ${source.slice(0, Number(position)).split("\n").length}` : "the file";
  return `${place} is not valid JSON; it takes double quotes, no comments, no comma before } or ], and \\\\ for a backslash`;
}

function describeIssue(issue: z.core.$ZodIssue): string {
  const keyOf = (path: PropertyKey[]): string =>
    path.map((part) => typeof part === "number" ? ` (item ${part + 1})` : `.${String(part)}`).join("").slice(1);
  if (issue.code !== "unrecognized_keys") return `${keyOf(issue.path) || "the config"} ${issue.message}`;
  const [key] = issue.keys;
  // In TOML, every key after a [header] belongs to that table.
  const fix = SETTING_NAMES.includes(key) ? `move it out of ${keyOf(issue.path)}, above that header` : issue.message;
  return `there is no key ${keyOf([...issue.path, key])}; ${fix}`;
}

/** What is wrong with the keys taken together, starting with the key to change. */
function findMistake(job: Settings): string | undefined {
  if (!job.sources?.length && !job.files_from?.length && !job.stdin_command) {
    return 'sources is missing; add sources = ["~/docs"], or a stdin_command';
  }
  if (job.stdin_command && !job.stdin_name) {
    return 'stdin_name is missing; name the output of stdin_command, as in stdin_name = "dump.sql"';
  }
  if (job.stdin_name && !job.stdin_command) return "stdin_command is missing; add it, or remove stdin_name";
  return destinationMistake(job, "") ?? (job.copy && destinationMistake(job.copy, "copy."));
}

function destinationMistake(settings: DestinationSettings, prefix: string): string | undefined {
  if (!settings.repo) return `${prefix}repo is missing; add a line such as repo = "/mnt/backup"`;
  if (settings.password_file && settings.password_command) {
    return `${prefix}password_file and password_command are both given; keep one`;
  }
}
