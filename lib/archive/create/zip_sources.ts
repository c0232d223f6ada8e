import { ZipkeepError } from "../../base/errors.ts";
import { ifPossible } from "../../io/files/attempt.ts";
import { join, resolve } from "../../runtime/paths.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { Problem } from "../../tasks/operation.ts";
import { readFilesFrom } from "../../tree/walk/files_from.ts";
import type { FilterOptions } from "../../tree/walk/filter_options.ts";
import { nameRoots, type Root } from "../../tree/walk/roots.ts";
import { walk, type WalkEntry } from "../../tree/walk/walk.ts";
import { LEADING_NAMES } from "./leading_entries.ts";
import type { ZipLayout } from "./zip_layout.ts";
import { placeSources } from "./zip_places.ts";

/** What goes into a zip, and under which names. */
export class ZipSources {
  /** Whether the walk has met the file that the zip replaces, and left it out. */
  metOldOutput = false;
  #roots: Root[];
  readonly #spellings: string[];
  /** How many characters are dropped from the start of each stored path, for a source that stands for its content. */
  #cut: number;
  #isUpdate = false;

  /** It fails, before anything is written, if a source is missing. */
  constructor(
    private readonly runtime: Runtime,
    sources: string[],
    private readonly options: FilterOptions & { filesFrom?: string[] },
  ) {
    const listed = (options.filesFrom ?? []).flatMap((file) => readFilesFrom(runtime, file));
    this.#spellings = [...sources, ...listed];
    this.#roots = nameRoots(runtime, sources, listed);
    if (this.#roots.length === 0) {
      throw new ZipkeepError("usage", "there is nothing to zip; name at least one file or folder after the zip");
    }
    const isContentOnly = this.#roots.length === 1 && /(^|[\\/])\.[\\/]*$/.test(sources[0] ?? "");
    this.#cut = isContentOnly ? this.#roots[0].name.length + 1 : 0;
  }

  /** Whether the walk may find entries that have to come first in the zip. */
  get mayLead(): boolean {
    return this.#roots.some(({ name, diskPath }) => {
      const [top] = name.slice(this.#cut).split("/", 1);
      return LEADING_NAMES.some((leading) =>
        top === "" ? ifPossible(() => this.runtime.files.lstat(join(diskPath, leading))) : top === leading
      );
    });
  }

  /** For an update: gives each source the path that it has in the old zip. */
  fitInto(layout: ZipLayout): void {
    this.#isUpdate = true;
    const cwd = this.runtime.host.cwd();
    const spellings = new Map(this.#spellings.map((spelling) => [resolve(cwd, spelling), spelling]));
    const sources = this.#roots.map(({ diskPath, name }) => ({
      diskPath,
      name: name.slice(this.#cut),
      spelling: spellings.get(diskPath) ?? diskPath,
    }));
    const names = placeSources(layout, sources);
    if (names[0] === "") return;
    this.#cut = 0;
    this.#roots = this.#roots.map((root, at) => {
      // A named symlink is followed, but one that the zip holds as a link inside a folder stays a link.
      const isInnerLink = names[at] !== root.name && layout.entryAt(names[at])?.type === "symlink";
      return { ...root, name: names[at], listed: root.listed || isInnerLink };
    });
  }

  /**
   * The walk entries in path order. The files at `outputPaths` are left out, under whatever name the walk finds them.
   */
  *entries(outputPaths: string[], onProblem: (problem: Problem) => void): Generator<WalkEntry> {
    const { files } = this.runtime;
    const outputs = outputPaths.flatMap((path) =>
      ifPossible(() => ({ path, inode: files.stat(path).inode, realPath: files.realPath(path) })) ?? []
    );
    const outputAt = ({ info, diskPath }: WalkEntry): string | undefined =>
      outputs.find(({ inode, realPath }) =>
        inode === info.inode && realPath === ifPossible(() => files.realPath(diskPath))
      )?.path;
    const report = (problem: Problem): void => onProblem({ ...problem, path: problem.path.slice(this.#cut) || "." });
    const named = new Set(this.#roots.filter(({ listed }) => !listed).map(({ name }) => name));
    for (const entry of walk(this.runtime, this.#roots, { ...this.options, onProblem: report })) {
      // A link that the user named is followed, so one that is still a link here leads nowhere. An update skips it, so
      // that it does not replace the content that the zip holds under that name.
      if (entry.info.type === "symlink" && named.has(entry.path)) {
        report({
          path: entry.path,
          kind: "unreadable",
          message: "it is a link that leads nowhere; is its disk mounted?",
        });
        if (this.#isUpdate) continue;
      }
      const output = entry.info.type === "file" ? outputAt(entry) : undefined;
      if (output !== undefined) this.metOldOutput ||= output === outputPaths[0];
      else if (this.#cut === 0) yield entry;
      else if (entry.path.length > this.#cut) yield { ...entry, path: entry.path.slice(this.#cut) };
    }
  }
}
