import * as z from "zod/mini";
import { check, TEXT } from "../../io/options/checks.ts";
import type { OptionTable } from "../../io/options/option_table.ts";
import { continuedBy, JOB_TAG, numberOf, type SeriesFacts, splitForRetention, withOrigin } from "./series.ts";
import type { Snapshot } from "./snapshot.ts";

/** Which snapshots an operation is about. It also narrows `latest` and dates. */
export interface SnapshotFilter {
  host?: string;
  /** Only snapshots that have all of these. */
  tags?: string[];
  /** Only the snapshots of the job with this name, or of one of its series, such as `home (2)`. */
  job?: string;
  /** Only snapshots with the host and sources of this one. */
  like?: Pick<Snapshot, "host" | "sources" | "stdinName">;
  /** Only the series of this snapshot, even where its sources have changed. */
  seriesOf?: SeriesFacts;
  /**
   * With `job`, where several hosts or configs have a job of that name: the one whose snapshots `latest` and dates mean,
   * if it has any. The host defaults to this machine's name.
   */
  prefer?: Partial<Pick<Snapshot, "host" | "jobConfig">> & {
    /** Tells which of that host's configs have another job of the name. Their snapshots are left out altogether. */
    isOtherJob?: (jobConfig: string) => boolean;
  };
}

const texts = z.array(z.string());
const origin = { host: z.string(), sources: texts, stdinName: z.optional(z.string()) };
const callback = z.custom<() => boolean>((value) => typeof value === "function");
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
  prefer: check(
    z.object({ host: z.optional(z.string()), jobConfig, isOtherJob: z.optional(callback) }),
    "an object with a host",
  ),
};

/** `all` must come oldest first. */
export function filterSnapshots(all: Snapshot[], filter: SnapshotFilter): Snapshot[] {
  const { host, tags = [], job, like, seriesOf, prefer } = filter;
  const series = seriesOf ? continuedBy(all, seriesOf) : all;
  const ofJob = job === undefined ? series : withoutNamesakes(
    series.filter((one) => one.tags.some((tag) => [tag, tag + numberOf(one)].includes(JOB_TAG + job))),
    prefer,
  );
  return (like ? withOrigin(ofJob, like) : ofJob).filter((snapshot) =>
    snapshot.host === (host ?? snapshot.host) && tags.every((tag) => snapshot.tags.includes(tag))
  );
}

function withoutNamesakes(snapshots: Snapshot[], { host, isOtherJob }: SnapshotFilter["prefer"] = {}): Snapshot[] {
  if (!isOtherJob) return snapshots;
  const others = new Set(
    splitForRetention(snapshots.filter((snapshot) => snapshot.host === host)).filter((group) => {
      const config = group.findLast(({ jobConfig }) => jobConfig)?.jobConfig;
      return config !== undefined && isOtherJob(config);
    }).flat(),
  );
  return snapshots.filter((snapshot) => !others.has(snapshot));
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
