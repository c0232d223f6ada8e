import { formatCount } from "../../base/units.ts";
import { ifUnreadable } from "../blobs/blob.ts";
import { type Gap, makesIncomplete, readGaps, readManifest, readPage, readPageList } from "./manifest_reader.ts";
import type { OpenSnapshot } from "../snapshots/open_snapshot.ts";
import type { Repository } from "../repository.ts";
import type { Row } from "./row.ts";
import type { Snapshot } from "../snapshots/snapshot.ts";
import { ZipkeepError } from "../../base/errors.ts";
import type { Pace, Problem } from "../../tasks/operation.ts";
import { comparePaths } from "../../tree/path_order.ts";
import { bracketedNames, possibleNames, Selection } from "../../tree/selection.ts";

const CHANGED = "it changed while the backup read it, so the saved copy may be inconsistent";

/** What a user asked for of a snapshot. */
export interface SnapshotPart extends OpenSnapshot {
  selection: Selection;
  /** What the backup skipped or saw change in that part, worded for someone who wants it back. */
  gaps: Problem[];
}

/** `isName` can declare that a path with wildcards is meant literally even if the snapshot lacks it. */
export async function choosePart(
  repo: Repository,
  opened: OpenSnapshot,
  paths: string[] = [],
  isName: (path: string) => boolean = () => false,
): Promise<SnapshotPart> {
  const stored = await readGaps(repo, opened.index, opened.snapshot);
  const doubtful = possibleNames(paths).filter((path) => !isName(path));
  const names = doubtful.length === 0 ? [] : await findNames(repo, opened, doubtful);
  const lastNames = await findLastNames(repo, opened, bracketedNames(paths));
  const exists = (path: string): boolean =>
    !doubtful.includes(path) || names.includes(path) || stored.some((gap) => gap.path === path);
  const part = { ...opened, selection: new Selection(paths, exists, (name) => lastNames.has(name)), gaps: [] };
  const gaps = gapsIn(part.selection, stored);
  const unnamed = countUnnamedGaps(opened.snapshot, stored);
  return { ...part, gaps: unnamed > 0 ? gaps.concat(await guessGaps(repo, part, unnamed)) : gaps };
}

/**
 * Those of the paths that have a row. If a path's page is lost, it is guessed to be a real name if it has a bracket.
 */
async function findNames(repo: Repository, { snapshot, index }: OpenSnapshot, paths: string[]): Promise<string[]> {
  const pages = await readPageList(repo, index, snapshot);
  const found: string[] = [];
  for (const path of paths) {
    const page = pages.findLast(({ first }) => comparePaths(first, path) <= 0);
    const rows = page ? await readPage(repo, index, page.hash).catch(ifUnreadable) : [];
    if (rows?.some((row) => row.path === path) ?? path.includes("[")) found.push(path);
  }
  return found;
}

/** Those of the names that are the last name of some path in the snapshot. */
async function findLastNames(
  repo: Repository,
  { snapshot, index }: OpenSnapshot,
  names: string[],
): Promise<Set<string>> {
  const found = new Set<string>();
  for await (const rows of names.length > 0 ? readManifest(repo, index, snapshot, { onProblem: () => {} }) : []) {
    for (const name of names) if (rows.some(({ path }) => path.endsWith(`/${name}`))) found.add(name);
  }
  return found;
}

export function gapsIn(selection: Selection, gaps: Gap[]): Problem[] {
  const concerns = (gap: Gap): boolean =>
    selection.includes(gap.path) || (!gap.file && makesIncomplete(gap) && selection.reachesInto(gap.path));
  return gaps.filter(concerns).map(({ path, kind, message }) => ({
    path,
    kind,
    message: kind === "changed" ? CHANGED : `the backup did not save it (${message.split("; ")[0]})`,
  }));
}

/** How many gaps the snapshot counts but does not name. The first release stored only their number. */
export function countUnnamedGaps({ totals }: Snapshot, gaps: Gap[]): number {
  return totals.problems - gaps.filter(makesIncomplete).length;
}

/**
 * For a snapshot that does not name its gaps. Any selected folder or glob may then lack something, so it gets a general
 * warning. Only a file that was asked for by name, and has a row, is known to be there.
 */
async function guessGaps(
  repo: Repository,
  { snapshot, index, selection }: SnapshotPart,
  count: number,
): Promise<Problem[]> {
  const gaps: Problem[] = [];
  let mayLack = !selection.isLiteral;
  for await (const rows of readManifest(repo, index, snapshot, { within: selection.prefixes, onProblem: () => {} })) {
    for (const row of rows.filter(({ path }) => selection.includes(path))) {
      mayLack ||= row.type === "folder";
      if (row.type === "file" && row.unstable) gaps.push({ path: row.path, kind: "changed", message: CHANGED });
    }
  }
  if (!mayLack || gaps.length >= count) return gaps;
  return [...gaps, { path: `snapshot ${snapshot.id}`, kind: "unreadable", message: describeUnnamedGaps(count) }];
}

export function describeUnnamedGaps(count: number): string {
  return `its backup skipped ${formatCount(count, "path")} or saw them change, and did not record which`;
}

/** The rows of the part, a page at a time. At the end it throws if a pattern selected nothing. */
export async function* selectRows(
  repo: Repository,
  { snapshot, index, selection }: SnapshotPart,
  onLostPage?: (problem: Problem) => void,
): AsyncGenerator<Row[]> {
  let isComplete = true;
  const onProblem = onLostPage && ((problem: Problem): void => {
    isComplete = false;
    onLostPage(problem);
  });
  for await (const rows of readManifest(repo, index, snapshot, { within: selection.prefixes, onProblem })) {
    yield rows.filter(({ path }) => selection.includes(path));
  }
  const [unmatched] = selection.unmatched();
  if (unmatched !== undefined && isComplete) throw noSuchPath(snapshot.id, unmatched);
}

/** Counts the files of the part. It also finds a path that matches nothing, before anything is written. */
export async function measurePart(
  repo: Repository,
  part: SnapshotPart,
  pace: Pace,
): Promise<{ files: number; bytes: number }> {
  if (part.selection.isAll) return part.snapshot.totals;
  const totals = { files: 0, bytes: 0 };
  for await (const rows of selectRows(repo, part, () => {})) {
    for (const row of rows) {
      if (row.type !== "file") continue;
      totals.files++;
      totals.bytes += row.size;
    }
    if (pace.due) await pace.breathe();
  }
  return totals;
}

export function noSuchPath(id: string, path: string): ZipkeepError {
  return new ZipkeepError(
    "not-found",
    `nothing in snapshot ${id} matches "${path}"; give its path on the disk or as "zipkeep ls" shows it, or ` +
      'look for it with "zipkeep find"',
  );
}
