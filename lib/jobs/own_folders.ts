import { ifPossible } from "../io/files/attempt.ts";
import { cacheFolder } from "../repository/cache_view.ts";
import { basename, join, resolve, sep } from "../runtime/paths.ts";
import { isRemote, type Job } from "./job.ts";
import { stateFolders } from "./state_folders.ts";

/** What the cache calls the folder of one repository. */
const CACHE_NAME = /^[0-9a-f]{32}$/;

/**
 * The folders that a job itself writes to. Saving its copy would double the repository each night. A folder that holds a
 * source is not among them, nor is one that may hold the user's own files, since those would be left out in silence.
 */
export function ownFolders(job: Job, sources: string[], cacheDir: string | undefined): string[] {
  const { runtime: { files, host }, settings } = job;
  const namesIn = (folder: string): string[] => ifPossible(() => files.list(folder)) ?? [];
  const folders = ifPossible(() => stateFolders(host, job.config)) ?? [];
  const copy = settings.copy && job.location(settings.copy);
  if (copy && !isRemote(copy) && namesIn(copy).includes("recover.py")) folders.push(copy);
  const cache = cacheFolder(host, cacheDir);
  if (cache) {
    const caches = namesIn(cache).filter((name) => CACHE_NAME.test(name));
    const isShared = basename(cache) !== "zipkeep" && caches.length < namesIn(cache).length;
    folders.push(...isShared ? caches.map((name) => join(cache, name)) : [cache]);
  }
  const real = (path: string): string => (ifPossible(() => files.realPath(path)) ?? path) + sep;
  const places = sources.map((source) => real(resolve(job.folder, source)));
  return folders.filter((folder) => !places.some((place) => place.startsWith(real(folder))));
}
