import fs from "node:fs";
import { test } from "node:test";
import { unzip } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { cliCommand, run } from "../support/programs.ts";
import { rawZip } from "../support/raw_zip.ts";
import { readTree, withScratch } from "../support/scratch.ts";

test("an absolute path lands below the target, with one note", () =>
  withScratch(async (dir) => {
    const zip = rawZip(["/", "/site/a", "//share/b", "C:\\", "C:\\data\\c", "d:"].map((name) => ({ name })));
    const warnings = [];
    const { problems } = await unzip(zip, { target: `${dir}/all`, onWarning: (text) => warnings.push(text) });
    assert.deepEqual([problems, warnings.length], [[], 1]);
    assert.deepEqual(Object.keys(readTree(`${dir}/all`)), [
      "d:",
      "data",
      "data/c",
      "share",
      "share/b",
      "site",
      "site/a",
    ]);
    for (const patterns of [["/site/a", "C:/data/c"], ["site", "data"]]) {
      assert.equal((await unzip(zip, { target: `${dir}/some`, patterns, overwrite: "always" })).files, 2);
    }
  }));

test("only with overwrite always does the last entry of a path win", () =>
  withScratch(async (dir) => {
    const link = { data: "elsewhere", mode: 0o120777 };
    const zip = rawZip([
      ...[{ name: "1/text", data: "old" }, { name: "1/link" }, { name: "1/file", ...link }, { name: "1/folder" }],
      ...[{ name: "2/text", data: "new" }, { name: "2/link", ...link }, { name: "2/file" }, { name: "2/folder/" }],
      { name: "../text", data: "refused" },
    ]);
    const extract = async (overwrite) => {
      const target = `${dir}/${overwrite}`;
      const { problems } = await unzip(zip, { target, overwrite, stripComponents: 1 });
      const { file, folder, link } = readTree(target);
      const hints = problems.filter(({ message }) => message.includes("--overwrite always")).length;
      return [fs.readFileSync(`${target}/text`, "utf8"), file.type, folder.type, link.type, problems.length, hints];
    };
    assert.deepEqual(await extract("always"), ["new", "file", "folder", "symlink", 1, 0]);
    assert.deepEqual(await extract("changed"), ["old", "symlink", "file", "file", 5, 4]);
  }));

test("an entry that states no mode follows the umask", () =>
  withScratch((cwd) => {
    const input = rawZip([{ name: "d/" }, { name: "d/file" }, { name: "stated", mode: 0o100644 }]);
    fs.mkdirSync(`${cwd}/d`, 0o700);
    const script = 'umask 007 && "$@" unzip a.zip -d new && "$@" unzip a.zip';
    fs.writeFileSync(`${cwd}/a.zip`, input);
    assert.equal(run(["sh", "-c", script, "sh", ...cliCommand], { cwd }).code, 0);
    const tree = readTree(cwd);
    assert.deepEqual(["new/d", "new/d/file", "new/stated", "d"].map((path) => tree[path].mode), [
      0o770,
      0o660,
      0o644,
      0o700,
    ]);
  }));
