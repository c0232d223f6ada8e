import { test } from "node:test";
import { infoZipPattern } from "../../lib/archive/info_zip_pattern.ts";
import { testZip, unzip, zip } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { rawZip } from "../support/raw_zip.ts";
import { readTree, withScratch, writeTree } from "../support/scratch.ts";

test("Info-ZIP's patterns match whole paths, across slashes", () => {
  const cases = [
    ["*.txt", ["a.txt", "d/e/a.txt", "line\nbreak.txt"], ["a.txt.gz", "atxt"]],
    ["a?b", ["a/b", "a😀b"], ["ab", "xa/b"]],
    ["*a*ab*b", ["aabb", "xaxaabxb"], ["aab"]],
    ["[a-c*]x[!0-9]", ["bxy", "*x-"], ["dxy", "bx1"]],
    ["app/[id]/*", ["app/[id]/page", "app/i/page"], ["app/id/page"]],
    ["[z-a](", ["[z-a]("], ["z("]],
    ["a\\*", ["a*", "a\\b"], ["ab"]],
    [`${"*a".repeat(40)}*b`, [`${"a".repeat(200)}b`], ["a".repeat(200)]],
  ];
  for (const [pattern, matching, others] of cases) {
    assert.deepEqual([...matching, ...others].filter((path) => infoZipPattern(pattern).test(path)), matching);
  }
});

test("excluded entries are left out, and a pattern that excludes nothing is named", () =>
  withScratch(async (target) => {
    const names = ["a.txt", "d/b.log", "d/c.txt", "logs/", "logs/x", "cache/y", "cached"];
    const warnings = [];
    const options = {
      target,
      exclude: ["*.log", "./logs/*", "cache", "nil"],
      onWarning: (text) => warnings.push(text),
    };
    assert.deepEqual((await unzip(rawZip(names.map((name) => ({ name }))), options)).problems, []);
    assert.deepEqual(Object.keys(readTree(target)), ["a.txt", "cached", "d", "d/c.txt"]);
    assert.match(warnings.join("\n"), /^nothing in the archive matches --exclude nil;[^\n]*$/);
  }));

test("an excluded file is not missing from the checksum list", () =>
  withScratch(async (dir) => {
    writeTree(dir, { "in/a.txt": "a", "in/b.log": "b" });
    await zip(`${dir}/a.zip`, [`${dir}/in`], { manifest: true });
    const { manifest, problems } = await testZip(`${dir}/a.zip`, { exclude: ["*.log"] });
    assert.deepEqual([manifest, problems], [true, []]);
  }));

test("a pattern that Info-ZIP would have matched deeper names the one that does so here", async () => {
  const input = rawZip(["top.txt", "a/deep.txt", "a/b/deeper.txt", "a/b/c.md"].map((name) => ({ name })));
  const outcome = async (patterns, exclude) => {
    const warnings = [];
    const { files } = await testZip(input, { patterns, exclude, onWarning: (text) => warnings.push(text) });
    return [files, ...warnings].join(" ");
  };
  assert.match(await outcome(["*.txt"]), /^1 '\*\.txt' leaves out a\/deep.txt and 1 more.* '\*\*\/\*\.txt'/);
  assert.match(await outcome(["a/*.txt"]), /^1 .* 'a\/\*\*\/\*\.txt'/);
  assert.deepEqual([await outcome(["*"]), await outcome(["*.txt", "a"]), await outcome(["*.txt"], ["a/*"])], [
    "4",
    "4",
    "1",
  ]);
  await assert.rejects(outcome(["*.md"]), { code: "not-found", message: /'\*\*\/\*\.md'/ });
  await assert.rejects(outcome(["a*.md"]), { code: "not-found", message: /'a\*\*\.md'/ });
});
