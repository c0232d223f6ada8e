// The entry point of every worker thread.
import { backupTasks } from "./backup/backup_tasks.ts";
import { restoreTasks } from "./backup/restore_tasks.ts";
import { verifyTasks } from "./backup/verify_tasks.ts";
import { serveTasks } from "./runtime/serve_tasks.ts";

serveTasks([...backupTasks, ...restoreTasks, ...verifyTasks]);
