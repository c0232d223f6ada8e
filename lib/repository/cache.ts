import { ifPossible } from "../io/attempt.ts";
import { toUtf8 } from "../runtime/bytes.ts";
import { codeOf } from "../runtime/errors.ts";
import { join, resolve } from "../runtime/paths.ts";
import type { Host, Runtime } from "../runtime/runtime.ts";
import type { Storage } from "../storage/storage.ts";
import type { Repository } from "./repository.ts";

/** A remote storage behind the local cache. Undefined for a local one, and where there is no place for a cache. */
export async function cachedView(
  runtime: Runtime,
  raw: Storage,
  repositoryId: string,
  cacheDir?: string,
): Promise<Storage | undefined> {
  const root = raw.localPath === undefined && cacheFolder(runtime.host, cacheDir);
  if (!root) return undefined;
  const name = runtime.hashes.sha256(toUtf8(`${raw.location}\n${repositoryId}`)).slice(0, 32);
  const { BlockCache } = await import("../storage/block_cache.ts");
  const { CachedStorage } = await import("../storage/cached_storage.ts");
  return new CachedStorage(raw, new BlockCache(runtime, join(root, name)));
}

/** The folder that holds the cache of each repository, if there is a place for it. */
export function cacheFolder(host: Host, named?: string): string | undefined {
  // No shell replaces a ~ in a crontab's or an env file's variable.
  const folder = named ?? ifPossible(() => defaultFolder(host)?.replace(/^~(?=[\\/]|$)/, () => host.homeFolder()));
  return folder && resolve(host.cwd(), folder);
}

function defaultFolder(host: Host): string | undefined {
  try {
    const base = host.env("XDG_CACHE_HOME") || host.env("LOCALAPPDATA");
    const inHome = host.platform === "darwin" ? "Library/Caches" : ".cache";
    return host.env("ZIPKEEP_CACHE_DIR") || join(base || join(host.homeFolder(), inHome), "zipkeep");
  } catch {
    // The user has no home, or Deno may not ask for it.
    return undefined;
  }
}

/** For work that must see what is really stored. */
export function uncached(repo: Repository): Repository {
  return { ...repo, metadata: repo.storage };
}

/** The repository with its `storage` behind the cache. */
export function throughCache(repo: Repository): Repository {
  return { ...repo, storage: repo.metadata };
}

/** Reads through the cache. Only the storage itself can say that something is damaged. */
export async function readMetadata<Result>(
  repo: Repository,
  read: (repo: Repository) => Promise<Result>,
): Promise<Result> {
  if (repo.metadata === repo.storage) return await read(repo);
  return await read(throughCache(repo)).catch((error) =>
    codeOf(error) === "damaged" ? read(repo) : Promise.reject(error)
  );
}
