import * as z from "zod/mini";
import { BACKUP_OPTIONS } from "../backup/backup_options.ts";
import { reasonOf } from "../base/errors.ts";
import { COPY_OPTIONS } from "../maintenance/copy/copy_options.ts";
import { FORGET_OPTIONS, type RetentionPolicy } from "../maintenance/prune/forget_options.ts";
import { PRUNE_OPTIONS } from "../maintenance/prune/prune_options.ts";
import { checkPolicy } from "../maintenance/prune/retention.ts";
import { VERIFY_OPTIONS } from "../maintenance/verify/verify_options.ts";
import { REPOSITORY_OPTIONS } from "../repository/repository_options.ts";
import { line, listOf, parsed, path, table, text, timeout } from "./config_values.ts";
import { parseCronTime } from "./cron_time.ts";
import { JOB_STATUS_OPTIONS } from "./job_status_options.ts";
import { keysOf, schemasOf, stepKeysOf } from "./table_keys.ts";
import { checkWebhookUrl } from "./webhook_url.ts";

/** The keys that are library options. */
const OPTION_KEYS = schemasOf([
  ...keysOf(REPOSITORY_OPTIONS),
  ...[BACKUP_OPTIONS, FORGET_OPTIONS, PRUNE_OPTIONS, VERIFY_OPTIONS, JOB_STATUS_OPTIONS].flatMap(stepKeysOf),
]);

/** The few of those that a job looks at itself. The others only pass through to the library. */
interface OptionSettings {
  host?: string;
  tags?: string[];
  as?: string[];
  files_from?: string[];
  allow_empty?: boolean;
  prune?: number | false;
  verify?: number | false;
}

const command = text("mount /mnt/backup");
const url = parsed(line("https://example.com/ping"), (value) => value.includes("$") ? value : checkWebhookUrl(value));

const keep = parsed(OPTION_KEYS.keep as z.ZodMiniType<RetentionPolicy>, (policy) => {
  if (Object.values(policy).every((rule) => rule === 0 || String(rule) === "")) {
    throw new Error("would keep nothing; add a rule such as daily = 7, or remove it to keep every snapshot");
  }
  try {
    checkPolicy(policy);
  } catch (error) {
    throw new Error(`is wrong: ${reasonOf(error)}`);
  }
  return policy;
});

/** What a job says about its repository, and again about that of its copy. */
const DESTINATION = {
  repo: OPTION_KEYS.repo as z.ZodMiniType<string>,
  password_file: path,
  password_command: text("pass show backup"),
  limit_upload: OPTION_KEYS.limit_upload,
  limit_download: OPTION_KEYS.limit_download,
  keep,
};

/** Lets a table be given as just the value of its main key. */
function orJust<Table>(key: string, schema: z.ZodMiniType<Table>): z.ZodMiniType<Table> {
  return z.pipe(z.transform((value): unknown => typeof value === "string" ? { [key]: value } : value), schema);
}

const SETTINGS = {
  ...OPTION_KEYS,
  ...DESTINATION,
  sources: listOf(path),
  stdin_command: text("pg_dump shop"),
  stdin_name: line("shop.sql"),
  env_file: listOf(path),
  schedule: parsed(text("02:30"), parseCronTime),
  hooks: table({
    before: listOf(command),
    success: listOf(command),
    failure: listOf(command),
    after: listOf(command),
    timeout,
  }),
  webhook: orJust("url", table({ url, start: url, success: url, failure: url })),
  copy: orJust("repo", table({ ...DESTINATION, ...schemasOf(stepKeysOf(COPY_OPTIONS)) })),
};

const jobSchema = table(SETTINGS);

/** A job's keys, with sizes in bytes, durations in milliseconds, and paths still as they were typed. */
export type Settings = z.output<typeof jobSchema> & OptionSettings;

export type DestinationSettings = Pick<Settings, keyof typeof DESTINATION>;

export const SETTING_NAMES: readonly string[] = Object.keys(SETTINGS);

/** Keys outside `jobs` are defaults for every job. */
export const configSchema: z.ZodMiniType<Settings & { jobs?: Record<string, Settings> }> = table({
  jobs: z.record(z.string(), jobSchema, { error: "must be a table of named jobs, as in [jobs.home]" }),
  ...SETTINGS,
});
