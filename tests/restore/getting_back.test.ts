import fs from "node:fs";
import { backup, cat, diff, exportSnapshot, find, forget, restore, tag } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { kinds } from "../support/fixture.ts";
import { jobTest } from "../support/jobs.ts";
import { readTree, writeTree } from "../support/scratch.ts";

/** A test whose `options` start from the scratch folder, and put warnings into `warnings`. */
function backTest(name, files, body) {
  jobTest(name, undefined, async (fixture) => {
    const { dir, repo, runtime } = fixture;
    writeTree(dir, files);
    const warnings = [];
    const options = { repo, runtime, onWarning: (message) => warnings.push(message) };
    await body({
      ...fixture,
      options,
      warnings,
      save: async (sources, more = {}) => (await backup(sources, { repo, runtime, ...more })).snapshot.id,
      text: (snapshot, path, more = {}) => new Response(cat(snapshot, path, { ...options, ...more })).text(),
    });
  });
}

const filesIn = (folder) =>
  Object.keys(readTree(folder)).filter((path) => fs.lstatSync(`${folder}/${path}`).isFile()).sort();

backTest("host, tag and job narrow latest and dates in every command", {}, async (t) => {
  const ids = [];
  for (const [host, tags] of [["a", ["job:x", "t"]], ["a", ["job:x"]], ["b", ["job:x"]], ["b", ["job:y"]]]) {
    t.write("src/a", `${ids.length}`);
    ids.push(await t.save(["src"], { host, tags, time: new Date(2020, 0, 1 + ids.length) }));
  }
  const wanted = [
    ["latest", { host: "a" }, 1],
    ["latest~1", { host: "a" }, 0],
    ["latest", { tags: ["t"] }, 0],
    ["latest", { job: "x" }, 2],
    ["latest", { job: "x", prefer: { host: "a" } }, 1],
    ["2020-01-03", { host: "a" }, 1],
    [ids[3], { host: "a" }, 3],
  ];
  for (const [reference, filter, at] of wanted) assert.equal(await t.text(reference, "src/a", filter), `${at}`);
  const ofA = { ...t.options, host: "a" };
  assert.equal((await restore("latest", { ...ofA, target: t.out })).snapshot, ids[1]);
  assert.equal((await exportSnapshot("latest", `${t.dir}/o.zip`, ofA)).snapshot, ids[1]);
  assert.equal((await diff("latest~1", { ...ofA, to: "latest" })).to, ids[1]);
  assert.equal((await tag(["latest"], { ...ofA, add: ["n"] })).snapshots[0].id, ids[1]);
  assert.equal((await find("a", ofA)).matches[0].versions.length, 2);
  await assert.rejects(forget([ids[3]], ofA), /is no snapshot from host a/);
  assert.equal((await forget(["latest"], ofA)).snapshots[0].id, ids[1]);
  await assert.rejects(t.text("latest", "src/a", { job: "z" }), /0 snapshots of job z/);
});

backTest("paths choose the newest snapshot that holds them", { "src/gone": "old", "other/b": "b" }, async (t) => {
  const first = await t.save(["src"]);
  fs.rmSync(`${t.src}/gone`);
  t.write("src/a", "second");
  const second = await t.save(["src"]);
  await t.save(["other"]);
  assert.equal(await t.text("latest", "src/a"), "second");
  assert.deepEqual(t.warnings, []);
  assert.equal(await t.text("latest", "src/gone"), "old");
  assert.match(t.warnings.join(), new RegExp(`${second} lacks what you asked for, so "latest" is ${first}`));
  const chosen = async (...paths) =>
    (await restore("latest", { ...t.options, target: t.out, paths, dryRun: true })).snapshot;
  assert.deepEqual([await chosen("src/a", "**/go*"), await chosen("*/a")], [first, second]);
  await assert.rejects(chosen("src/a", "other/b"), { code: "not-found" });
  await assert.rejects(t.text(second, "src/gone"), { code: "not-found" });
});

backTest("an older snapshot does not silently stand in for a file that was skipped", { "src/b": "1" }, async (t) => {
  const list = { filesFrom: [`${t.dir}/list`], keepPaths: true };
  t.write("list", "src/a\nsrc/b");
  await t.save([], list);
  fs.rmSync(`${t.src}/b`);
  await t.save([], list);
  await assert.rejects(t.text("latest", "src/b"), /the backup did not save it/);
});

backTest("a path may be written as on the disk", { "home/docs/n.txt": "n", "home/pics/p": "p" }, async (t) => {
  fs.symlinkSync("home", `${t.dir}/link`);
  await t.save(["home/docs", "home/pics"]);
  for (
    const path of ["~/docs/n.txt", `${t.dir}/home/docs/n.txt`, "home/docs/n.txt", "./link/docs/n.txt", "/docs/n.txt"]
  ) {
    assert.equal(await t.text("latest", path), "n", path);
  }
  for (const [path, files] of [["~", 2], [`${t.dir}/*/docs/*.txt`, 1], [`${t.dir}/**/p`, 1]]) {
    assert.equal(
      (await restore("latest", { ...t.options, target: t.out, paths: [path], dryRun: true })).files,
      files,
      path,
    );
  }
  assert.deepEqual((await find("~/docs/n.txt", t.options)).matches.map(({ path }) => path), ["docs/n.txt"]);
  await assert.rejects(t.text("latest", "/elsewhere/docs/n.txt"), { code: "not-found" });
});

backTest("find ignores case on request, and otherwise names near matches", {
  "src/Tax 2020.PDF": "",
  "src/e\u0301": "",
}, async (t) => {
  await t.save(["src"]);
  const found = async (pattern, more) => {
    const { matches, similar } = await find(pattern, { ...t.options, ...more });
    return [matches.map(({ path }) => path), similar];
  };
  const tax = ["src/Tax 2020.PDF"];
  assert.deepEqual(await found("*.pdf", { ignoreCase: true }), [tax, undefined]);
  for (const pattern of ["*.pdf", "tax", "other/Tax 2020.PDF"]) assert.deepEqual(await found(pattern), [[], tax]);
  assert.deepEqual(await found("\u00e9"), [["src/e\u0301"], undefined]);
  assert.deepEqual(await found("zzz"), [[], undefined]);
  assert.match(t.cli("find tax --repo repo").stderr, /another case: src\/Tax 2020\.PDF/);
});

backTest(
  "restore leaves out what is excluded, and does not delete it",
  { "src/b.log": "", "src/tmp/c": "" },
  async (t) => {
    await t.save(["src"]);
    writeTree(t.out, { "src/mine.log": "", "src/extra/kept.log": "", "src/extra/x": "", "src/tmp/d": "" });
    await restore("latest", { ...t.options, target: t.out, exclude: ["*.log", "src/tmp", "*.none"], delete: true });
    assert.deepEqual(filesIn(t.out), ["src/a", "src/extra/kept.log", "src/mine.log", "src/tmp/d"]);
    assert.deepEqual(t.warnings, []);
  },
);

backTest(
  "restore strips folders, and names what that loses",
  { "src/x/f": "x", "src/x/g": "", "src/y/f": "y" },
  async (t) => {
    await t.save(["src"]);
    const strip = (stripComponents, target, more) =>
      restore("latest", { ...t.options, target, stripComponents, ...more });
    assert.deepEqual(kinds(await strip(1, t.out)), []);
    assert.deepEqual(readTree(t.out), readTree(t.src));
    assert.deepEqual(kinds(await strip(2, `${t.dir}/two`, { overwrite: "always" })), [
      "exists src/y/f",
      "unsupported src/a",
    ]);
    assert.equal(t.read("two/f"), "x");
    await assert.rejects(strip(1, t.out, { delete: true }), { code: "usage" });
  },
);

backTest("restore takes its paths from a list, which must not be empty", { "src/b": "", "src/c": "" }, async (t) => {
  await t.save(["src"]);
  const options = { ...t.options, target: t.out, pathsFrom: [`${t.dir}/list`] };
  t.write("list", "# nothing\n");
  await assert.rejects(restore("latest", options), /list of files is empty/);
  t.write("list", `\ufeff# wanted\r\nsrc/a\r\n${t.src}/c\r\n`);
  await restore("latest", options);
  assert.deepEqual(filesIn(t.out), ["src/a", "src/c"]);
});

backTest("restore puts each source back in its place", {
  "d/one/x/f": "1",
  "d/two/x/f": "2",
  "d/file": "3",
  "d/real/f": "4",
}, async (t) => {
  fs.symlinkSync("real", `${t.dir}/d/link`);
  const sources = ["d/one/x", "d/two/x", "d/file", "d/link"];
  const saved = readTree(`${t.dir}/d`);
  for (const naming of [{}, { keepPaths: true }, { as: ["a", "b", "c", "d"] }]) {
    const id = await t.save(sources, naming);
    fs.rmSync(`${t.dir}/d/one/x`, { recursive: true });
    writeTree(`${t.dir}/d`, {
      "two/x/f": "edited",
      "two/x/extra": "",
      "two/beside": "",
      "file": "edited",
      "real/f": "edited",
    });
    const result = await restore(id, { ...t.options, inPlace: true, overwrite: "changed", delete: true });
    assert.deepEqual([kinds(result), result.deleted], [[], 1]);
    assert.deepEqual(filesIn(`${t.dir}/d`), ["file", "one/x/f", "real/f", "two/beside", "two/x/f"]);
    for (const path of ["file", "one/x/f", "real/f", "two/x/f", "link"]) {
      assert.deepEqual(readTree(`${t.dir}/d`)[path], saved[path]);
    }
  }
  fs.rmSync(`${t.dir}/d`, { recursive: true });
  await restore("latest", { ...t.options, inPlace: true, paths: ["d/two/x/f"] });
  assert.deepEqual(filesIn(`${t.dir}/d`), ["two/x/f"]);
});

backTest(
  "in place, a dot is the current folder, and this host's snapshot is taken",
  { "src/sub/b": "mine" },
  async (t) => {
    await t.save(["src"], { stdin: { name: "db.sql", data: new Blob(["x"]).stream() } });
    t.write("src/sub/b", "theirs");
    await t.save(["src"], { host: "another" });
    t.write("src/a", "edited");
    const runtime = { ...t.runtime, host: { ...t.runtime.host, cwd: () => `${t.src}/sub` } };
    await restore("latest", { ...t.options, runtime, inPlace: true, paths: ["."], overwrite: "always" });
    assert.deepEqual([t.read("src/a"), t.read("src/sub/b")], ["edited", "mine"]);
    assert.deepEqual(kinds(await restore("latest", { ...t.options, inPlace: true })), [
      "unsupported db.sql",
      "exists src/a",
    ]);
    await assert.rejects(restore("latest", { ...t.options, inPlace: true, target: t.out }), { code: "usage" });
  },
);

backTest(
  "in place, a relative path never reaches another folder of its name",
  { "a/docs/x": "a", "b/docs/x": "b" },
  async (t) => {
    const changes = async (folder, path) => {
      const runtime = { ...t.runtime, host: { ...t.runtime.host, cwd: () => `${t.dir}/${folder}` } };
      const found = [];
      const onChange = ({ path }) => found.push(path.slice(t.dir.length + 1));
      await restore("latest", {
        ...t.options,
        runtime,
        inPlace: true,
        paths: [path],
        overwrite: "always",
        dryRun: true,
        onChange,
      });
      return found.at(-1);
    };
    await t.save(["b/docs"]);
    for (const path of ["docs/x", "./docs/x", "/docs/x"]) {
      await assert.rejects(changes("a", path), {
        code: "not-found",
      });
    }
    assert.equal(await changes("src", "docs/x"), "b/docs/x");
    await t.save(["a/docs"]);
    await t.save(["b/docs"]);
    fs.rmSync(`${t.dir}/a/docs`, { recursive: true });
    assert.equal(await changes("a", "docs"), "a/docs/x");
    assert.equal(await changes("a", "."), "a/docs/x");
    assert.match(t.warnings.at(-1), /holds only a part of \., namely \S+a\/docs$/);
  },
);

backTest("a pattern that matches only outside what is restored stops the deletion", {
  "src/mine/a.txt": "",
  "src/sub/b": "",
}, async (t) => {
  await t.save(["src"]);
  writeTree(t.src, { "sub/mine/work.txt": "" });
  const options = { inPlace: true, delete: true, paths: ["src/sub"], exclude: ["mine/*.txt"] };
  assert.deepEqual(kinds(await restore("latest", { ...t.options, ...options })), ["exists src/sub/mine"]);
});
