import { ZipkeepError } from "../base/errors.ts";
import { ifPossible } from "../io/files/attempt.ts";
import { dirname, resolve, sep } from "../runtime/paths.ts";
import { expandGlob, isGlob, wildNamesIn } from "../tree/walk/expand_glob.ts";
import type { GlobMatch } from "../tree/walk/gather_roots.ts";
import { namesIn } from "../tree/walk/roots.ts";
import { isRemote, type Job } from "./job.ts";

/** A job's sources as they are spelled, which may be relative to its folder. */
export interface JobSources {
  /** They must exist, and no filter applies to them. */
  named: string[];
  /** What the globs have matched. A pattern can take one of these out again, unless it is in `named` too. */
  matches: GlobMatch[];
}

/** Expands the globs. It throws for one that matches nothing, as a backup does for a source that is missing. */
export function findSources(job: Job): JobSources {
  const { folder, settings, runtime: { files } } = job;
  const repositories = [settings, settings.copy ?? settings].map((one) => job.location(one)).filter((one) =>
    !isRemote(one)
  );
  const isInRepository = (path: string): boolean =>
    repositories.some((repository) => (resolve(folder, path) + sep).startsWith(repository + sep));
  const isLink = (path: string): boolean => ifPossible(() => files.lstat(resolve(folder, path)).type) === "symlink";
  const sources: JobSources = { named: [], matches: [] };
  for (const path of job.sources()) {
    if (!isGlob(files, folder, path)) {
      sources.named.push(path);
      continue;
    }
    const found = expandGlob(files, folder, path).filter((match) => !isInRepository(match));
    if (found.length === 0) {
      throw new ZipkeepError(
        "not-found",
        `the source "${path}" matches nothing; check it, and that its disk is mounted`,
      );
    }
    if (settings.as && found.length > 1) {
      throw new ZipkeepError("usage", `the source "${path}" matches ${found.length} paths, and "as" can name only one`);
    }
    let fixedPart = resolve(folder, path);
    while (isGlob(files, folder, fixedPart)) fixedPart = dirname(fixedPart);
    for (const spelling of found) {
      // A match is stored from the first wildcard on, so that its name does not depend on what else has matched.
      const leastNames = Math.max(namesIn(resolve(folder, spelling)).length - namesIn(fixedPart).length, 1);
      sources.matches.push({ spelling, leastNames, wildNames: wildNamesIn(spelling, path) ?? [] });
      // Only a named source is followed if it is a link, and a shell's glob would have named it.
      if (settings.as || isLink(spelling)) sources.named.push(spelling);
    }
  }
  return sources;
}
