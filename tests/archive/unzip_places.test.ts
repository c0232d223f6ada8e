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
      ...[{ name: "1/text", data: "new" }, { name: "1/link", ...link }, { name: "1/file" }, { name: "1/folder/" }],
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

test("two paths that stripping sends to one place are a problem, even with overwrite always", () =>
  withScratch(async (target) => {
    const zip = rawZip([{ name: "a/f", data: "first" }, { name: "b/f", data: "second" }]);
    const { problems } = await unzip(zip, { target, overwrite: "always", stripComponents: 1 });
    assert.deepEqual([fs.readFileSync(`${target}/f`, "utf8"), problems.map(({ path }) => path)], ["first", ["b/f"]]);
    assert.match(problems[0].message, /^a\/f goes to the same place/);
  }));

test("a Unix folder may be named like a drive", () =>
  withScratch(async (target) => {
    await unzip(rawZip([{ name: "C:/", mode: 0o40755 }, { name: "C:/f", mode: 0o100644 }]), { target });
    assert.deepEqual(Object.keys(readTree(target)), ["C:", "C:/f"]);
  }));

test("a link that a folder replaces is named, and not written through", () =>
  withScratch(async (dir) => {
    for (const name of ["o", "real"]) fs.mkdirSync(`${dir}/${name}`);
    fs.symlinkSync("../real", `${dir}/o/up`);
    const warnings = [];
    const onWarning = (text) => warnings.push(text);
    await unzip(rawZip([{ name: "up/f" }]), { target: `${dir}/o`, overwrite: "always", onWarning });
    assert.deepEqual(Object.keys(readTree(dir)), ["o", "o/up", "o/up/f", "real"]);
    assert.match(warnings.join("\n"), /^the symlink up, which led to \.\.\/real, is now a folder.*$/);
  }));
