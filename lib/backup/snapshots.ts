import { type Damage, type RepositoryOptions, withRepository } from "../repository/repository.ts";
import { listSnapshots, type Snapshot } from "../repository/snapshot.ts";
import { ZipkeepError } from "../runtime/errors.ts";

/** The options of {@link snapshots}. */
export interface SnapshotsOptions extends RepositoryOptions {
  host?: string;
  /** Only snapshots that have all of these. */
  tags?: string[];
  /** Takes each record that cannot be read. Without it, such a record throws. */
  onDamage?: (damage: Damage) => void;
}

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
export function snapshots(options: SnapshotsOptions): Promise<Snapshot[]> {
  return withRepository(options, async (repo) => {
    const { snapshots, damaged } = await listSnapshots(repo);
    if (damaged.length > 0 && !options.onDamage) throw new ZipkeepError("damaged", damaged[0].message);
    for (const damage of damaged) options.onDamage!(damage);
    return snapshots.filter(({ host, tags }) =>
      host === (options.host ?? host) && (options.tags ?? []).every((tag) => tags.includes(tag))
    );
  });
}
