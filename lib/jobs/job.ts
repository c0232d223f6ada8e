import { ZipkeepError } from "../base/errors.ts";
import { refuseMisreadRepository } from "../io/files/misread_path.ts";
import { homeOf } from "../io/files/user_folders.ts";
import { PATH } from "../io/options/checks.ts";
import type { Option, OptionTable } from "../io/options/option_table.ts";
import { readPassword } from "../repository/password_source.ts";
import { REPOSITORY_OPTIONS, type RepositoryOptions } from "../repository/repository_options.ts";
import { JOB_TAG } from "../repository/snapshots/series.ts";
import { dirname, resolve } from "../runtime/paths.ts";
import type { Host, Runtime } from "../runtime/runtime.ts";
import { schemeOf } from "../storage/open_storage.ts";
import type { OperationOptions } from "../tasks/operation.ts";
import type { JobEntry } from "./config.ts";
import type { DestinationSettings, Settings } from "./config_schema.ts";
import { readEnvFile } from "./env_file.ts";
import { type JobKey, keysOf, stepKeysOf } from "./table_keys.ts";

const DEFAULT_WAIT = 3_600_000;
const SECRET_NAME = /pass|secret|token|key|url/i;
/** Shorter secrets are not masked in messages, since that would blot out ordinary words too. */
const SHORTEST_SECRET = 6;

export function isRemote(location: string): boolean {
  return schemeOf(location) !== undefined;
}

/** A job with its environment, which turns what the config says into paths and options. */
export class Job {
  readonly name: string;
  readonly config: string;
  readonly settings: Settings;
  /** Paths are relative to it, and commands run in it. */
  readonly folder: string;
  readonly tag: string;
  /** It has the variables of the env files once they are loaded. */
  readonly runtime: Runtime;
  readonly #variables = new Map<string, string>();
  readonly #secrets = new Set<string>();

  constructor({ name, config, settings }: JobEntry, runtime: Runtime) {
    [this.name, this.config, this.settings] = [name, config, settings];
    this.folder = dirname(config);
    this.tag = JOB_TAG + name;
    const host: Host = {
      ...runtime.host,
      env: (variable) => this.#variables.get(variable) ?? runtime.host.env(variable),
      spawn: (command, options) =>
        runtime.host.spawn(command, { ...options, env: { ...Object.fromEntries(this.#variables), ...options?.env } }),
    };
    this.runtime = { ...runtime, host };
  }

  /** The files outrank the process's own variables, so that a job does the same in a shell and under cron. */
  loadEnvFiles(): void {
    for (const file of this.settings.env_file ?? []) {
      for (const [name, value] of readEnvFile(this.runtime.files, this.path(file, "env_file"))) {
        this.#variables.set(name, value);
        if (SECRET_NAME.test(name)) this.addSecret(value);
      }
    }
  }

  addSecret(secret: string): void {
    if (secret.length >= SHORTEST_SECRET) this.#secrets.add(secret);
  }

  /** Masks the secrets in a text that is to be shown or logged. A hook may well echo its own command line. */
  withoutSecrets(text: string): string {
    const longestFirst = [...this.#secrets].sort((a, b) => b.length - a.length);
    return longestFirst.reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
  }

  /** Fills in `${NAME}` anywhere, and `$NAME` as the whole text or its first folder. */
  expand(text: string, key: string): string {
    return text.replace(
      /\$\{(\w+)\}|^\$(\w+)(?=[\\/]|$)/g,
      (_, braced, bare) =>
        this.runtime.host.env(braced ?? bare) ||
        this.#refuse(key, `uses $${braced ?? bare}, which is not set; set it in the job's env_file`),
    );
  }

  path(text: string, key: string): string {
    return resolve(this.folder, this.#spelling(text, key));
  }

  /** The path with its variables and `~` filled in. It stays relative if it is. */
  #spelling(text: string, key: string): string {
    const { host } = this.runtime;
    const path = this.expand(text, key);
    const isWindows = host.platform === "windows";
    if (!isWindows && /^([a-z]:[\\/]|[~.]?\\)/i.test(path)) {
      this.#refuse(key, `is the Windows path ${path}; give a path of this system`);
    }
    if (/^~[^\\/]/.test(path)) this.#refuse(key, `is ${path}, but ~ stands only for your own home; write the path out`);
    if (!path.startsWith("~")) return path;
    const home = homeOf(host) ??
      this.#refuse(key, `is ${path}, but this user has no home; set HOME, or write the path out`);
    return home + path.slice(1);
  }

  /** They may be globs, and relative to the job's folder. */
  sources(): string[] {
    return (this.settings.sources ?? []).map((text) => this.#spelling(text, "sources"));
  }

  /** An absolute path, or the address of a remote repository. */
  location({ repo }: DestinationSettings = this.settings): string {
    const location = this.expand(repo!, "repo");
    if (location.startsWith("file://")) return PATH(location, "repo");
    if (isRemote(location)) return location;
    const path = this.path(repo!, "repo");
    // That check refuses a ~ which no shell has expanded, but in a job it has just been replaced by the home folder.
    if (!location.startsWith("~")) refuseMisreadRepository(this.runtime, location, this.folder);
    return path;
  }

  /** From the file or the command, or else from `$ZIPKEEP_PASSWORD`. */
  async password({ password_file, password_command }: DestinationSettings): Promise<string | undefined> {
    const file = password_file && this.path(password_file, "password_file");
    const password = await readPassword(this.runtime, { file, command: password_command, cwd: this.folder });
    if (password) this.addSecret(password);
    return password;
  }

  /** What the job, or its `copy` table, sets of a repository's options. The password is not among them. */
  destination(settings: DestinationSettings): RepositoryOptions {
    return this.#optionsOf(keysOf(REPOSITORY_OPTIONS), settings) as RepositoryOptions;
  }

  async repositoryOptions(
    { signal, onProgress, onWarning, codec, jobs: threads }: OperationOptions,
  ): Promise<RepositoryOptions> {
    return {
      runtime: this.runtime,
      signal,
      onProgress,
      onWarning,
      codec,
      password: await this.password(this.settings),
      wait: DEFAULT_WAIT,
      ...this.destination(this.settings),
      ...threads !== undefined && { jobs: threads },
    };
  }

  /** What the job sets of the options of one step, apart from those of the repository. */
  stepOptions<Options>(table: OptionTable<Options>, settings: DestinationSettings = this.settings): Partial<Options> {
    return this.#optionsOf(stepKeysOf(table), settings);
  }

  get hostname(): string {
    return this.settings.host ?? this.runtime.host.hostname();
  }

  /** Holds only the options whose keys are set, so that it can be spread over defaults. */
  #optionsOf<Options>(keys: JobKey[], settings: Record<string, unknown>): Partial<Options> {
    const options = keys.filter(({ name }) => settings[name] !== undefined)
      .map(({ name, optionName, option }) => [optionName, this.#valueOf(option, settings[name], name)]);
    return Object.fromEntries(options.filter(([, value]) => value !== undefined));
  }

  /** Turns a key's value, which the schema has checked, into the option's. */
  #valueOf({ kind }: Option, value: unknown, key: string): unknown {
    switch (kind) {
      case "path":
        return this.path(value as string, key);
      case "paths":
        return (value as string[]).map((text) => this.path(text, key));
      case "location":
        return this.location({ repo: value as string });
      case "share":
        return value === false ? undefined : value;
      default:
        return value;
    }
  }

  #refuse(key: string, reason: string): never {
    throw new ZipkeepError("usage", `${this.config}: jobs.${this.name}.${key} ${reason}`);
  }
}
