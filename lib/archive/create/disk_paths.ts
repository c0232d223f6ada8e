import { ifPossible } from "../../io/files/attempt.ts";
import { basename, dirname, join, resolve, sep } from "../../runtime/paths.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { parentOf } from "../../tree/path_order.ts";
import type { Root } from "../../tree/walk/roots.ts";

/** Says where on the disk a stored path or a typed one lies, in one spelling, so that the two can be compared. */
export class DiskPaths {
  readonly #sources: Map<string, string>;
  readonly #folders = new Map<string, string>();

  constructor(private readonly runtime: Runtime, roots: Root[]) {
    this.#sources = new Map(roots.map(({ name, diskPath }) => [name, diskPath]));
  }

  /** Undefined for a path that lies in no source. */
  ofStored(path: string): string | undefined {
    for (let name = path;; name = parentOf(name)) {
      const source = this.#sources.get(name);
      if (source !== undefined) {
        return name === path
          ? this.#respell(source)
          : join(this.#spellFolder(source), path.slice(name === "" ? 0 : name.length + 1));
      }
      if (name === "") return undefined;
    }
  }

  ofTyped(path: string): string {
    return this.#respell(resolve(this.runtime.host.cwd(), path));
  }

  #respell(path: string): string {
    return dirname(path) === path ? path : join(this.#spellFolder(dirname(path)), basename(path));
  }

  /** A shell's `$PWD` may lead through symlinks, whereas the process knows the current folder by its real path. */
  #spellFolder(folder: string): string {
    let spelling = this.#folders.get(folder);
    if (spelling === undefined) {
      const cwd = this.runtime.host.cwd();
      const isInCwd = folder.startsWith(cwd + sep);
      spelling = isInCwd
        ? folder
        : ifPossible(() => this.runtime.files.realPath(folder)) === cwd
        ? cwd
        : this.#respell(folder);
      this.#folders.set(folder, spelling);
    }
    return spelling;
  }
}
