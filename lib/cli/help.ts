import type { CommandEntry } from "./command.ts";
import { COMMAND_GROUPS, COMMON_FLAGS } from "./commands.ts";
import type { FlagTable } from "./flags.ts";
import { REPOSITORY_FLAGS } from "./shared_flags.ts";
import { paint, type Screen } from "./terminal/screen.ts";
import { wordsOf, wrap } from "./terminal/wrap.ts";

const PIPED: Screen = { width: 80, hasColour: false };

/** The share of the width that terms may take. A longer term gets a line of its own, so that the texts keep their room. */
const TERM_SHARE = 0.4;

/** Terms on the left, and on the right their texts, which start at the same place for all of `aligned`. */
function definitions(rows: [string, string][], width: number, aligned = rows): string[] {
  const lead = (term: string): string => `  ${term}  `;
  const fitting = aligned.map(([term]) => lead(term).length).filter((length) => length <= width * TERM_SHARE);
  const start = Math.max(...fitting, 10);
  return rows.flatMap(([term, text]) =>
    lead(term).length <= start
      ? wrap(wordsOf(text), width, lead(term).padEnd(start))
      : [`  ${term}`, ...wrap(wordsOf(text), width, " ".repeat(start))]
  );
}

/** A long example goes on after a backslash, so that it still runs when it is pasted. */
function exampleLines(example: string, width: number): string[] {
  if (`  ${example}`.length <= width) return [`  ${example}`];
  // A flag stays with its value, and a comment or a quoted word stays whole.
  const words = example.match(/#.*|(?:--[\w-]+ (?![-#]))?(?:'[^']*'|"[^"]*"|\S)+/g)!;
  return wrap(words, width - " \\".length, "  ", 6).map((line, at, all) => at < all.length - 1 ? `${line} \\` : line);
}

function section(screen: Screen, title: string, lines: string[]): string[] {
  return lines.length === 0 ? [] : ["", paint(screen, `${title}:`, "bold"), ...lines];
}

function examplesSection(screen: Screen, examples: string[]): string[] {
  return section(screen, "Examples", examples.flatMap((example) => exampleLines(example, screen.width)));
}

export function overview(screen = PIPED): string {
  const rowsOf = (commands: (typeof COMMAND_GROUPS)[string]): [string, string][] =>
    Object.entries(commands).map(([name, { summary }]) => [name, summary]);
  const all = Object.values(COMMAND_GROUPS).flatMap(rowsOf);
  return [
    ...reflow("zipkeep makes fast, deduplicating backups that are ordinary zip files.", screen.width),
    ...Object.entries(COMMAND_GROUPS).flatMap(([title, commands]) =>
      section(screen, title, definitions(rowsOf(commands), screen.width, all))
    ),
    ...examplesSection(screen, [
      "zipkeep backup ~/docs --repo /mnt/backup",
      "zipkeep restore latest --repo /mnt/backup --target restored",
    ]),
    "",
    ...reflow('See "zipkeep COMMAND --help" for more, and "zipkeep --version" for the version.', screen.width),
    "",
  ].join("\n");
}

/**
 * Wraps a description anew, whatever its line breaks are. A blank line parts paragraphs, and an indented line is an item
 * of a list, whose term ends at two spaces.
 */
export function reflow(description: string, width: number): string[] {
  return description.replace(/^(\S.*)((?:\n\S.*)+)/gm, (lines) => lines.replaceAll("\n", " ")).split("\n")
    .flatMap((line) => {
      const lead = /^ +(?:\S.*? {2,})?/.exec(line)?.[0] ?? "";
      return wrap(wordsOf(line.slice(lead.length)), width, lead);
    });
}

function flagRows(flags: FlagTable): [string, string][] {
  return Object.entries(flags).map(([flag, { short, value, choices, help }]) => [
    `${short ? `-${short},` : "   "} --${flag} ${choices?.join("|") ?? value ?? ""}`.trimEnd(),
    help,
  ]);
}

export function describeFlags(flags: FlagTable, width: number, aligned = flags): string[] {
  return definitions(flagRows(flags), width, flagRows(aligned));
}

/** A command's flags, parted into its own, the repository's, and those that every command takes. */
export function groupFlags(flags: FlagTable): Record<"own" | "repository" | "common", FlagTable> {
  const groups: ReturnType<typeof groupFlags> = { own: {}, repository: {}, common: {} };
  // The commands for zips have the very same password flags, but there those open no repository.
  const isOnRepository = flags.repo === REPOSITORY_FLAGS.repo;
  for (const [name, flag] of Object.entries(flags)) {
    const isOfRepository = isOnRepository && flag === REPOSITORY_FLAGS[name];
    groups[flag === COMMON_FLAGS[name] ? "common" : isOfRepository ? "repository" : "own"][name] = flag;
  }
  return groups;
}

export function commandHelp({ name, args, description, flags, examples }: CommandEntry, screen = PIPED): string {
  const { own, repository, common } = groupFlags(flags);
  return [
    ...wrap(wordsOf(`zipkeep ${name} ${args} [FLAGS]`), screen.width, "Usage: "),
    "",
    ...reflow(description, screen.width),
    ...section(screen, "Flags", describeFlags(own, screen.width, flags)),
    ...section(screen, "Repository flags", describeFlags(repository, screen.width, flags)),
    ...section(screen, "Common flags", describeFlags(common, screen.width, flags)),
    ...examplesSection(screen, examples),
    "",
  ].join("\n");
}
