import { groupBy } from "../../base/maps.ts";
import { ZipkeepError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { JOB_TAG, jobOf, namesOfSeries, splitForRetention } from "../../repository/snapshots/series.ts";
import type { Snapshot } from "../../repository/snapshots/snapshot.ts";

const KEYS = {
  host: ({ host }: Snapshot): unknown => host,
  job: jobOf,
  sources: (snapshot: Snapshot): unknown => namesOfSeries(snapshot).sort(),
  tags: ({ tags }: Snapshot): unknown => tags.filter((tag) => !tag.startsWith(JOB_TAG)).sort(),
};

/** The words of restic, and the singular forms. */
const OTHER_WORDS = new Map([
  ["paths", "sources"],
  ["path", "sources"],
  ["source", "sources"],
  ["tag", "tags"],
  ["hosts", "host"],
  ["jobs", "job"],
]);

/** Splits snapshots, which come oldest first, into the groups to which a policy is applied. */
export type Grouping = (snapshots: Snapshot[]) => Snapshot[][];

/** Reads the option `groupBy`, in which each item may hold several words between commas. */
export function groupingOf(items: string[] = []): Grouping {
  if (items.length === 0) return splitForRetention;
  const words = items.flatMap((item) => item.split(",")).map((word) => word.trim().toLowerCase());
  if (words.join() === "none") return (snapshots) => groupBy(snapshots, () => "");
  const keys = words.map((given) => {
    const word = OTHER_WORDS.get(given) ?? given;
    if (Object.hasOwn(KEYS, word)) return KEYS[word as keyof typeof KEYS];
    const choices = "give some of host, job, sources and tags, or none to make one group of all";
    throw new ZipkeepError("usage", `--group-by cannot be "${given}"; ${suggest(given, Object.keys(KEYS), choices)}`);
  });
  return (snapshots) => groupBy(snapshots, (snapshot) => JSON.stringify(keys.map((key) => key(snapshot))));
}
