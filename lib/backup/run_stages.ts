import type { Complete } from "../base/complete.ts";
import { loadLastingIndex } from "../repository/blobs/load_index.ts";
import { makesIncomplete } from "../repository/manifest/manifest_reader.ts";
import type { Repository } from "../repository/repository.ts";
import { jobOf } from "../repository/snapshots/series.ts";
import { listSnapshots } from "../repository/snapshots/snapshot.ts";
import { Pace } from "../tasks/operation.ts";
import type { WorkerPool } from "../tasks/worker_pool.ts";
import { measureWalk } from "../tree/walk/measure_walk.ts";
import { type Root, storedNames } from "../tree/walk/roots.ts";
import type { BackupOptions, ChangeOptions } from "./backup_options.ts";
import type { BackupOutput, OutputContext } from "./backup_output.ts";
import type { BackupResult } from "./backup_result.ts";
import { BackupSources } from "./backup_sources.ts";
import { findChanges } from "./find_changes.ts";
import { Ledger } from "./ledger.ts";
import { MissingDiskGuard } from "./missing_disk_guard.ts";
import { chooseParent, lastRunsFirst, parentRows } from "./parent_snapshot.ts";

export type OpenOutput = (context: OutputContext) => BackupOutput | Promise<BackupOutput>;

/** A backup from end to end: find the parent, walk the sources, compare the two, hand each path over, check, commit. */
export async function runStages(
  repo: Repository,
  pool: WorkerPool,
  roots: Root[],
  options: BackupOptions,
  openOutput: OpenOutput,
): Promise<BackupResult> {
  const { ignoreInode, ignoreCtime, rehash, allowEmpty, onChange } = options;
  const trust: Complete<ChangeOptions> = { ignoreInode, ignoreCtime, rehash };
  const started = new Date();
  const time = options.time ?? started;
  const usual = storedNames(roots.map(({ diskPath }) => diskPath));
  const origin = {
    host: options.host ?? repo.runtime.host.hostname(),
    sources: [...new Set(roots.map(({ diskPath }) => diskPath))],
    ...roots.some(({ name }, at) => name !== usual[at]) && { names: roots.map(({ name }) => name) },
    stdinName: options.stdin?.name,
    tags: options.tags ?? [],
  };

  const { snapshots, damaged } = await listSnapshots(repo);
  const earlier = lastRunsFirst(snapshots, origin.host);
  const parent = chooseParent(earlier, origin, trust);
  const guard = new MissingDiskGuard(roots, origin.stdinName, earlier, jobOf(origin));
  const ledger = new Ledger(trust, onChange, (row) => guard.see(row));

  const sources = new BackupSources(repo, roots, options, time);
  const walk = sources.walk(pool, parent?.totals.files ?? 0, (problem) => ledger.gaps.push(problem));
  // The walk begins while the index loads. This only prevents an unhandled rejection until `walk` is awaited below.
  walk.catch(() => {});
  const loaded = await loadLastingIndex(repo);
  const { index } = loaded;
  const pace = new Pace(options);
  const output = await openOutput({ repo, snapshots, loaded, sources, ledger, pool, pace });

  try {
    if (options.onProgress && !sources.stream) {
      pace.totalBytes = parent?.totals.bytes ?? await measureWalk(sources.walkQuietly(), pace);
    }
    const pages = parentRows(repo, index, parent, output.offer);
    await findChanges(await walk, { parent, pages, index, trust, streamName: origin.stdinName }, pace, output.add);
    await output.drain();
    await pace.breathe();

    if (!allowEmpty) ledger.gaps.push(...await output.heed(guard.check(repo, index, sources.landmarks)));
    const snapshot = await output.commit({
      time: time.toISOString(),
      started: started.toISOString(),
      ...origin,
      mode: output.mode,
      parent: parent?.id,
      totals: { ...ledger.totals, problems: ledger.gaps.filter(makesIncomplete).length },
      coverage: { filters: sources.filters, ...sources.landmarks, disks: guard.disksOfSources(repo.runtime) },
    });

    const { files, bytesRead, totals: { bytes } } = ledger;
    const { mode, addedBytes } = output;
    const problems = ledger.gaps.map(({ path, kind, message }) => ({ path, kind, message }));
    if (!allowEmpty) problems.push(...guard.doubtsAfter(damaged));
    return { snapshot, mode, files, bytes, bytesRead, addedBytes, threads: pool.threads, problems };
  } finally {
    await output.abort();
  }
}
