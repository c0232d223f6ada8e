import { groupBy } from "../base/maps.ts";
import type { Repository } from "../repository/repository.ts";
import { jobOf, type SeriesFacts } from "../repository/snapshots/series.ts";
import type { Snapshot } from "../repository/snapshots/snapshot.ts";

/** Docker names a container with twelve hex digits, and Kubernetes ends a pod's name with five random characters. */
const MADE_UP_NAME = /^[0-9a-f]{12}$|-[0-9a-z]{8,10}-[0-9a-z]{5}$/;

/**
 * Warns if a job seems to get a new host name again and again. Each name is a series of its own, so nothing would ever be
 * forgotten. Real machines that share a job take turns, while such names follow one another and never come back.
 */
export function warnOfChangingHost({ warn }: Repository, snapshots: Snapshot[], origin: SeriesFacts): void {
  const alike = snapshots.filter((other) =>
    jobOf(other) === jobOf(origin) &&
    (other.jobConfig === origin.jobConfig || other.sources.join() === origin.sources.join())
  );
  if (alike.some(({ host }) => host === origin.host)) return;
  const hosts = groupBy(alike, ({ host }) => host).map(([{ host }]) => host);
  const changes = alike.filter(({ host }, at) => at > 0 && host !== alike[at - 1].host).length;
  if (changes >= hosts.length || (hosts.length === 1 && !MADE_UP_NAME.test(hosts[0]))) return;
  warn(
    `this job has run under other host names before, last as ${
      hosts.at(-1)
    }, and retention treats each name on its own; ` +
      'if this is one machine or container, give the job a fixed name with a line such as host = "server"',
  );
}
