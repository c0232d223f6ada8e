import { ZipkeepError } from "../base/errors.ts";
import { ifPossible } from "../io/files/attempt.ts";
import { dirname, resolve, sep } from "../runtime/paths.ts";
import { expandGlob, isGlob } from "../tree/walk/expand_glob.ts";
import { namesIn } from "../tree/walk/roots.ts";
import { isRemote, type Job } from "./job.ts";

/** A job's sources as they are spelled, which may be relative to its folder. */
export interface JobSources {
  /** They must exist, and no filter applies to them. */
  named: string[];
  /** What the globs have matched. Filters apply to these, so that `exclude` can take one match out again. */
  matches: string[];
  /** A match is stored from the first wildcard on, so that its name does not depend on what else has matched. */
  leastNames: Map<string, number>;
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
  const sources: JobSources = { named: [], matches: [], leastNames: new Map() };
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
    const fixedDepth = namesIn(fixedPart).length;
    for (const match of found) {
      sources.leastNames.set(match, Math.max(namesIn(resolve(folder, match)).length - fixedDepth, 1));
    }
    // Only a named source is followed if it is a link, and a shell's glob would have named it.
    for (const match of found) sources[settings.as || isLink(match) ? "named" : "matches"].push(match);
  }
  return sources;
}
