import type { BackupMode, Snapshot } from "../repository/snapshots/snapshot.ts";
import type { Problem } from "../tasks/operation.ts";

/** What `backup` did. */
export interface BackupResult {
  /** Null after a dry run. With `skipped`, it is the earlier snapshot that holds the same. */
  snapshot: Snapshot | null;
  /** Set if `skipIfUnchanged` found nothing to save. */
  skipped?: true;
  mode: BackupMode;
  files: { new: number; changed: number; unchanged: number; read: number };
  /** The size of all files in the snapshot. */
  bytes: number;
  bytesRead: number;
  /** The size of the new volumes. */
  addedBytes: number;
  /** How many worker threads were started. */
  threads: number;
  /** What was skipped, or changed while it was read. All else was saved. */
  problems: Problem[];
}

/** A file that a backup found to be new or changed. */
export interface BackupChange {
  path: string;
  status: "new" | "changed";
}
