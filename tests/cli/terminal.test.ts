import fs from "node:fs";
import { test } from "node:test";
import fc from "fast-check";
import { COMMANDS, loadAllCommands, loadCommand } from "../../lib/cli/commands.ts";
import { parseCommandLine } from "../../lib/cli/flags.ts";
import { commandHelp, overview, reflow } from "../../lib/cli/help.ts";
import { suggestCommand } from "../../lib/cli/other_words.ts";
import { tableLines } from "../../lib/cli/terminal/table.ts";
import { textWidth } from "../../lib/cli/terminal/text_width.ts";
import { parseConfig } from "../../lib/jobs/parse_config.ts";
import { assert } from "../support/assert.ts";
import { sourceTest } from "../support/fixture.ts";
import { cliCommand } from "../support/programs.ts";
import { runOnTerminal } from "../support/terminal.ts";
import { shown } from "./shown.ts";

// deno-lint-ignore no-control-regex
const withoutColour = (text) => text.replace(/\x1b\[\d+m/g, "");
const tooWide = (text, width) => withoutColour(text).split(/\r?\n/).filter((line) => textWidth(line) > width);

const LONG = "a folder with a long name/日本語の長いファイル名の例です 2026.txt";

sourceTest("tables have headers and colour, fit, and keep paths whole", { [LONG]: "1", "\x1b[2J": "" }, async (
  { dir, src, repo, save },
) => {
  await save();
  fs.writeFileSync(`${src}/${LONG}`, "22");
  await save();
  await shown(["zip", `${dir}/a.zip`, src]);
  for (
    const [words, header, holdsPath] of [
      ["snapshots", /^ID +TIME .*FILES +SIZE +HOST\s+SOURCES\n/],
      ["ls -l", /^MODE +SIZE +MODIFIED +PATH\n/, true],
      ["find *.txt", /^ +MODE +SIZE +MODIFIED +SEEN +LAST IN +BACKED UP\n/, true],
      ["diff latest~1 latest", /^CHANGE +PATH\n/, true],
      ["forget --keep-last 1 --dry-run", /^ +ACTION +ID +TIME +REASONS\n/],
      ["status", /^STATUS +JOB +HOST/],
      ["stats", /^Holds /],
      ["list", /^MODE +SIZE +MODIFIED +METHOD +PATH\n/, true],
    ]
  ) {
    const line = [...words.split(" "), ...words === "list" ? [`${dir}/a.zip`] : ["--repo", repo]];
    const [coloured, plain] = [await shown(line, 80), await shown(line, 80, { NO_COLOR: "1" })];
    assert.match(plain, header);
    assert.deepEqual(tooWide(plain, 80), [], words);
    assert.ok(coloured.includes("\x1b[1m") && !plain.includes("\x1b"), words);
    assert.ok(!withoutColour(coloured).includes("\x1b"), words);
    if (holdsPath) assert.ok(plain.includes(`src/${LONG}`), words);
    assert.doesNotMatch(await shown(line), /MODE|TIME|PATH|STATUS/);
  }
  assert.ok(!(await shown(["snapshots", "-r", repo], 80, { TERM: "dumb" })).includes("\x1b"));
  const [, id] = /\n(\w+) /.exec(await shown(["snapshots", "-r", repo], 60, { NO_COLOR: "1" }));
  assert.equal(id.length, 8);
  assert.match(await shown(["ls", id, "-r", repo]), /^src\n/);
});

sourceTest("a real terminal gets the table", { a: "" }, async ({ repo, save }) => {
  await save();
  const { stdout } = runOnTerminal([...cliCommand, "ls", "-l", "-r", repo], [], {
    env: { NO_COLOR: "", TERM: "xterm" },
  });
  assert.ok(stdout.startsWith("\x1b[1mMODE"), stdout);
}, ["python3"]);

test("a table of any text fits any screen that its pieces fit, and loses none", () => {
  const piece = fc.string({ unit: fc.constantFrom("a", "語", "e\u0301", "😀"), minLength: 1, maxLength: 10 });
  const rows = fc.array(fc.tuple(piece, piece, fc.array(piece, { maxLength: 6 })), { minLength: 1, maxLength: 4 });
  const columns = [0, 1, 2].map((at) => ({ header: "H", isNumber: at === 1, cell: (row) => row[at] }));
  fc.assert(
    fc.property(rows, fc.integer({ min: 20, max: 100 }), (rows, width) => {
      const text = [...tableLines({ width, hasColour: false }, { columns }, rows)].join("\n");
      assert.deepEqual(tooWide(text, width), []);
      assert.deepEqual(text.trim().split(/\s+/), ["H", "H", "H", ...rows.flat(2)]);
    }),
    { seed: 15, numRuns: 200 },
  );
});

test("wide characters take two cells, and accents none", () => {
  const texts = ["abc", "日本語", "ｱｲｳ", "ＡＢ", "e\u0301", "한글", "한글".normalize("NFD"), "😀", "🇩🇪", "𠀋"];
  assert.deepEqual(texts.map(textWidth), [3, 6, 3, 4, 1, 4, 4, 2, 2, 2]);
});

test("help fits, lists every command, and puts a command's own flags first", async () => {
  for (const name of Object.keys(COMMANDS)) assert.match(overview(), new RegExp(`^  ${name} `, "m"));
  assert.deepEqual(tooWide(overview(), 80), []);
  for (const command of await loadAllCommands()) {
    assert.deepEqual(tooWide(commandHelp(command), 80), []);
    assert.deepEqual(tooWide(commandHelp(command, { width: 64, hasColour: true }), 64), []);
  }
  assert.match(
    commandHelp(await loadCommand("forget")),
    /\nFlags:\n[^]*--keep-last[^]*\nRepository flags:\n +-r, --repo[^]*\nCommon flags:\n +--json/,
  );
  assert.doesNotMatch(commandHelp(await loadCommand("unzip")), /Repository flags/);
  assert.deepEqual(reflow("one\ntwo three:\n  a  is a long item\nend", 14), [
    "one two three:",
    "  a  is a long",
    "     item",
    "end",
  ]);
});

test("other tools' words and spellings lead to ours", async () => {
  const ours = { check: /verify.*test/, dump: /cat/, extract: /restore.*unzip/, create: /backup.*zip/, version: /--v/ };
  for (const [word, hint] of Object.entries(ours)) assert.match(suggestCommand(word, Object.keys(COMMANDS)), hint);
  const flags = { ...(await loadCommand("forget")).flags, ...(await loadCommand("backup")).flags };
  for (const [typed, flag] of [["keep_daily", "keep-daily"], ["exclude-file", "exclude-from"]]) {
    assert.throws(() => parseCommandLine([`--${typed}=1`], flags, ""), new RegExp(`did you mean --${flag}\\?`));
  }
  for (
    const [line, hint] of [
      ["keep_daily = 7", /write keep = \{ daily = 7 \}/],
      ['keep-within = "1y"', /write keep = \{ within = /],
      ['keep_tag = "a"', /write keep = \{ tags = /],
      ["keep = { keep_last = 7 }", /did you mean last\?/],
      ["exclude-larger-than = 7", /did you mean exclude_larger_than\?/],
    ]
  ) assert.throws(() => parseConfig("a.toml", `[jobs.a]\nrepo = "r"\nsources = "s"\n${line}`), hint);
});
