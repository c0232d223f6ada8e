import { TEXT } from "../io/options/checks.ts";
import type { OptionTable } from "../io/options/option_table.ts";
import { REPOSITORY_OPTIONS, type RepositoryOptions } from "../repository/repository_options.ts";
import { SNAPSHOT_FILTER_OPTIONS, type SnapshotFilter } from "../repository/snapshots/snapshot_filter.ts";
import { FILTER_OPTIONS, type FilterOptions } from "../tree/walk/filter_options.ts";

/** The options of {@link diff}. The filters apply to the disk, and with `job` so do those of the snapshot. */
export interface DiffOptions extends RepositoryOptions, SnapshotFilter, FilterOptions {
  /** The later snapshot. Without it, the first one's sources on disk are taken. */
  to?: string;
}

export const DIFF_OPTIONS: OptionTable<DiffOptions> = {
  ...REPOSITORY_OPTIONS,
  ...SNAPSHOT_FILTER_OPTIONS,
  ...FILTER_OPTIONS,
  to: TEXT,
};
