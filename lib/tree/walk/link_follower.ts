import { codeOf, reasonOf, throwIfFatal } from "../../base/errors.ts";
import { isMissing } from "../../io/files/file_helpers.ts";
import { sep } from "../../runtime/paths.ts";
import type { FileInfo, FileSystem } from "../../runtime/runtime.ts";
import type { Problem } from "../../tasks/operation.ts";
import type { AvoidedFolders } from "./avoided_folders.ts";
import { someOf } from "./some_of.ts";

/**
 * How often one link to a folder is followed. The walk meets a link again when other links lead to the folder that
 * holds it. Without a limit, thirty folders with two links each to the next would give a billion paths.
 */
const MOST_VISITS = 16;

/** Where a link leads. */
export interface Destination {
  diskPath: string;
  info: FileInfo;
}

/** A link that the walk has met. */
export interface MetLink {
  path: string;
  diskPath: string;
  /** The real paths of the folders that the walk is in, the link's own folder first. */
  openFolders: string[];
  /** The device to stay on, if the walk must not leave it. */
  device?: number;
}

/** Decides for `followSymlinks` which links are followed, and names those that are kept as links. */
export class LinkFollower {
  readonly #visits = new Map<string, number>();
  /** The stored paths of the links that each warning is about. */
  readonly #warnings = new Map<string, string[]>();

  constructor(
    private readonly files: FileSystem,
    private readonly avoided: AvoidedFolders,
    private readonly onProblem: (problem: Problem) => void,
  ) {}

  /** Returns undefined if the link is to be saved as a link. */
  follow({ path, diskPath, openFolders, device }: MetLink): Destination | undefined {
    const destination = this.#resolve(path, diskPath);
    if (!destination || this.avoided.covers(destination.diskPath)) return undefined;
    const { info } = destination;
    if (info.type !== "file" && info.type !== "folder") return this.#keep(path, "leads to no file or folder");
    if (device !== undefined && info.device !== device) return this.#keep(path, "leads to another file system");
    if (info.type === "file") return destination;
    const prefix = destination.diskPath.endsWith(sep) ? destination.diskPath : destination.diskPath + sep;
    if (openFolders.some((folder) => (folder + sep).startsWith(prefix))) return this.#keep(path, "makes a loop");
    const link = (openFolders[0] ?? "") + diskPath.slice(openFolders.length > 0 ? diskPath.lastIndexOf(sep) : 0);
    const visits = (this.#visits.get(link) ?? 0) + 1;
    this.#visits.set(link, visits);
    if (visits <= MOST_VISITS) return destination;
    const message = `saved as a link, as it was followed under ${MOST_VISITS} other paths; exclude it to silence this`;
    return void this.onProblem({ path, kind: "special", message });
  }

  /** A followed link has led to an empty folder, which is what the place of a missing disk looks like. */
  noteEmpty(path: string): void {
    this.#note(path, "a followed link leads to an empty folder; if a disk belongs there, it is not mounted");
  }

  warnings(): string[] {
    return [...this.#warnings].map(([warning, paths]) => `${warning}: ${someOf(paths)}`);
  }

  #resolve(path: string, link: string): Destination | undefined {
    try {
      const diskPath = this.files.realPath(link);
      return { diskPath, info: this.files.lstat(diskPath) };
    } catch (error) {
      throwIfFatal(error);
      if (codeOf(error) === "ELOOP") return this.#keep(path, "makes a loop");
      const message = isMissing(error)
        ? "it is a link that leads nowhere, so only the link was saved; check that its disk is mounted, or exclude it"
        : `only the link was saved, since it cannot be followed: ${reasonOf(error)}`;
      return void this.onProblem({ path, kind: "unreadable", message });
    }
  }

  #keep(path: string, reason: string): undefined {
    this.#note(path, `a link that ${reason} is not followed, and stays a link`);
  }

  #note(path: string, warning: string): void {
    if (!this.#warnings.get(warning)?.push(path)) this.#warnings.set(warning, [path]);
  }
}
