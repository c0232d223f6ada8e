import { ZipkeepError } from "../runtime/errors.ts";
import { resolve } from "../runtime/paths.ts";
import type { Host, Runtime } from "../runtime/runtime.ts";
import { lstatIfPresent } from "./file_helpers.ts";

/** What scp and rsync take for a place on a server: `host:path`, with or without a user. */
const ON_SERVER = /^([^/\\:]+@)?(\[[\w:.%]+\]|[\w.-]+):/;
/** The forms of it that no one would choose as a folder's name, unlike `restored-10:30`. */
const SURELY_ON_SERVER = /^[^/\\:]+@[^/\\]+:|^[^/\\]+:[/~]/;

/**
 * Why a typed path would not be the folder that its user has in mind, with the way out. `isRepository` widens it to all
 * that looks like a server's address, since a backup that stays on this machine by mistake is no backup.
 */
export function whyMisread({ platform }: Host, typed: string, isRepository = false): string | undefined {
  const literal = `write ./${typed} if a folder of that very name is meant`;
  if (/^~([a-z_][\w.-]*)?([/\\]|$)/i.test(typed)) {
    return `${typed} starts with a ~ that no shell has replaced by the home folder; give the full path, or ${literal}`;
  }
  if (platform === "windows" && /^[a-z]:/i.test(typed)) return undefined;
  if (!(isRepository ? ON_SERVER : SURELY_ON_SERVER).test(typed)) return undefined;
  const way = isRepository ? "reach the server through rclone:remote:path or a mount" : "mount the server's folder";
  return `${typed} looks like a place on a server, but names a folder on this machine; ${way}, or ${literal}`;
}

/** Call it before a typed path is made. One that exists is taken as it is. */
export function refuseMisread({ files, host }: Runtime, typed: string): void {
  const reason = whyMisread(host, typed);
  if (reason && !lstatIfPresent(files, resolve(host.cwd(), typed))) throw new ZipkeepError("usage", reason);
}

/** The same for a repository's folder, which is relative to `base`. It passes only if an earlier release made one there. */
export function refuseMisreadRepository({ files, host }: Runtime, typed: string, base = host.cwd()): void {
  const reason = whyMisread(host, typed, true);
  if (reason && !lstatIfPresent(files, resolve(base, typed, "config.json"))) throw new ZipkeepError("usage", reason);
}
