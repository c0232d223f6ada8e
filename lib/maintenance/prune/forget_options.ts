import type { OptionTable } from "../../io/options/option_table.ts";
import { REPOSITORY_OPTIONS, type RepositoryOptions } from "../../repository/repository_options.ts";
import { SNAPSHOT_FILTER_OPTIONS, type SnapshotFilter } from "../../repository/snapshots/snapshot_filter.ts";
import { PRUNE_OPTIONS } from "./prune_options.ts";

/** Which snapshots to keep, with restic's meaning. A snapshot stays if any rule keeps it. */
export interface RetentionPolicy {
  /** The newest this many. */
  last?: number;
  /** The newest snapshot of each of the last this many hours that have one. The next four work alike. */
  hourly?: number;
  daily?: number;
  /** Weeks start on Monday. */
  weekly?: number;
  monthly?: number;
  yearly?: number;
  /** All that were made within this span before the newest, in years, months, days and hours: `1y2m3d4h`. */
  within?: string;
  /** All that have one of these. `a,b` means both tags. */
  tags?: string[];
}

const POLICY_OPTIONS: OptionTable<RetentionPolicy> = {
  last: { kind: "count", flag: { help: "Keep the newest N" }, job: true },
  hourly: { kind: "count", flag: { help: "Keep the newest of each of the last N hours that have one" }, job: true },
  daily: { kind: "count", flag: { help: "The same for days" }, job: true },
  weekly: { kind: "count", flag: { help: "The same for weeks" }, job: true },
  monthly: { kind: "count", flag: { help: "The same for months" }, job: true },
  yearly: { kind: "count", flag: { help: "The same for years" }, job: true },
  within: {
    kind: "span",
    flag: { help: "Keep all from this span before the newest, as in 1y6m, 30d or 12h" },
    job: true,
  },
  tags: {
    kind: "texts",
    flag: { name: "tag", value: "TAG", help: "Keep all with this tag; a,b means both" },
    job: { example: "nightly" },
  },
};

/** The options of {@link forget}. The filters limit what the policy is applied to. */
export interface ForgetOptions extends RepositoryOptions, SnapshotFilter {
  /** It is applied to each series on its own, or to each group of `groupBy`. */
  keep?: RetentionPolicy;
  /** What the snapshots of a group have in common: some of `host`, `job`, `sources` and `tags`, or `none`. */
  groupBy?: string[];
  dryRun?: boolean;
}

export const FORGET_OPTIONS: OptionTable<ForgetOptions> = {
  ...REPOSITORY_OPTIONS,
  keep: { kind: "group", fields: POLICY_OPTIONS, job: true },
  groupBy: {
    kind: "texts",
    flag: { value: "KEYS", help: "Apply the rules to groups by host,job,sources,tags or none, not to each series" },
  },
  ...SNAPSHOT_FILTER_OPTIONS,
  dryRun: PRUNE_OPTIONS.dryRun,
};
