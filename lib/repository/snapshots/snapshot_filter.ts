import * as z from "zod/mini";
import { check, TEXT } from "../../io/options/checks.ts";
import type { OptionTable } from "../../io/options/option_table.ts";
import { continuedBy, JOB_TAG, type SeriesFacts, withOrigin } from "./series.ts";
import type { Snapshot } from "./snapshot.ts";

/** Which snapshots an operation is about. It also narrows `latest` and dates. */
export interface SnapshotFilter {
  host?: string;
  /** Only snapshots that have all of these. */
  tags?: string[];
  /** Only the snapshots of the job with this name. */
  job?: string;
  /** Only snapshots with the host and sources of this one. */
  like?: Pick<Snapshot, "host" | "sources" | "stdinName">;
  /** Only the series of this snapshot, even where its sources have changed. */
  seriesOf?: SeriesFacts;
  /**
   * With `job`, where several hosts or configs have a job of that name: the one whose snapshots `latest` and dates mean,
   * if it has any. The host defaults to this machine's name.
   */
  prefer?: Partial<Pick<Snapshot, "host" | "jobConfig">>;
}

const texts = z.array(z.string());
const origin = { host: z.string(), sources: texts, stdinName: z.optional(z.string()) };
const jobConfig = z.optional(z.string());

export const SNAPSHOT_FILTER_OPTIONS: OptionTable<SnapshotFilter> = {
  host: { kind: "text", flag: { help: "Only the snapshots of this host" } },
  tags: { kind: "texts", flag: { name: "tag", value: "TAG", help: "Only the snapshots with this tag" } },
  job: TEXT,
  like: check(z.object(origin), "a snapshot"),
  seriesOf: check(
    z.object({
      ...origin,
      tags: texts,
      seriesSources: z.optional(texts),
      jobConfig,
      seriesNumber: z.optional(z.number()),
    }),
    "a snapshot",
  ),
  prefer: check(z.object({ host: z.optional(z.string()), jobConfig }), "an object with a host"),
};

/** `all` must come oldest first. */
export function filterSnapshots(all: Snapshot[], filter: SnapshotFilter): Snapshot[] {
  const { host, tags = [], job, like, seriesOf } = filter;
  const wanted = job === undefined ? tags : [...tags, JOB_TAG + job];
  const series = seriesOf ? continuedBy(all, seriesOf) : all;
  return (like ? withOrigin(series, like) : series).filter((snapshot) =>
    snapshot.host === (host ?? snapshot.host) && wanted.every((tag) => snapshot.tags.includes(tag))
  );
}

/** Words such as ` of job home with the tag weekly`, which follow "snapshot". They are empty if nothing is filtered. */
export function describeFilter({ host, tags = [], job, like, seriesOf }: SnapshotFilter): string {
  return [
    job === undefined ? "" : ` of job ${job}`,
    like || seriesOf ? " of that series" : "",
    host === undefined ? "" : ` from host ${host}`,
    tags.length === 0 ? "" : ` with the tag ${tags.join(" and the tag ")}`,
  ].join("");
}
