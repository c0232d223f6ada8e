import fs from "node:fs";
import { backup, diff, forget, ls, restore, snapshots } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { kinds } from "../support/fixture.ts";
import { jobTest } from "../support/jobs.ts";
import { readTree, writeTree } from "../support/scratch.ts";

/** A test in which `save` starts from the scratch folder, and `warnings` has what the last one warned of. */
function sourcesTest(name, files, body) {
  jobTest(name, undefined, async (fixture) => {
    const { dir, repo, runtime } = fixture;
    writeTree(dir, files);
    const warnings = [];
    const onWarning = (message) => message.startsWith("made a new") || warnings.push(message);
    const save = (sources, { input, ...options } = {}) => {
      warnings.length = 0;
      const host = { ...runtime.host, stdin: () => new Blob([input]).stream() };
      return backup(sources, { repo, runtime: { ...runtime, host }, onWarning, ...options });
    };
    const paths = async () => {
      const found = [];
      for await (const { path } of ls("latest", { repo })) found.push(path);
      return found;
    };
    const survivors = async (options = {}) => {
      await forget([], { repo, keep: { last: 1 }, ...options });
      return (await snapshots({ repo })).map(({ id }) => id);
    };
    await body({ ...fixture, save, warnings, paths, survivors });
  });
}

const PIPED = { filesFrom: ["-"], keepPaths: true };
const idOf = ({ snapshot }) => snapshot.id;

sourcesTest("kept paths are stored as given, each file once", { "p/a/x": "1", "p/b/y": "2" }, async (t) => {
  await t.save(["./p/a/", `${t.dir}/p/a/x`], { ...PIPED, input: "p\np/a\np/a/x\np/b/../b/y\n" });
  assert.deepEqual(await t.paths(), ["p", "p/a", "p/a/x", "p/b", "p/b/y"]);
  assert.deepEqual(t.warnings, []);
  await t.save([`${t.dir}/p/b`], { keepPaths: true });
  assert.equal((await t.paths()).at(-1), `${t.dir.slice(1)}/p/b/y`);
  assert.deepEqual((await diff("latest", { repo: t.repo })).changes, []);
});

sourcesTest("two places that would share a kept path are refused", { "w/a/x": "1", "a/y": "2" }, async (t) => {
  const runtime = { ...t.runtime, host: { ...t.runtime.host, cwd: () => `${t.dir}/w` } };
  for (const first of ["a/x", "."]) {
    await assert.rejects(t.save([first, "../a/y"], { keepPaths: true, runtime }), /would both be stored in "a"/);
  }
  await t.save([".", "../src"], { keepPaths: true, runtime });
  assert.deepEqual(await t.paths(), ["a", "a/x", "src", "src/a"]);
});

sourcesTest("a folder that is stored at the top is guarded and restored in place", { "w/a/x": "1" }, async (t) => {
  const runtime = { ...t.runtime, host: { ...t.runtime.host, cwd: () => `${t.dir}/w` } };
  await t.save(["."], { keepPaths: true, runtime });
  fs.rmSync(`${t.dir}/w/a`, { recursive: true });
  await assert.rejects(t.save(["."], { keepPaths: true, runtime }), { code: "empty-source" });
  await restore("latest", { repo: t.repo, inPlace: true });
  assert.equal(t.read("w/a/x"), "1");
});

sourcesTest("lost folders and a dot beside another source draw a warning", { "p/a/x": "1" }, async (t) => {
  await t.save([], { filesFrom: ["-"], input: "p/a/x\n" });
  assert.match(t.warnings.join(), /"p\/a\/x" is stored as "x"; --keep-paths/);
  await t.save(["p/.", "src"]);
  assert.match(t.warnings.join(), /"p\/\." stands beside.*--keep-paths/);
  await t.save([], { filesFrom: ["-"], input: "p/a\n" });
  assert.deepEqual(t.warnings, []);
});

sourcesTest("a list may have comments and vanished files", { "#real": "1" }, async (t) => {
  const result = await t.save([], { ...PIPED, input: "# a comment\r\n#real\r\n  # another\r\nsrc/gone\r\nsrc/a\r\n" });
  assert.deepEqual(kinds(result), ["vanished src/gone"]);
  assert.deepEqual(await t.paths(), ["#real", "src", "src/a"]);
  await t.save([], { ...PIPED, input: Buffer.from("src/a\nsrc/\xe9\n", "latin1") });
  assert.match(t.warnings.join(), /save it as UTF-8/);
  await assert.rejects(t.save([], { ...PIPED, input: "src/gone\n" }), /cannot use the source "src\/gone"/);
});

sourcesTest("each list file is one series, whatever it lists", { "p/1": "1", "p/2": "2", "q/3": "3" }, async (t) => {
  const night = async (list, text) => {
    t.write(list, text);
    return idOf(await t.save([], { filesFrom: [`${t.dir}/${list}`], keepPaths: true }));
  };
  await night("one", "p/1");
  const two = await night("two", "p/1\np/2");
  const one = await night("one", "q/3");
  assert.match(t.warnings.join(), /the list no longer saves \S+p\/1/);
  assert.deepEqual(await t.survivors(), [two, one]);
});

sourcesTest(
  "a list leaves other backups alone, and one that takes turns is split",
  { "a/1": "", "b/2": "" },
  async (t) => {
    const night = async (text) => {
      t.write("list", text);
      return idOf(await t.save([], { filesFrom: [`${t.dir}/list`] }));
    };
    const plain = idOf(await t.save(["a"]));
    await night("a");
    const first = await night("b");
    assert.deepEqual(await t.survivors(), [plain, first]);
    await night("a");
    await night("b");
    const last = [await night("a"), await night("b"), await night("b")];
    for (let again = 0; again < 2; again++) assert.deepEqual(await t.survivors(), [last[0], last[2]]);
  },
);

sourcesTest(
  "a piped list never replaces one that saved something else",
  { "a/1": "", "b/2": "", "b/3": "", "b/4": "" },
  async (t) => {
    const piped = async (input) => idOf(await t.save([], { ...PIPED, input }));
    const ids = [await piped("a")];
    fs.rmSync(`${t.dir}/a`, { recursive: true });
    ids.push(await piped("src"), await piped("b/2\nb/3\nb/4"), await piped("b/2\nb/3"));
    assert.deepEqual(await t.survivors(), ids);
  },
);

sourcesTest("a piped or temporary list carries on only the list that it repeats", {}, async (t) => {
  writeTree(t.dir, { "p/1.jpg": "", "p/2.jpg": "", "p/3.jpg": "", "p/1.doc": "", "p/2.doc": "" });
  const piped = async (input) => idOf(await t.save([], { ...PIPED, input }));
  await piped("p/1.jpg\np/2.jpg");
  await piped("p/1.doc");
  fs.rmSync(`${t.dir}/p/1.jpg`);
  const kept = [await piped("p/2.jpg\np/3.jpg"), await piped("p/1.doc\np/2.doc")];
  assert.deepEqual(await t.survivors(), kept);
  for (const [list, text] of [["tmp.1", "src/a"], ["tmp.2", "src/a\np/1.doc"]]) {
    t.write(list, text);
    kept[2] = idOf(await t.save([], { filesFrom: [`${t.dir}/${list}`] }));
    fs.rmSync(`${t.dir}/${list}`);
  }
  assert.deepEqual(await t.survivors(), kept);
});

sourcesTest(
  "a fixed name makes one series of a moving path",
  { "mon/f": "1", "tue/f": "2", "home/f": "3" },
  async (t) => {
    const first = await t.save(["mon"], { as: ["home"] });
    const second = await t.save(["tue"], { as: ["home"] });
    assert.equal(second.snapshot.parent, idOf(first));
    assert.deepEqual(await t.paths(), ["home", "home/f"]);
    assert.deepEqual(await t.survivors(), [idOf(second)]);
    await restore("latest", { repo: t.repo, target: t.out });
    assert.deepEqual(readTree(`${t.out}/home`), readTree(`${t.dir}/tue`));
    fs.mkdirSync(`${t.dir}/wed`);
    await assert.rejects(t.save(["wed"], { as: ["home"] }), { code: "empty-source" });
    for (
      const [sources, as] of [[["mon", "tue"], ["a"]], [["mon", "tue"], ["a", "a"]], [["mon"], ["a/b"]], [["mon"], [
        "..",
      ]]]
    ) {
      await assert.rejects(t.save(sources, { as }), { code: "usage" });
    }
  },
);

sourcesTest("forget groups as it is told", { "mon/f": "1", "tue/f": "2" }, async (t) => {
  const ids = [];
  for (const [source, host, tag] of [["mon", "a", "x"], ["tue", "a", "y"], ["mon", "b", "x"], ["tue", "b", "x"]]) {
    ids.push(idOf(await t.save([source], { host, tags: [tag] })));
  }
  const kept = async (...groupBy) =>
    (await forget([], { repo: t.repo, keep: { last: 1 }, groupBy, dryRun: true })).snapshots
      .filter(({ keep }) => keep).map(({ id }) => ids.indexOf(id)).sort();
  assert.deepEqual(await kept(), [0, 1, 2, 3]);
  assert.deepEqual(await kept("host"), [1, 3]);
  assert.deepEqual(await kept("paths"), [2, 3]);
  assert.deepEqual(await kept("host,tags"), [0, 1, 3]);
  assert.deepEqual(await kept("none"), [3]);
  await assert.rejects(kept("hots"), /host/);
  await assert.rejects(kept(""), /or none/);
});

sourcesTest("a backup is skipped only while a restore would give the same", { "src/b": "2" }, async (t) => {
  const save = (options = {}) => t.save(["src"], { skipIfUnchanged: true, ...options });
  const first = await save();
  const volumes = fs.readdirSync(`${t.repo}/volumes`);
  t.write("src/passing", "");
  fs.rmSync(`${t.src}/passing`);
  const { skipped, snapshot } = await save({ rehash: true });
  assert.deepEqual([skipped, snapshot.id, fs.readdirSync(`${t.repo}/volumes`)], [true, idOf(first), volumes]);
  const stream = (text) => ({ stdin: { name: "db.sql", data: new Blob([text]).stream() } });
  const changes = [
    () => fs.rmSync(`${t.repo}/volumes/${first.snapshot.volumes[0]}`),
    () => t.write("src/b", "3"),
    () => fs.chmodSync(`${t.src}/b`, 0o600),
    () => fs.utimesSync(`${t.src}/b`, 1, 1),
    () => fs.renameSync(`${t.src}/b`, `${t.src}/c`),
    () => fs.rmSync(`${t.src}/c`),
    () => ({ tags: ["new"] }),
    () => ({ exclude: ["*.tmp"] }),
    () => stream("one"),
    () => stream("two"),
  ];
  for (const change of changes) assert.equal((await save(change())).skipped, undefined, String(change));
  assert.equal((await save(stream("two"))).skipped, true);
  await assert.rejects(save({ mode: "full" }), { code: "usage" });
});
