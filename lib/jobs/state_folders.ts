import { userFolders } from "../io/files/user_folders.ts";
import { dirname, join } from "../runtime/paths.ts";
import type { Host } from "../runtime/runtime.ts";

/**
 * Where a job keeps what it remembers between runs. It writes to the first, and reads them all. For a user without a
 * home, that is a folder beside the config.
 */
export function stateFolders(host: Host, config: string | undefined): string[] {
  const folders = userFolders(host, "state");
  return folders.length > 0 || config === undefined ? folders : [join(dirname(config), ".zipkeep-state")];
}
