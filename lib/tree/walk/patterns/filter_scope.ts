import { lastNameOf, parentOf } from "../../path_order.ts";
import { Name } from "./name_pattern.ts";
import { anchorAt, parsePattern, type Pattern } from "./pattern.ts";

/** What has become of a pattern that the user gave, in any of its readings. */
export interface Outcome {
  hasMatched?: boolean;
  /** It reaches into a folder whose content is left out anyway. */
  isBelowLeftOut?: boolean;
  /** It would leave out a source, had the user not named that. */
  fitsNamedSource?: boolean;
  /** It was not applied to the listed sources themselves, since none of them would have been left. */
  fitsAllSources?: boolean;
  /** A name that its brackets matched as a wildcard, although another name really has them. */
  strayMatch?: string;
  /** The first path that stayed although a doubtful reading matches it, and the pattern that would leave no doubt. */
  doubt?: { path: string; clearPattern: string };
}

/** A pattern that holds below one folder. */
export interface Rule extends Pattern {
  outcome?: Outcome;
  /** Set for a doubtful reading, which leaves nothing out and only notes what it would. */
  clearPattern?: string;
  /** It matches by the rules of gitignore alone. */
  isExact?: boolean;
}

/** A rule, and the index of its name that is to be matched next. */
interface Cursor {
  rule: Rule;
  at: number;
}

/** The rules of some lines, for the source at `diskPath` if they may start with its path. */
export function rulesOf(lines: string[], diskPath?: string, ignoresCase = false): Rule[] {
  return lines.flatMap((line) => parsePattern(diskPath ? anchorAt(diskPath, line) : line, ignoresCase) ?? []);
}

/**
 * True to leave out, false to keep, undefined if no rule speaks of the path. The last rule that matches decides. Those
 * that ignore case are a list of their own with no order among the others, so there an exception in either list wins.
 */
export function verdictOf(matching: Rule[], path: string): boolean | undefined {
  const sure = matching.filter(({ clearPattern }) => clearPattern === undefined);
  const last = [false, true].flatMap((list) => sure.findLast(({ ignoresCase }) => ignoresCase === list) ?? []);
  const verdict = last.length > 0 ? !last.some(({ isException }) => isException) : undefined;
  for (const { outcome, clearPattern, names } of matching) {
    if (!outcome) continue;
    for (const { strayMatch } of names) outcome.strayMatch ??= strayMatch;
    if (clearPattern === undefined || verdict) outcome.hasMatched = true;
    else outcome.doubt ??= { path, clearPattern };
  }
  return verdict;
}

/** The rules that hold for the names in one folder. Only the last name of a path that it is given counts. */
export class FilterScope {
  #lastFolder: { path: string; scope: FilterScope | undefined } | undefined;

  /** `given` come from the options. They outrank `found`, which come from ignore files, the deepest file last. */
  constructor(private readonly given: Cursor[] = [], private readonly found: Cursor[] = []) {}

  excludes(path: string, isFolder: boolean): boolean {
    if (this.given.length + this.found.length === 0) return false;
    const name = new Name(lastNameOf(path));
    const verdict = judge(this.given, name, path, isFolder) ?? judge(this.found, name, path, isFolder) ?? false;
    if (verdict && isFolder) this.inside(path).noteLeftOut();
    return verdict;
  }

  /** Like `excludes`, for a path at any depth below this folder. It is excluded with any folder on its way. */
  excludesBelow(path: string, isFolder: boolean): boolean {
    const folder = parentOf(path);
    if (this.#lastFolder?.path !== folder) {
      const scope = (folder === "" ? [] : folder.split("/")).reduce<FilterScope | undefined>(
        (scope, name) => scope?.excludes(name, true) ? undefined : scope?.inside(name),
        this,
      );
      this.#lastFolder = { path: folder, scope };
    }
    return this.#lastFolder.scope?.excludes(path, isFolder) ?? true;
  }

  inside(folder: string): FilterScope {
    if (this.given.length + this.found.length === 0) return this;
    const name = new Name(lastNameOf(folder));
    return new FilterScope(advance(this.given, name), advance(this.found, name));
  }

  /** At a source the options' rules start anew, since they are relative to it. */
  atSource(rules: Rule[]): FilterScope {
    return new FilterScope(start(rules), this.found);
  }

  withIgnoreFile(rules: Rule[]): FilterScope {
    return new FilterScope(this.given, [...this.found, ...start(rules)]);
  }

  /** The content of this folder will not be looked at, so the rules that lead into it have no chance to match. */
  noteLeftOut(): void {
    for (const { rule: { outcome, names }, at } of this.given) {
      if (outcome && (at > 1 || !names[0].isAnyDepth)) outcome.isBelowLeftOut = true;
    }
  }
}

function matches({ rule, at }: Cursor, name: Name): boolean {
  return rule.isExact ? rule.names[at].matchesExactly(name) : rule.names[at].matches(name);
}

function judge(cursors: Cursor[], name: Name, path: string, isFolder: boolean): boolean | undefined {
  let matching: Rule[] | undefined;
  for (const cursor of cursors) {
    const { rule } = cursor;
    if (cursor.at + 1 < rule.names.length || (rule.onlyFolders && !isFolder)) continue;
    if (matches(cursor, name)) (matching ??= []).push(rule);
  }
  return matching && verdictOf(matching, path);
}

function start(rules: Rule[]): Cursor[] {
  const cursors: Cursor[] = [];
  for (const rule of rules) add(cursors, rule, 0);
  return cursors;
}

function advance(cursors: Cursor[], folder: Name): Cursor[] {
  const next: Cursor[] = [];
  for (const cursor of cursors) {
    const { rule, at } = cursor;
    if (rule.names[at].isAnyDepth) add(next, rule, at);
    else if (at + 1 < rule.names.length && matches(cursor, folder)) add(next, rule, at + 1);
  }
  return next;
}

/** A rule with `**` can reach one place in several ways, and is kept there once. A rule's cursors lie side by side. */
function add(cursors: Cursor[], rule: Rule, at: number): void {
  for (let back = cursors.length - 1; back >= 0 && cursors[back].rule === rule; back--) {
    if (cursors[back].at === at) return;
  }
  cursors.push({ rule, at });
  if (rule.names[at].isAnyDepth) add(cursors, rule, at + 1);
}
