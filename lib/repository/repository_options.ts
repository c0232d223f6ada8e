import { CALLBACK, TEXT } from "../io/options/checks.ts";
import { OPERATION_OPTIONS } from "../io/options/operation_options.ts";
import type { OptionTable } from "../io/options/option_table.ts";
import type { OperationOptions } from "../tasks/operation.ts";

/** What every operation on a repository accepts. */
export interface RepositoryOptions extends OperationOptions {
  /** A folder, `s3://bucket/prefix` or `rclone:remote:path`. */
  repo: string;
  /** Giving one says that the repository is encrypted: a plain one is refused, and a new one is made encrypted. */
  password?: string;
  /** Called for want of `password`, and only if the repository turns out to be encrypted. */
  askPassword?: () => Promise<string>;
  /** How many milliseconds to wait for a locked repository. Defaults to 0. */
  wait?: number;
  /** Where a remote repository's metadata is cached. Defaults to `$ZIPKEEP_CACHE_DIR`, or the user's cache folder. */
  cacheDir?: string;
  /** Bytes a second. */
  limitUpload?: number;
  /** Bytes a second. */
  limitDownload?: number;
}

export const REPOSITORY_OPTIONS: OptionTable<RepositoryOptions> = {
  ...OPERATION_OPTIONS,
  repo: {
    kind: "location",
    isRequired: true,
    flag: {
      short: "r",
      help: "A folder, s3://BUCKET/PATH or rclone:REMOTE:PATH; defaults to $ZIPKEEP_REPO, and then to the config's",
    },
    job: true,
  },
  password: TEXT,
  askPassword: CALLBACK,
  wait: { kind: "duration", flag: { help: "Wait this long for a locked repository, as in 30m" }, job: true },
  cacheDir: {
    kind: "path",
    flag: { value: "FOLDER", help: "The cache for remote repositories; defaults to $ZIPKEEP_CACHE_DIR" },
    job: true,
  },
  limitUpload: { kind: "rate", flag: { help: "Write at most this much a second, as in 2MB/s" }, job: true },
  limitDownload: { kind: "rate", flag: { help: "Read at most this much a second" }, job: true },
};
