import { ZipkeepError } from "../../base/errors.ts";
import type { Problem } from "../../tasks/operation.ts";
import { lastNameOf } from "../../tree/path_order.ts";
import type { WalkEntry } from "../../tree/walk/walk.ts";
import { Exclusion } from "../exclusion.ts";
import type { ZipOptions } from "./zip_options.ts";

/** A name that no file has, so that only a pattern which takes all of a folder's content matches it there. */
const ANY_NAME = "\0".repeat(256);

/**
 * Like the stored paths, a pattern loses the `../` at its start. Patterns and paths are compared in one Unicode normal
 * form, since a keyboard and a file system may spell an accented letter differently.
 */
const asStored = (pattern: string): string => pattern.replace(/^(\.\.?\/)+/, "").normalize();

/** Applies the options `include` and `omit` to one walk. */
export class EntryChoice {
  readonly #include: Exclusion | undefined;
  readonly #omit: Exclusion;
  /** Notes the patterns of `omit` that match the last name of something that was packed. */
  readonly #nearMisses: Exclusion;
  #lastFolder: string | undefined;
  #isEmpty = true;

  /** Undefined if there is nothing to choose, so that a plain zip pays nothing. */
  static of({ include, omit = [] }: ZipOptions): EntryChoice | undefined {
    return include || omit.length > 0 ? new EntryChoice(include?.map(asStored), omit.map(asStored)) : undefined;
  }

  private constructor(include: string[] | undefined, omit: string[]) {
    this.#include = include && new Exclusion(include);
    this.#omit = new Exclusion(omit);
    this.#nearMisses = new Exclusion(omit.filter((pattern) => !pattern.startsWith("*")));
  }

  takes(entry: WalkEntry): boolean {
    const [path, isFolder] = [entry.path.normalize(), entry.info.type === "folder"];
    if (isFolder) this.#lastFolder = path;
    // Both are asked about every path, since each notes which of its patterns have matched.
    const isIncluded = this.#include?.has(path, isFolder) ?? true;
    if (this.#omit.has(path, isFolder) || !isIncluded) return false;
    this.#nearMisses.has(lastNameOf(path));
    this.#isEmpty = false;
    return true;
  }

  /** Whether a problem of the walk may concern something that would have been packed. */
  minds(problem: Problem): boolean {
    const [path, kind] = [problem.path.normalize(), problem.kind];
    // A folder that cannot be listed is reported right after its entry.
    const isAllOmitted = path === this.#lastFolder && this.#omit.has(`${path}/${ANY_NAME}`);
    if (isAllOmitted || this.#omit.has(path) || (kind === "special" && this.#include?.has(path) === false)) {
      return false;
    }
    this.#isEmpty = false;
    return true;
  }

  /** Call it after the walk. It throws if the patterns have left nothing. */
  review(onWarning: ZipOptions["onWarning"]): void {
    const rule = "a pattern is matched against the whole stored path";
    if (this.#isEmpty) throw new ZipkeepError("not-found", `the patterns leave nothing to zip; ${rule}`);
    for (const pattern of this.#include?.unmatched() ?? []) onWarning?.(`nothing matches -i ${pattern}; ${rule}`);
    // Patterns such as `*.tmp` are often given just in case, so not every unused one is worth a warning.
    const withoutNearMiss = this.#nearMisses.unmatched();
    for (const pattern of this.#omit.unmatched()) {
      if (pattern.startsWith("*")) continue;
      if (!withoutNearMiss.includes(pattern)) {
        onWarning?.(`-x ${pattern} left nothing out, as ${rule}; use '*/${pattern}', or '*/${pattern}/*' for a folder`);
      } else if (pattern.includes("/")) onWarning?.(`nothing matches -x ${pattern}; ${rule}`);
    }
  }
}
