import type { OptionTable } from "../../io/options/option_table.ts";
import { REPOSITORY_OPTIONS, type RepositoryOptions } from "../../repository/repository_options.ts";
import { SNAPSHOT_FILTER_OPTIONS, type SnapshotFilter } from "../../repository/snapshots/snapshot_filter.ts";

/** The options of {@link tag}. */
export interface TagOptions extends RepositoryOptions, SnapshotFilter {
  add?: string[];
  remove?: string[];
  dryRun?: boolean;
}

export const TAG_OPTIONS: OptionTable<TagOptions> = {
  ...REPOSITORY_OPTIONS,
  ...SNAPSHOT_FILTER_OPTIONS,
  add: { kind: "texts", flag: { value: "TAG", help: "Add this tag" } },
  remove: { kind: "texts", flag: { value: "TAG", help: "Remove this tag" } },
  dryRun: { kind: "switch", flag: { short: "n", help: "Show the tags that would result, and change nothing" } },
};
