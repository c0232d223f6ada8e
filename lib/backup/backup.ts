import { loadIndex } from "../repository/load_index.ts";
import { type Repository, type RepositoryOptions, saveConfig, withRepository } from "../repository/repository.ts";
import { RowCursor } from "../repository/row_cursor.ts";
import { RunWriter } from "../repository/run_writer.ts";
import { BACKUP_MODES, type BackupMode, listSnapshots, type Snapshot } from "../repository/snapshot.ts";
import { ZipkeepError } from "../runtime/errors.ts";
import { Pace, type Problem } from "../runtime/operation.ts";
import { Pipeline } from "../runtime/pipeline.ts";
import { WorkerPool } from "../runtime/worker_pool.ts";
import type { FilterOptions } from "../tree/filter.ts";
import { comparePaths } from "../tree/path_order.ts";
import type { WalkEntry } from "../tree/walk.ts";
import { checkLevel } from "../zip/compress.ts";
import { type BackupChange, type Item, Ledger } from "./backup_ledger.ts";
import { type BackupRun, isStored } from "./backup_run.ts";
import { findRoots, sourceEntries } from "./backup_sources.ts";
import { type ChangeOptions, looksUnchanged } from "./change_detection.ts";
import { chooseParent, parentRows } from "./parent_snapshot.ts";
import { streamReader, type StreamSource } from "./stream_source.ts";
import { TreeSaver } from "./tree_saver.ts";

/** The options of {@link backup}. */
export interface BackupOptions extends RepositoryOptions, FilterOptions, ChangeOptions {
  /** Defaults to `full` for a repository without snapshots, and to `dedup` after that. */
  mode?: BackupMode;
  /** Files that list more sources, one a line. */
  filesFrom?: string[];
  stdin?: StreamSource;
  tags?: string[];
  /** Defaults to this machine's name. */
  host?: string;
  /** The snapshot's time. Defaults to now. */
  time?: Date;
  /** Deflate's level, 0 to 9. Defaults to 3. */
  level?: number;
  /** Finds what is new or changed, but reads no content and writes nothing. */
  dryRun?: boolean;
  onChange?: (change: BackupChange) => void;
}

/** What {@link backup} did. */
export interface BackupResult {
  /** Null after a dry run. */
  snapshot: Snapshot | null;
  mode: BackupMode;
  files: { new: number; changed: number; unchanged: number; read: number };
  /** The size of all files in the snapshot. */
  bytes: number;
  bytesRead: number;
  /** The size of the new volumes. */
  addedBytes: number;
  /** How many worker threads the work was worth. */
  threads: number;
  /** What was skipped, or changed while it was read. All else was saved. */
  problems: Problem[];
}

/**
 * Saves files and folders as a new snapshot, each under its last name. A missing or empty folder becomes a repository.
 *
 * On Deno it needs `--allow-read`, `--allow-write` for the repository, and `--allow-sys=hostname` unless given a host.
 *
 * @example
 * ```ts
 * import { backup } from "zipkeep";
 *
 * const { snapshot, problems } = await backup(["docs"], { repo: "backups", exclude: ["*.tmp"] });
 * console.log(snapshot?.id, problems);
 * ```
 */
export async function backup(sources: string[], options: BackupOptions): Promise<BackupResult> {
  if (options.mode !== undefined && !BACKUP_MODES.includes(options.mode)) {
    throw new ZipkeepError("usage", `the mode must be one of ${BACKUP_MODES.join(", ")}, not ${options.mode}`);
  }
  if (options.time && !/^\d{4}-/.test(options.time.toJSON() ?? "")) {
    throw new ZipkeepError("usage", "the time must be a valid date in the years 0 to 9999");
  }
  return await withRepository(options, (repo) => backupInto(repo, sources, options), true);
}

async function backupInto(repo: Repository, sources: string[], options: BackupOptions): Promise<BackupResult> {
  const level = checkLevel(options.level);
  const pool = new WorkerPool(repo.runtime, options.jobs);
  const started = new Date();
  const time = options.time ?? started;
  const ledger = new Ledger(options);
  const roots = findRoots(repo, sources, options);
  const paths = [...new Set(roots.map(({ diskPath }) => diskPath))];
  const origin = { host: options.host ?? repo.runtime.host.hostname(), sources: paths, stdinName: options.stdin?.name };
  if (repo.isNew && !options.dryRun) await saveConfig(repo);

  const { snapshots } = await listSnapshots(repo);
  const { index } = await loadIndex(repo);
  const mode = options.mode ?? (snapshots.length === 0 ? "full" : "dedup");
  const parent = chooseParent(snapshots, origin, options);
  const pace = new Pace(options);
  if (options.onProgress && !options.stdin) {
    pace.totalBytes = parent?.totals.bytes ?? await measure(sourceEntries(repo, roots, options, time, () => {}), pace);
  }
  const writer = new RunWriter(repo, index, mode === "full");
  const run: BackupRun = { repo, index, writer, pool, pipeline: new Pipeline(pool.jobs), pace, mode, level };

  let snapshot: Snapshot | null = null;
  try {
    const entries = sourceEntries(repo, roots, options, time, (problem) => ledger.problems.push(problem));
    await mergeWithParent(run, ledger, entries, parent, options);
    await pace.breathe();
    if (!options.dryRun) {
      const totals = { ...ledger.totals, problems: ledger.problems.length };
      const times = { time: time.toISOString(), started: started.toISOString() };
      snapshot = await writer.commit({
        ...times,
        ...origin,
        tags: options.tags ?? [],
        mode,
        parent: parent?.id,
        totals,
      });
    }
  } finally {
    await writer.abort();
    await pool.close();
  }
  const { files, bytesRead, problems, totals: { bytes } } = ledger;
  return { snapshot, mode, files, bytes, bytesRead, addedBytes: writer.addedBytes, threads: pool.threads, problems };
}

/** Without a parent to estimate from, a progress bar needs a walk of its own. */
async function measure(entries: Iterable<WalkEntry>, pace: Pace): Promise<number> {
  let bytes = 0;
  for (const { info } of entries) {
    if (info.type === "file") bytes += info.size;
    if (pace.due) await pace.breathe();
  }
  return bytes;
}

/** Steps through the walk and the parent's manifest together, and decides for each file whether to read it. */
async function mergeWithParent(
  run: BackupRun,
  ledger: Ledger,
  entries: Iterable<WalkEntry>,
  parent: Snapshot | undefined,
  options: BackupOptions,
): Promise<void> {
  const saver = new TreeSaver(run, ledger);
  const rows = new RowCursor(parentRows(run.repo, run.index, parent));
  await rows.fill();
  for (const { path, diskPath, info, target } of entries) {
    while (rows.current && rows.current.path !== path && comparePaths(rows.current.path, path) < 0) {
      rows.advance();
      if (!rows.current) await rows.fill();
    }
    const previous = rows.current?.path === path ? rows.current : undefined;
    const item: Item = { path, diskPath, info, target, previous };
    const isStream = info.type === "file" && path === options.stdin?.name;
    const isUnchanged = info.type === "file" && previous?.type === "file" && !isStream &&
      looksUnchanged(previous, info, parent!, options) && isStored(run.index, previous);

    if (options.dryRun) {
      const status = isUnchanged ? "unchanged" : previous?.type === "file" ? "changed" : "new";
      if (info.type === "file") ledger.count(path, info.size, status);
    } else if (isStream) {
      await saver.addStream(item, streamReader(options.stdin!.data, options.signal));
    } else {
      const wait = saver.add(item, info.type === "file" && (!isUnchanged || run.mode === "full"));
      if (wait) await wait;
    }
    if (run.pace.due) await run.pace.breathe();
  }
  await saver.drain();
}
