import * as z from "zod/mini";
import { checkOptions, type OptionChecks } from "../io/check_options.ts";
import { CALLBACK, check, TEXT, TEXTS } from "../io/checks.ts";
import { withoutFuture } from "../repository/future.ts";
import { type Damage, REPOSITORY_CHECKS, type RepositoryOptions, withRepository } from "../repository/repository.ts";
import { findUnaccountedRuns, lostRecordsOf } from "../repository/runs.ts";
import { groupOf, listSnapshots, type Snapshot } from "../repository/snapshot.ts";
import { ZipkeepError } from "../runtime/errors.ts";

/** Which snapshots an operation is about. */
export interface SnapshotFilter {
  host?: string;
  /** Only snapshots that have all of these. */
  tags?: string[];
  /** Only snapshots with the host and sources of this one. */
  like?: Pick<Snapshot, "host" | "sources" | "stdinName">;
}

export const SNAPSHOT_FILTER_CHECKS: OptionChecks<SnapshotFilter> = {
  host: TEXT,
  tags: TEXTS,
  like: check(
    z.object({ host: z.string(), sources: z.array(z.string()), stdinName: z.optional(z.string()) }),
    "a snapshot",
  ),
};

export function filterSnapshots(all: Snapshot[], { host, tags = [], like }: SnapshotFilter): Snapshot[] {
  return all.filter((snapshot) =>
    snapshot.host === (host ?? snapshot.host) && tags.every((tag) => snapshot.tags.includes(tag)) &&
    (!like || groupOf(snapshot) === groupOf(like))
  );
}

/** The options of {@link snapshots}. */
export interface SnapshotsOptions extends RepositoryOptions, SnapshotFilter {
  /** Takes each record that cannot be read. Without it, such a record throws. */
  onDamage?: (damage: Damage) => void;
}

const CHECKS: OptionChecks<SnapshotsOptions> = { ...REPOSITORY_CHECKS, ...SNAPSHOT_FILTER_CHECKS, onDamage: CALLBACK };

/**
 * The snapshots of a repository, oldest first. On Deno it needs `--allow-read`.
 *
 * @example
 * ```ts
 * import { backup, snapshots } from "zipkeep";
 *
 * await backup(["docs"], { repo: "backups" });
 * for (const { id, time } of await snapshots({ repo: "backups" })) console.log(id, time);
 * ```
 */
export async function snapshots(options: SnapshotsOptions): Promise<Snapshot[]> {
  options = checkOptions(options, CHECKS);
  return await withRepository(options, async (repo) => {
    const { snapshots, damaged } = await listSnapshots(repo);
    if (damaged.length > 0 && !options.onDamage) throw new ZipkeepError("damaged", damaged[0].message);
    for (const damage of damaged) options.onDamage!(damage);
    const chosen = filterSnapshots(snapshots, options);
    if (options.onWarning) {
      withoutFuture(repo, chosen);
      const lost = lostRecordsOf(await findUnaccountedRuns(repo, snapshots));
      for (const { message } of lost) repo.warn(`${message}; "zipkeep repair" brings it back`);
    }
    return chosen;
  });
}
