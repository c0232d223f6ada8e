/// <reference lib="esnext.disposable" preserve="true" />
/**
 * Fast, deduplicating backups that are ordinary zip files.
 *
 * @module
 */
export * from "./lib/archive/mod.ts";
export { backup, type BackupOptions, type BackupResult } from "./lib/backup/backup.ts";
export type { BackupChange } from "./lib/backup/backup_ledger.ts";
export { cat, type CatOptions } from "./lib/backup/cat.ts";
export { copy, type CopyOptions, type CopyResult } from "./lib/backup/copy.ts";
export { diff, type Difference, type DiffOptions, type DiffResult } from "./lib/backup/diff.ts";
export { find, type FindResult, type Version } from "./lib/backup/find.ts";
export { forget, type ForgetOptions, type ForgetResult, type ForgetVerdict } from "./lib/backup/forget.ts";
export { init, type InitResult } from "./lib/backup/init.ts";
export { addKey, exportKey, type Key, listKeys, type NewPassword, removeKey } from "./lib/backup/key.ts";
export { ls, type LsOptions } from "./lib/backup/ls.ts";
export { prune, type PruneOptions, type PruneResult } from "./lib/backup/prune.ts";
export { repair, type RepairResult } from "./lib/backup/repair.ts";
export type { RestoreResult } from "./lib/backup/restoration.ts";
export { restore, type RestoreOptions } from "./lib/backup/restore.ts";
export type { RetentionPolicy } from "./lib/backup/retention.ts";
export { type SnapshotFilter, snapshots, type SnapshotsOptions } from "./lib/backup/snapshots.ts";
export { type Stats, stats } from "./lib/backup/stats.ts";
export type { StreamSource } from "./lib/backup/stream_source.ts";
export { unlock, type UnlockOptions, type UnlockResult } from "./lib/backup/unlock.ts";
export { verify, type VerifyOptions, type VerifyResult } from "./lib/backup/verify.ts";
export * from "./lib/jobs/mod.ts";
export type { Damage, RepositoryOptions } from "./lib/repository/repository.ts";
export type { FileRow, FolderRow, Row, SymlinkRow } from "./lib/repository/row.ts";
export type { BackupMode, Coverage, Snapshot } from "./lib/repository/snapshot.ts";
export { type ErrorCode, ZipkeepError } from "./lib/runtime/errors.ts";
export { createMemoryRuntime, type MemoryRuntimeOptions } from "./lib/runtime/memory.ts";
export type { OperationOptions, Problem, Progress } from "./lib/runtime/operation.ts";
export type { Runtime } from "./lib/runtime/runtime.ts";
export type { Timestamp } from "./lib/runtime/timestamp.ts";
export type { FilterOptions } from "./lib/tree/filter.ts";
export type { Overwrite, TreeChange } from "./lib/tree/tree_writer.ts";
