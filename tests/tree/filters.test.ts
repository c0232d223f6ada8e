import fs from "node:fs";
import { backup, diff, ls, zip } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { sourceTest } from "../support/fixture.ts";
import { listening } from "../support/runtimes.ts";
import { writeTree } from "../support/scratch.ts";

const empty = (...names) => Object.fromEntries(names.map((name) => [name, ""]));

async function savedFiles(repo) {
  const paths = [];
  for await (const { path, type } of ls("latest", { repo })) if (type === "file") paths.push(path);
  return paths;
}

sourceTest(
  "patterns follow gitignore",
  empty("a.log", "A.LOG", "keep.log", "top", "d/top", "d/abs", "...", "tmp/x"),
  async (t) => {
    await t.save({ exclude: ["*.log", "!keep.log", "/top", "tmp/", `${t.src}/d/abs`] });
    assert.deepEqual(await savedFiles(t.repo), ["src/...", "src/A.LOG", "src/d/top", "src/keep.log"]);
  },
);

const nested = { ".zipkeepignore": "build/\n.zipkeepignore\n*.o", "d/.zipkeepignore": "!build/" };

sourceTest(
  "a deeper ignore file wins",
  { ...nested, ...empty("build/a", "d/build/b", "d/build/c.o", "d/build/e/f") },
  async (t) => {
    await t.save();
    assert.deepEqual(await savedFiles(t.repo), ["src/d/build/b", "src/d/build/e/f"]);
  },
);

const caches = {
  "c/CACHEDIR.TAG": "Signature: 8a477f597d28d172789f06886806bc55",
  "fake/CACHEDIR.TAG": "no",
  "big": "x".repeat(101),
};

sourceTest("caches and large files are left out on request", { ...caches, ...empty("c/a", "fake/a") }, async (t) => {
  await t.save({ excludeCaches: true, excludeLargerThan: 100 });
  assert.deepEqual(await savedFiles(t.repo), ["src/c/CACHEDIR.TAG", "src/fake/CACHEDIR.TAG", "src/fake/a"]);
});

const marked = { ...empty("a/.no", "a/x", "c/y"), "b/tag": "skip: yes", "b/z": "", "c/tag": "skip" };

sourceTest("a marker leaves out what lies beside it, if it has the header", marked, async (t) => {
  await t.save({ excludeIfPresent: [".no", "tag:skip: y"] });
  assert.deepEqual(await savedFiles(t.repo), ["src/a/.no", "src/b/tag", "src/c/tag", "src/c/y"]);
  for (const name of ["", ":x", "a/.no"]) {
    await assert.rejects(t.save({ excludeIfPresent: [name] }), /cannot mark a folder/);
  }
});

sourceTest("each operation reports a path that matched nothing once", empty("a"), async ({ dir, src, repo, save }) => {
  const operations = [
    (options) => save({ ...options, dryRun: true }),
    (options) => save({ ...options, onProgress: () => {} }),
    (options) => zip(`${dir}/a.zip`, [src], options),
    (options) => diff("latest", { ...options, repo }),
  ];
  for (const operation of operations) {
    const heard = listening();
    await operation({ exclude: ["src/typo"], ...heard });
    assert.equal(heard.warnings.filter((text) => text.startsWith('"src/typo" matched nothing')).length, 1);
  }
});

sourceTest("one file system stops at a mount point", empty("a", "mount/b"), async (t) => {
  const { nativeRuntime } = await import("../../lib/runtime/detect.ts");
  const lstat = (path) => ({ ...nativeRuntime.files.lstat(path), ...path.endsWith("/mount") && { device: -1 } });
  const { snapshot } = await t.save({
    oneFileSystem: true,
    runtime: { ...nativeRuntime, files: { ...nativeRuntime.files, lstat } },
  });
  assert.deepEqual([await savedFiles(t.repo), snapshot.totals.folders], [["src/a"], 2]);
});

sourceTest("lists are read as editors save them", empty("é.txt", "b", "c"), async ({ dir, src, repo }) => {
  const forms = [
    (text) => `\ufeff${text}\r\n\r\n`,
    (text) => Buffer.from(`\ufeff${text}\r\n`, "utf16le"),
    (text) => Buffer.from(text, "utf16le").swap16(),
  ];
  for (const form of forms) {
    writeTree(dir, { list: form(`${src}/é.txt\r\n${src}/b`), exclude: form("b") });
    await backup([], { repo, filesFrom: [`${dir}/list`], excludeFrom: [`${dir}/exclude`] });
    assert.deepEqual(await savedFiles(repo), ["é.txt"]);
  }
});

sourceTest(
  "sources keep enough parents to differ",
  empty("a/docs/1", "b/docs/2", "x/a/3", "a/other"),
  async ({ src, repo }) => {
    fs.symlinkSync("b", `${src}/link`);
    await backup(["a/docs", "b/docs", "x/a", "link"].map((path) => `${src}/${path}`), { repo });
    assert.deepEqual(await savedFiles(repo), ["b/docs/2", "link/docs/2", "src/a/docs/1", "x/a/3"]);
    await assert.rejects(backup([`${repo}/volumes`], { repo }), { code: "usage" });
  },
);

sourceTest("a NUL-separated list keeps line ends in names", empty("a\r\nb", "c"), async ({ dir, src, repo }) => {
  writeTree(dir, { list: `${src}/a\r\nb\0` });
  await backup([], { repo, filesFrom: [`${dir}/list`] });
  assert.deepEqual(await savedFiles(repo), ["a\r\nb"]);
});

sourceTest(
  "stray blanks in a list are dropped, and a legacy code page is refused",
  empty("a", "b", "b "),
  async ({ dir, src, repo, save }) => {
    writeTree(dir, { list: `${src}/a \n${src}/b \n`, exclude: Buffer.from("a\né", "latin1") });
    await backup([], { repo, filesFrom: [`${dir}/list`] });
    assert.deepEqual(await savedFiles(repo), ["a", "b "]);
    await assert.rejects(save({ excludeFrom: [`${dir}/exclude`] }), /line 2 .* UTF-8/);
  },
);
