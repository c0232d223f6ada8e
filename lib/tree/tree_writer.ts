import { lstatIfPresent, makeFolders, removeFileIfPresent, removeRecursively } from "../io/file_helpers.ts";
import { codeOf, reasonOf, throwIfFatal, toZipkeepError, ZipkeepError } from "../runtime/errors.ts";
import type { Problem } from "../runtime/operation.ts";
import { resolve, sep } from "../runtime/paths.ts";
import type { FileInfo, FileSystem, Runtime } from "../runtime/runtime.ts";
import { type Attributes, draftPathFor } from "./file_draft.ts";
import { NameClashes } from "./name_clashes.ts";
import { parentOf } from "./path_order.ts";

/** What happens to a path that exists: it is kept, replaced if it differs, or replaced in any case. */
export type Overwrite = "never" | "changed" | "always";

export const OVERWRITE_RULES: readonly Overwrite[] = ["never", "changed", "always"];

/** Something that was done to the target, or would be in a dry run. */
export interface TreeChange {
  path: string;
  action: "create" | "replace" | "delete";
}

export interface TreeWriterOptions {
  overwrite?: Overwrite;
  /** Lets a file or link replace a folder that is not empty. */
  delete?: boolean;
  dryRun?: boolean;
  /** A promise that paths come in path order, which saves memory. */
  sorted?: boolean;
  /** A folder that nothing may be written into or removed from. */
  protect?: string;
  onChange?: (change: TreeChange) => void;
  onProblem: (problem: Problem) => void;
}

/** `new`: made by this writer, so nothing in it needs a look first. `blocked`: nothing can go into it. */
type FolderState = "new" | "existing" | "blocked";

const UNSAFE = /(^|\/)\.{0,2}(\/|$)|\0/;
const UNSAFE_ON_WINDOWS = /[\\:]|[. ](\/|$)|(^|\/)(con|prn|aux|nul|com\d|lpt\d)(\.|\/|$)/i;

export function writeProblem(error: unknown, doing = "cannot write it"): Omit<Problem, "path"> {
  throwIfFatal(error);
  if (codeOf(error) === "damaged") return { kind: "damaged", message: reasonOf(error) };
  return { kind: "unwritable", message: `${doing}: ${reasonOf(error)}` };
}

/**
 * Writes a tree below a target folder and never outside it: paths are checked, every parent is known to be a real
 * folder, and symlinks come last, when no file can go through them any more.
 */
export class TreeWriter {
  readonly #files: FileSystem;
  readonly #clashes: NameClashes;
  readonly #root: string;
  readonly #protected: string | undefined;
  readonly #overwrite: Overwrite;
  readonly #folders = new Map<string, FolderState>();
  readonly #folderAttributes = new Map<string, Attributes | number>();
  readonly #lastSteps: [path: string, step: () => void][] = [];

  constructor(private readonly runtime: Runtime, target: string, private readonly options: TreeWriterOptions) {
    this.#files = runtime.files;
    this.#clashes = new NameClashes(runtime.files, options.sorted ?? false);
    this.#overwrite = options.overwrite ?? "never";
    if (!OVERWRITE_RULES.includes(this.#overwrite)) {
      throw new ZipkeepError(
        "usage",
        `overwrite must be one of ${OVERWRITE_RULES.join(", ")}, not ${options.overwrite}`,
      );
    }
    if (!target) throw new ZipkeepError("usage", "no target folder was given");
    try {
      const path = resolve(runtime.host.cwd(), target);
      const isNew = !lstatIfPresent(this.#files, path);
      if (!options.dryRun) makeFolders(this.#files, path);
      const real = isNew && options.dryRun ? path : this.#files.realPath(path);
      this.#root = real.endsWith(sep) ? real : real + sep;
      this.#protected = options.protect && this.#files.realPath(options.protect) + sep;
      this.#folders.set("", isNew ? "new" : "existing");
    } catch (error) {
      throw toZipkeepError(error, `cannot use ${target} as the target folder`);
    }
  }

  diskPathOf(path: string): string {
    return this.#root + (sep === "/" ? path : path.replaceAll("/", sep));
  }

  /** Makes a folder, which gets its attributes at the end. False if that failed. */
  folder(path: string, attributes: Attributes): boolean {
    if (!this.#isSafe(path) || this.#enter(path, 0o700) === "blocked") return false;
    this.#folderAttributes.set(path, attributes);
    return true;
  }

  /** Clears the way for a file or link. After `write`, the caller renames a draft to `diskPathOf(path)`. */
  claim(path: string, isSame: (existing: FileInfo, diskPath: string) => boolean): "write" | "same" | "skip" {
    if (!this.#isSafe(path)) return "skip";
    const parent = this.#enter(parentOf(path), 0o777);
    if (parent === "blocked") return this.#refuse(path, "unwritable", "its folder could not be made");
    if (this.#folders.has(path)) return this.#refuse(path, "unsafe", "the same path is also given as a folder");
    return this.#attempt(path, () => {
      const diskPath = this.diskPathOf(path);
      if (this.#clashesWithEarlier(path)) return "skip";
      const existing = parent === "new" ? undefined : lstatIfPresent(this.#files, diskPath);
      if (existing && this.#overwrite !== "always" && isSame(existing, diskPath)) return "same";
      if (existing && this.#overwrite === "never") return this.#keep(path);
      if (existing?.type === "folder") {
        if (this.#holdsProtected(diskPath) || (!this.options.delete && this.#files.list(diskPath).length > 0)) {
          return this.#refuse(path, "exists", "a folder with content is in its place; move it away, or use --delete");
        }
        if (!this.options.dryRun) removeRecursively(this.#files, diskPath);
      }
      this.options.onChange?.({ path, action: existing ? "replace" : "create" });
      return "write";
    }) ?? "skip";
  }

  symlink(path: string, target: string, { mtime, owner }: Attributes): "write" | "same" | "skip" {
    const verdict = this.claim(
      path,
      ({ type }, diskPath) => type === "symlink" && this.#files.readLink(diskPath) === target,
    );
    if (verdict !== "write") return verdict;
    this.#lastly(path, (draft) => {
      this.#files.symlink(target, draft);
      if (owner) this.#files.setOwner(draft, owner.uid, owner.gid);
      this.#files.setMtime(draft, mtime);
    });
    return verdict;
  }

  /** Makes a claimed `path` another name of the finished file `first`. It throws where the file system cannot. */
  hardLink(path: string, first: string): void {
    this.#place(path, (draft) => this.#files.hardLink(this.diskPathOf(first), draft));
  }

  /** Sets the attributes of a file that `claim` found to be the same. */
  setAttributes(path: string, { mode, mtime, owner }: Attributes): void {
    if (this.options.dryRun) return;
    this.#attempt(path, () => {
      const diskPath = this.diskPathOf(path);
      if (owner) this.#files.setOwner(diskPath, owner.uid, owner.gid);
      this.#files.setMtime(diskPath, mtime);
      this.#files.setMode(diskPath, mode);
    }, "cannot set its attributes");
  }

  /** The names in a folder that was there before. */
  existingNames(folder: string): string[] {
    if (this.#folders.get(folder) !== "existing") return [];
    return this.#attempt(folder, () => this.#files.list(this.diskPathOf(folder))) ?? [];
  }

  /** Whether something answers to the path, under this or another spelling. */
  exists(path: string): boolean {
    return this.#folders.get(parentOf(path)) === "existing" &&
      this.#attempt(path, () => lstatIfPresent(this.#files, this.diskPathOf(path))) !== undefined;
  }

  /** Removes a path that `existingNames` gave, with all in it. False if it stays. */
  remove(path: string): boolean {
    const diskPath = this.diskPathOf(path);
    if (this.#holdsProtected(diskPath)) return false;
    return this.#attempt(path, () => {
      if (!this.options.dryRun) removeRecursively(this.#files, diskPath);
      this.options.onChange?.({ path, action: "delete" });
      return true;
    }, "cannot delete it") ?? false;
  }

  /** Call it when all files are written. Folders come last and deepest first, since writing into one changes its time. */
  finish(): void {
    if (this.options.dryRun) return;
    for (const [path, step] of this.#lastSteps) this.#attempt(path, step);
    for (const [path, attributes] of [...this.#folderAttributes].sort(([a], [b]) => b.length - a.length)) {
      if (typeof attributes !== "number") this.setAttributes(path, attributes);
      else this.#attempt(path, () => this.#files.setMode(this.diskPathOf(path), attributes));
    }
  }

  #lastly(path: string, make: (draft: string) => void): void {
    this.#lastSteps.push([path, () => this.#place(path, make)]);
  }

  #place(path: string, make: (draft: string) => void): void {
    const draft = draftPathFor(this.diskPathOf(path));
    try {
      make(draft);
      this.#files.rename(draft, this.diskPathOf(path));
    } finally {
      // Renaming onto another name of the same file succeeds and leaves both.
      removeFileIfPresent(this.#files, draft);
    }
  }

  #isSafe(path: string): boolean {
    if (UNSAFE.test(path) || (this.runtime.host.platform === "windows" && UNSAFE_ON_WINDOWS.test(path))) {
      return !this.#refuse(path, "unsafe", "the path is not a plain one below the target, so it was not written");
    }
    if (!this.#protected || !(this.diskPathOf(path) + sep).startsWith(this.#protected)) return true;
    return !this.#refuse(path, "unsafe", "it would be written into the repository; choose another target");
  }

  #holdsProtected(diskPath: string): boolean {
    return this.#protected?.startsWith(diskPath + sep) ?? false;
  }

  #enter(path: string, permissions: number): FolderState {
    const missing: string[] = [];
    for (let folder = path; !this.#folders.has(folder); folder = parentOf(folder)) missing.push(folder);
    for (const folder of missing.reverse()) {
      const parent = this.#folders.get(parentOf(folder));
      const make = (): FolderState => this.#make(folder, parent === "new", folder === path ? permissions : 0o777);
      this.#folders.set(folder, parent === "blocked" ? parent : this.#attempt(folder, make) ?? "blocked");
    }
    return this.#folders.get(path)!;
  }

  #make(path: string, parentIsNew: boolean, permissions: number): FolderState {
    const diskPath = this.diskPathOf(path);
    if (this.#clashesWithEarlier(path)) return "blocked";
    const existing = parentIsNew ? undefined : lstatIfPresent(this.#files, diskPath);
    if (existing?.type === "folder") {
      if ((existing.mode & 0o700) !== 0o700 && !this.options.dryRun) {
        this.#files.setMode(diskPath, existing.mode | 0o700);
        this.#folderAttributes.set(path, existing.mode);
      }
      return "existing";
    }
    if (existing && this.#overwrite === "never") {
      this.#keep(path);
      return "blocked";
    }
    if (!this.options.dryRun) {
      if (existing) this.#files.removeFile(diskPath);
      this.#files.makeFolder(diskPath, permissions);
    }
    this.options.onChange?.({ path, action: existing ? "replace" : "create" });
    return "new";
  }

  #clashesWithEarlier(path: string): boolean {
    const earlier = this.options.dryRun ? undefined : this.#clashes.check(this.diskPathOf(path));
    if (earlier === undefined) return false;
    this.#refuse(path, "exists", `this file system takes its name for ${earlier}; write it to another target`);
    return true;
  }

  #keep(path: string): "skip" {
    return this.#refuse(path, "exists", "something else is there and was kept; use --overwrite changed to replace it");
  }

  #refuse(path: string, kind: Problem["kind"], message: string): "skip" {
    this.options.onProblem({ path, kind, message });
    return "skip";
  }

  #attempt<Result>(path: string, step: () => Result, doing?: string): Result | undefined {
    try {
      return step();
    } catch (error) {
      this.options.onProblem({ path, ...writeProblem(error, doing) });
      return undefined;
    }
  }
}
