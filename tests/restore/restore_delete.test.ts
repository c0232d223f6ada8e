import fs from "node:fs";
import { backup, restore } from "../../mod.ts";
import { nativeRuntime } from "../../lib/runtime/detect.ts";
import { assert } from "../support/assert.ts";
import { asFirstRelease } from "../support/first_release.ts";
import { kinds, sourceTest } from "../support/fixture.ts";
import { run, zipkeep } from "../support/programs.ts";
import { listening, mounting, refusing } from "../support/runtimes.ts";
import { readTree, writeTree } from "../support/scratch.ts";

const paths = (dir) => Object.keys(readTree(dir));
const mirror = (repo, target, more) => restore("latest", { repo, target, overwrite: "changed", delete: true, ...more });

sourceTest("delete leaves the folders alone that only lead to a source", {}, async ({ dir, src, repo }) => {
  writeTree(src, { "u1/docs/f": "1", "u2/docs/f": "2", "u1/photos/p": "p", "u3/x": "", "u4/x": "", "db/own": "mine" });
  writeTree(dir, { list: `${src}/u3/x\n${src}/u4/x\n` });
  const stdin = { name: "db/dump", data: [new Uint8Array(1)] };
  await backup([`${src}/u1/docs`, `${src}/u2/docs`], { repo, filesFrom: [`${dir}/list`], stdin });
  writeTree(src, { "u1/docs/extra": "", "u3/beside": "" });
  for (const folder of ["u1", "db"]) fs.chmodSync(`${src}/${folder}`, 0o750);
  const before = paths(src);
  const { deleted, problems } = await mirror(repo, src);
  assert.deepEqual([deleted, problems], [1, []]);
  assert.deepEqual(paths(src), [...before.filter((path) => path !== "u1/docs/extra"), "db/dump"].sort());
  assert.deepEqual(["u1", "db"].map((folder) => readTree(src)[folder].mode), [0o750, 0o750]);
});

sourceTest("delete never crosses a mount point", { "disk/saved": "s", a: "a" }, async ({ dir, src, repo, save }) => {
  await save();
  writeTree(src, { "on another disk": "" });
  assert.deepEqual(kinds(await mirror(repo, dir, { runtime: mounting([src]) })), ["exists src"]);
  fs.rmSync(`${src}/on another disk`);
  await save({ runtime: mounting([src]) });
  writeTree(src, { "disk/new": "", "extra/stick/only-here": "", "extra/goes": "", "other/x": "" });
  fs.rmSync(`${src}/a`);
  writeTree(src, { "a/in/x": "" });
  const runtime = mounting([src, ...["disk", "extra/stick", "other", "a/in"].map((path) => `${src}/${path}`)]);
  const result = await mirror(repo, dir, { runtime });
  assert.deepEqual(
    kinds(result).sort(),
    ["a", "a/in", "disk", "extra/stick", "other"].map((path) => `exists src/${path}`),
  );
  assert.deepEqual([result.deleted, result.files], [1, 0]);
  const files = paths(src).filter((path) => fs.statSync(`${src}/${path}`).isFile());
  assert.deepEqual(files, ["a/in/x", "disk/new", "disk/saved", "extra/stick/only-here", "other/x"]);
});

sourceTest("delete removes nothing after a failure", { x: "x", "d/y": "y" }, async ({ dir, src, repo, save }) => {
  await save();
  writeTree(src, { thesis: "precious", "now a folder/z": "lost too" });
  const { snapshot } = await save();
  fs.rmSync(`${repo}/volumes/${snapshot.volumes[0]}`);
  fs.renameSync(`${src}/thesis`, `${src}/thesis-final`);
  fs.rmSync(`${src}/now a folder`, { recursive: true });
  fs.rmSync(`${src}/x`);
  writeTree(src, { "now a folder": "the only copy", "x/inside": "likewise" });
  const contents = () => Object.entries(readTree(src)).map(([path, { sha256 }]) => [path, sha256]);
  const before = contents();
  const result = await mirror(repo, dir);
  assert.deepEqual([contents(), result.deleted, result.files], [before, 0, 0]);
  assert.ok(
    ["damaged src/thesis", "exists src/thesis-final", "exists src/x"].every((one) => kinds(result).includes(one)),
  );
});

sourceTest("delete removes nothing for an incomplete snapshot", { a: "a", "p/b": "b" }, async (t) => {
  await t.save({ runtime: refusing("/p") });
  fs.rmSync(`${t.src}/a`);
  writeTree(t.src, { "a/in": "", extra: "" });
  const result = await mirror(t.repo, t.dir);
  assert.deepEqual([result.deleted, paths(t.src)], [0, ["a", "a/in", "extra", "p", "p/b"]]);
  assert.ok(kinds(result).includes("unreadable src/p"));
});

sourceTest("a folder that makes room is counted, in a dry run too", { a: "a", "d/b": "b", e: "e" }, async (t) => {
  await t.save();
  writeTree(t.out, { "src/a/deep/x": "", "src/d": "a file", "src/e/": "" });
  for (const dryRun of [true, false]) {
    const changes = [];
    const onChange = ({ action, path }) => changes.push(`${action} ${path}`);
    const { deleted, files, problems } = await mirror(t.repo, t.out, { dryRun, onChange });
    assert.deepEqual([deleted, files, problems], [2, 3, []]);
    assert.deepEqual(changes.filter((change) => change.startsWith("delete")).sort(), ["delete src/a", "delete src/e"]);
    assert.equal(fs.existsSync(`${t.out}/src/a/deep/x`), dryRun);
  }
  assert.deepEqual(readTree(`${t.out}/src`), readTree(t.src));
});

const TAG = "Signature: 8a477f597d28d172789f06886806bc55";
const filtered = {
  "a.tmp": "",
  "abs/x": "",
  "big": "x".repeat(200),
  "cache/CACHEDIR.TAG": TAG,
  "cache/x": "",
  "sub/.zipkeepignore": "\ufeff/build\r\n!wanted.o\r\n*.log\r\n",
  "sub/build/x": "",
  "sub/kept": "",
};

sourceTest("keepExcluded spares what each kind of filter left out", filtered, async ({ dir, src, repo, save }) => {
  writeTree(dir, { patterns: "# a comment\n*.tmp\n" });
  await save({
    exclude: [`${src}/abs`],
    excludeFrom: [`${dir}/patterns`],
    excludeCaches: true,
    excludeLargerThan: 100,
  });
  fs.rmSync(`${dir}/patterns`);
  writeTree(src, { "sub/new/later.log": "" });
  const before = paths(src);
  writeTree(src, { extra: "", "sub/new/extra": "" });
  // The snapshot's own ignore file counts, also where a dry run has not put it back.
  fs.rmSync(`${src}/sub/.zipkeepignore`);
  const [dry, real] = [listening(), listening()];
  assert.equal((await mirror(repo, dir, { keepExcluded: true, dryRun: true, ...dry })).deleted, 2);
  assert.deepEqual((await mirror(repo, dir, { keepExcluded: true, ...real })).problems, []);
  assert.deepEqual([paths(src), dry.warnings, real.warnings], [before, [], []]);

  const { code, stderr } = zipkeep(["restore", "latest", "-q", "-r", repo, "-t", dir, "--delete"]);
  assert.deepEqual([code, /will remove 6 paths that the backup's filters left out.*--keep-excluded/.test(stderr)], [
    0,
    true,
  ]);
  assert.deepEqual(paths(src), ["cache", "cache/CACHEDIR.TAG", "sub", "sub/.zipkeepignore", "sub/kept"]);
  await assert.rejects(restore("latest", { repo, target: dir, keepExcluded: true }), { code: "usage" });
});

sourceTest("a snapshot that does not record its filters is treated with care", { a: "a", "b.tmp": "" }, async (t) => {
  await asFirstRelease(t.repo, (await t.save({ exclude: ["*.tmp"] })).snapshot);
  assert.deepEqual(kinds(await mirror(t.repo, t.dir, { keepExcluded: true })), ["exists src/b.tmp"]);
  const heard = listening();
  assert.equal((await mirror(t.repo, t.dir, heard)).deleted, 1);
  assert.match(heard.warnings.join(), /does not record its filters/);
});

sourceTest(
  "delete spares sockets, other repositories and what a job leaves out",
  { a: "a", "own/x": "" },
  async (t) => {
    run(["python3", "-c", "import socket; socket.socket(socket.AF_UNIX).bind('agent')"], { cwd: t.src });
    await t.save({ leaveOut: [`${t.src}/own`] });
    await backup([`${t.src}/a`], { repo: `${t.src}/new/second` });
    const heard = listening();
    const { deleted, problems } = await mirror(t.repo, t.dir, heard);
    assert.deepEqual([deleted, problems, fs.readdirSync(t.src).sort()], [0, [], ["a", "agent", "new", "own"]]);
    assert.deepEqual(heard.warnings, ["src/new/second is not deleted, because it is a zipkeep repository"]);
  },
  ["python3"],
);

const spelled = {
  "build/a": "",
  "cache/b": "",
  "d/c.o": "",
  "E.JPG": "",
  "cafe\u0301": "",
  "m/.no": "",
  "m/f": "",
  "g": "",
};

sourceTest(
  "keepExcluded reads patterns as the backup did, on any account",
  spelled,
  async ({ dir, src, repo, save }) => {
    const { snapshot } = await save({
      exclude: ["src/build", "~/src/cache", `${dir}/*/d/*.o`, "caf\u00e9"],
      iexclude: ["src/*.jpg"],
      excludeIfPresent: [".no"],
      runtime: { ...nativeRuntime, host: { ...nativeRuntime.host, env: (name) => name === "HOME" ? dir : undefined } },
    });
    assert.deepEqual([snapshot.totals.files, snapshot.coverage.filters.exclude.some((line) => line[0] === "~")], [
      2,
      false,
    ]);
    const before = paths(src);
    writeTree(src, { extra: "", "d/build": "" });
    fs.rmSync(`${src}/m/.no`);
    assert.equal((await mirror(repo, dir, { keepExcluded: true, dryRun: true })).deleted, 2);
    assert.equal((await mirror(repo, dir, { keepExcluded: true })).deleted, 2);
    assert.deepEqual(paths(src), before);
  },
);

sourceTest(
  "delete does not reach through a link that the backup followed",
  { a: "" },
  async ({ dir, src, repo, save }) => {
    writeTree(dir, { "far/b": "b", "far/sub/c": "c", "file": "file", "big": "x".repeat(101) });
    for (const name of ["far", "file", "big"]) fs.symlinkSync(`../${name}`, `${src}/${name}`);
    const { snapshot, problems } = await save({ followSymlinks: true, excludeLargerThan: 100 });
    assert.deepEqual([snapshot.totals.files, snapshot.totals.bytes, problems], [4, 6, []]);
    writeTree(dir, { "far/new": "", "far/sub/new": "", "src/extra": "" });
    fs.rmSync(`${dir}/big`);
    const result = await mirror(repo, dir, { keepExcluded: true });
    assert.deepEqual([result.deleted, result.problems], [1, []]);
    assert.deepEqual([paths(`${dir}/far`), fs.readlinkSync(`${src}/big`)], [
      ["b", "new", "sub", "sub/c", "sub/new"],
      "../big",
    ]);
    assert.deepEqual(["far", "file"].map((name) => fs.readlinkSync(`${src}/${name}`)), ["../far", "../file"]);
    fs.rmSync(`${dir}/far/b`);
    assert.deepEqual([(await mirror(repo, dir)).problems, fs.readFileSync(`${dir}/far/b`, "utf8")], [[], "b"]);

    fs.rmSync(`${dir}/far`, { recursive: true });
    writeTree(dir, { "other/b": "mine" });
    fs.symlinkSync("other", `${dir}/far`);
    assert.deepEqual([kinds(await mirror(repo, dir)), paths(`${dir}/other`)], [["exists src/far"], ["b"]]);
  },
);
