// Prints docs/commands.md from the table that also gives --help.
import type { FlagTable } from "../lib/cli/flags.ts";
import { COMMON_FLAGS, loadAllCommands } from "../lib/cli/commands.ts";
import { describeFlags, groupFlags, reflow } from "../lib/cli/help.ts";
import { REPOSITORY_FLAGS } from "../lib/cli/shared_flags.ts";

const WIDTH = 120;

const block = (language: string, lines: string[]): string[] =>
  lines.length ? ["```" + language, ...lines, "```", ""] : [];
const flagLines = (flags: FlagTable): string[] => describeFlags(flags, WIDTH).map((line) => line.slice(2));

const sections = (await loadAllCommands()).flatMap(({ name, args, description, flags, examples }) => {
  const { own, repository } = groupFlags(flags);
  const ownLines = describeFlags(own, WIDTH);
  const usage = ["zipkeep", name, args, "repo" in repository && "[REPOSITORY FLAGS]"].filter(Boolean).join(" ");
  const text = [usage, "", ...reflow(description, WIDTH), ...ownLines.length > 0 ? ["", ...ownLines] : []];
  return [`## ${name}`, "", ...block("text", text), ...block("sh", examples)];
});

console.log(
  [
    "# Commands",
    "",
    "`npm run reference` writes this page. Every command takes these flags:",
    "",
    ...block("text", flagLines(COMMON_FLAGS)),
    "Those on a repository also take these:",
    "",
    ...block("text", flagLines(REPOSITORY_FLAGS)),
    ...sections,
  ].join("\n").trimEnd(),
);
