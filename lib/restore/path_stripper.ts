import { formatCount } from "../base/units.ts";
import type { Row } from "../repository/manifest/row.ts";
import type { Problem } from "../tasks/operation.ts";
import { isWithin } from "../tree/path_order.ts";

/** Drops leading folders from the rows of a restore. Rows from different folders can then meet, and the first wins. */
export class PathStripper {
  readonly #isFolder = new Map<string, boolean>();
  #refused: string | undefined;
  #tooShort: { first: string; count: number } | undefined;

  constructor(private readonly count: number, private readonly onProblem: (problem: Problem) => void) {}

  /** Takes the rows in path order. Undefined for one that is not to be written. */
  strip(row: Row): Row | undefined {
    const path = row.path.split("/").slice(this.count).join("/");
    if (path === "" && row.type !== "folder") (this.#tooShort ??= { first: row.path, count: 0 }).count++;
    if (path === "" || (this.#refused !== undefined && isWithin(row.path, this.#refused))) return undefined;
    const earlier = this.#isFolder.get(path);
    if (earlier === undefined || (earlier && row.type === "folder")) {
      this.#isFolder.set(path, row.type === "folder");
      return { ...row, path };
    }
    this.#refused = row.path;
    const message = `it was not restored, because something else also becomes ${path}; strip fewer folders`;
    this.onProblem({ path: row.path, kind: "exists", message });
  }

  /** Call it after the last row. */
  reportTooShort(): void {
    if (!this.#tooShort && this.#isFolder.size > 0) return;
    const { first = ".", count = 0 } = this.#tooShort ?? {};
    const what = count === 0
      ? "nothing was"
      : count === 1
      ? "it was not"
      : `it and ${formatCount(count - 1, "other")} were not`;
    const message = `${what} restored, because --strip-components ${this.count} leaves no name; strip fewer folders`;
    this.onProblem({ path: first, kind: "unsupported", message });
  }
}
