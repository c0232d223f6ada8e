import { remember } from "../../../base/maps.ts";
import { ifPossible } from "../../../io/files/attempt.ts";
import { withoutLinks } from "../../../io/files/without_links.ts";
import { basename, dirname, isAbsolute, join, sep } from "../../../runtime/paths.ts";
import type { FileSystem } from "../../../runtime/runtime.ts";
import { escapePath, NamePattern } from "./name_pattern.ts";
import type { Pattern } from "./pattern.ts";
import type { Source } from "./routes.ts";

/** What the disk tells of the sources. A list may name many files, so each question is put to it only once. */
export class SourceDisk {
  readonly #realPaths = new Map<string, string>();
  readonly #places = new Map<string, string[]>();
  #folders: Set<string> | undefined;

  constructor(private readonly files: FileSystem, private readonly sources: Source[]) {}

  /** A path of the source without symlinks. A listed link is saved as a link, so it does not stand for its end. */
  realPathOf({ listed, isFolder }: Source, path: string): string {
    if (!isAbsolute(path)) return path;
    return listed && !isFolder ? join(this.#real(dirname(path)), basename(path)) : this.#real(path);
  }

  /** The folder as it is spelled and as it is without symlinks. */
  spellingsOf(folder: string): string[] {
    return [...new Set([folder, this.#real(folder)])];
  }

  /** Whether the path is a source or lies in one, or in the place that one is restored to. */
  isInSource(path: string): boolean {
    this.#folders ??= new Set(
      this.#possibleFolders().flatMap(({ diskPath, restoredTo }) => [diskPath].concat(restoredTo ?? []))
        .filter((folder) => isAbsolute(folder)).flatMap((folder) => this.spellingsOf(folder)),
    );
    return this.#folders.has(path) || (dirname(path) !== path && this.isInSource(dirname(path)));
  }

  /** Where a relative path exists in the sources. */
  placesOf(names: string[]): string[] {
    return remember(
      this.#places,
      names.join("/"),
      () =>
        this.#possibleFolders().map(({ diskPath }) => join(diskPath, ...names))
          .filter((place) => ifPossible(() => this.files.lstat(place))),
    );
  }

  /**
   * An absolute pattern with the symlinks in its literal start resolved, or undefined if it has none. A link that the
   * pattern ends in, or that lies in a source, is left alone: it is an entry of its own, and not what it leads to.
   */
  withoutLinks(pattern: Pattern): Pattern | undefined {
    const written: string[] = [];
    let [real, hasLink]: [string, boolean] = [sep, false];
    for (const { literal } of pattern.names.slice(0, -1)) {
      if (literal === undefined || literal === ".." || this.isInSource(real)) break;
      written.push(literal);
      // On Windows the first name is the drive.
      const path = written.length === 1 && isAbsolute(literal + sep) ? literal + sep : join(real, literal);
      real = this.#real(path);
      if (hasLink || real === path) continue;
      // `/app/x` is first of all the `app` in a source. Where there is one, a link `/app` on the disk is a coincidence.
      if (this.placesOf(written).length > 0) return undefined;
      hasLink = true;
    }
    if (!hasLink) return undefined;
    const start = real.split(sep).filter(Boolean).map((name) => new NamePattern(escapePath(name), pattern.ignoresCase));
    return { ...pattern, names: [...start, ...pattern.names.slice(written.length)] };
  }

  #possibleFolders(): Source[] {
    return this.sources.filter(({ listed, isFolder }) => isFolder || !listed);
  }

  #real(path: string): string {
    return remember(this.#realPaths, path, () => withoutLinks(this.files, path));
  }
}
