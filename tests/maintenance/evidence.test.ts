import fs from "node:fs";
import { backup, copy, forget, prune, repair, restore, snapshots, unlock, verify } from "../../mod.ts";
import { nativeRuntime } from "../../lib/runtime/detect.ts";
import { systemError } from "../../lib/base/errors.ts";
import { assert } from "../support/assert.ts";
import { flipBit, kinds, MiB, sourceTest } from "../support/fixture.ts";
import { run } from "../support/programs.ts";
import { listening, mounting, withFiles } from "../support/runtimes.ts";
import { readTree, seededBytes, writeTree } from "../support/scratch.ts";

const volumesIn = (repo) => fs.readdirSync(`${repo}/volumes`).sort();

async function assertRestores(id, repo, src) {
  const target = fs.mkdtempSync(`${src}/../out`);
  assert.deepEqual((await restore(id, { repo, target })).problems, []);
  assert.deepEqual(readTree(`${target}/src`), readTree(src));
}

sourceTest(
  "a lost record is damage, and is not taken for forgotten",
  { a: "one" },
  async ({ src, repo, out, save }) => {
    const first = await save();
    writeTree(src, { a: "two" });
    const { snapshot: { id } } = await save();
    const before = volumesIn(repo);
    fs.rmSync(`${repo}/snapshots/${id}.json`);
    await assert.rejects(restore("latest", { repo, target: out }), { code: "damaged", message: /uncertain/ });
    assert.deepEqual(kinds(await copy({ repo, to: `${out}2` })), [`damaged snapshots/${id}.json`]);
    fs.rmSync(`${repo}/snapshots`, { recursive: true });
    assert.equal((await verify({ repo, quick: true })).damage.length, 2);
    await assert.rejects(prune({ repo }), { code: "damaged", message: /nothing was deleted/ });
    assert.deepEqual(volumesIn(repo), before);
    await forget([first.snapshot.id], { repo });
    assert.ok((await repair({ repo })).ok);
    assert.deepEqual([(await prune({ repo })).deletedVolumes, (await snapshots({ repo })).length], [2, 1]);
    await assertRestores("latest", repo, src);
  },
);

sourceTest("volumes that nothing explains stay until their run is forgotten", { a: "a" }, async ({ repo, save }) => {
  const { snapshot: { id, volumes: [data, manifest] } } = await save();
  for (const object of [`snapshots/${id}.json`, `volumes/${manifest}`]) fs.rmSync(`${repo}/${object}`);
  fs.copyFileSync(`${repo}/volumes/${data}`, `${repo}/volumes/mine.zip`);
  const heard = listening();
  assert.equal((await prune({ repo, ...heard })).deletedVolumes, 0);
  assert.match(heard.warnings.join("\n"), new RegExp(`zipkeep forget ${id}.*\n.*mine.zip is kept`));
  await forget([id], { repo });
  await prune({ repo });
  assert.deepEqual(volumesIn(repo), ["mine.zip"]);
});

sourceTest("so does what such a run shares, in case its record comes back", { a: seededBytes(1, 9000) }, async (t) => {
  const { dir, src, repo, save } = t;
  const first = await save();
  writeTree(src, { b: "b" });
  const { snapshot: { id, volumes } } = await save();
  await forget([first.snapshot.id], { repo });
  const objects = [`snapshots/${id}.json`, `volumes/${volumes[1]}`];
  objects.forEach((object, at) => fs.renameSync(`${repo}/${object}`, `${dir}/${at}`));
  assert.ok((await prune({ repo, maxUnused: 0 })).freedBytes > 0);
  objects.forEach((object, at) => fs.renameSync(`${dir}/${at}`, `${repo}/${object}`));
  await assertRestores(id, repo, src);
});

sourceTest(
  "repair does not revive a forgotten snapshot that a wrong listing shows as lost",
  { a: "a" },
  async ({ repo, save }) => {
    const { snapshot: { id } } = await save();
    await forget([id], { repo });
    const list = (path) => path.endsWith("/forgotten") ? [] : nativeRuntime.files.list(path);
    const [runtime, heard] = [withFiles({ ...mounting([repo], "nfs").files, list }), listening()];
    assert.deepEqual((await repair({ repo, runtime, ...heard })).repaired, []);
    assert.match(heard.warnings.join(), /try again in ten minutes/);
    assert.deepEqual([await snapshots({ repo }), (await verify({ repo })).ok], [[], true]);
  },
);

sourceTest("the next backup clears a mark that a kill left beside its record", { a: "a" }, async ({ repo, save }) => {
  const { snapshot: { id } } = await save();
  writeTree(repo, { [`snapshots/${id}.unfinished`]: "" });
  await save();
  fs.rmSync(`${repo}/snapshots/${id}.json`);
  assert.equal((await verify({ repo })).ok, false);
  assert.equal((await forget([id.slice(0, 6)], { repo })).snapshots[0].id, id);
});

sourceTest("a record that is damaged beyond repair shows until it is forgotten", { a: "a" }, async ({ repo, save }) => {
  const { snapshot: { id, volumes } } = await save();
  flipBit(`${repo}/snapshots/${id}.json`, 100);
  fs.rmSync(`${repo}/volumes/${volumes[1]}`);
  assert.deepEqual((await repair({ repo })).damage.map(({ object }) => object), [`snapshots/${id}.json`]);
  await forget([id], { repo });
  assert.ok((await verify({ repo })).ok);
});

sourceTest("a run that was refused its commit is neither lost nor revived", { a: "a" }, async ({ src, repo, save }) => {
  const { snapshot } = await save();
  async function* data() {
    await unlock({ repo, all: true });
    await forget([snapshot.id], { repo });
    await prune({ repo });
    yield new Uint8Array(9);
  }
  await assert.rejects(backup([src], { repo, stdin: { name: "zz", data: data() } }), { code: "locked" });
  assert.ok((await verify({ repo })).ok);
  assert.deepEqual([(await repair({ repo })).repaired, (await prune({ repo })).deletedVolumes], [[], 2]);
  assert.deepEqual(fs.readdirSync(`${repo}/snapshots`), []);
});

sourceTest("forget leaves its mark on a disk that is too full for a folder", { a: "a" }, async ({ repo, save }) => {
  await save();
  const makeFolder = (path) => {
    throw systemError(fs.existsSync(path) ? "EEXIST" : "ENOSPC");
  };
  const runtime = withFiles({ makeFolder });
  await forget(["latest"], { repo, runtime });
  assert.deepEqual([(await prune({ repo, runtime })).deletedVolumes, fs.readdirSync(`${repo}/snapshots`)], [2, []]);
});

sourceTest("on a network mount, prune keeps what an unseen backup needs", { a: seededBytes(1, 9000) }, async (t) => {
  const { src, repo, save } = t;
  const onShare = { repo, runtime: mounting([repo], "nfs4") };
  const first = await save();
  const { snapshot: { id } } = await save({ host: "other" });
  await forget([first.snapshot.id], onShare);
  const list = (path) => nativeRuntime.files.list(path).filter((name) => !name.includes(id));
  const stale = await prune({ repo, runtime: withFiles({ ...onShare.runtime.files, list }) });
  assert.deepEqual([stale.deletedVolumes, stale.freedBytes, stale.waiting.volumes], [0, 0, 2]);
  // A backup that sees the notices relies on none of those volumes.
  const later = await save({ host: "third" });
  assert.ok(later.addedBytes > 9000);
  await forget([later.snapshot.id], onShare);
  assert.equal((await prune(onShare)).deletedVolumes, 0);
  await forget([(await save({ host: "third" })).snapshot.id], onShare);
  for (let round = 0; round < 5; round++) {
    await new Promise((resolve) => setTimeout(resolve, 5));
    await prune({ ...onShare, grace: 1, maxUnused: 0 });
    await assertRestores(id, repo, src);
  }
  const stored = volumesIn(repo).reduce((total, name) => total + fs.statSync(`${repo}/volumes/${name}`).size, 0);
  assert.deepEqual([stored < 2 * 9000, (await verify({ repo })).ok], [true, true]);
  const idleMarks = fs.readdirSync(`${repo}/forgotten`).filter((run) => !volumesIn(repo).join().includes(run));
  assert.deepEqual([fs.readdirSync(`${repo}/condemned`), idleMarks], [[], []]);
});

sourceTest("a backup through a network mount makes every machine's prune wait", { a: "a" }, async ({ repo, save }) => {
  await save({ host: "gone" });
  await save({ mode: "full", runtime: mounting([repo], "cifs") });
  await forget(["latest~1"], { repo });
  assert.equal((await prune({ repo })).waiting.grace, 12 * 3_600_000);
  assert.equal((await prune({ repo, grace: 0 })).deletedVolumes, 2);
});

const withSecret = { ".env": "made-up-marker", big: seededBytes(1, 2 * MiB), k: "k" };

sourceTest("with nothing unused allowed, no byte of a forgotten file stays", withSecret, async ({ repo, save }) => {
  await save();
  await save({ exclude: [".env"] });
  await forget(["latest~1"], { repo });
  const holders = () =>
    volumesIn(repo).filter((name) =>
      /made-up-marker|src\/\.env/.test(run(["unzip", "-p", `${repo}/volumes/${name}`]).stdout)
    );
  assert.equal(holders().length, 2);
  await prune({ repo, maxUnused: 0 });
  assert.deepEqual([holders(), (await prune({ repo, maxUnused: 0 })).repackedVolumes], [[], 0]);
  assert.ok((await verify({ repo })).ok);
}, ["unzip"]);

const twenty = Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`f${at}`, seededBytes(at, 100_000)]));

/** Reads of a stretch of the first volume fail, for as long as `fails` says so. */
function flaky(fails) {
  return withFiles({
    open(path, ...rest) {
      const handle = nativeRuntime.files.open(path, ...rest);
      const read = handle.read.bind(handle);
      handle.read = (into, at) => {
        if (path.includes("-000001.zip") && at < 600_000 && at + into.length > 500_000 && fails()) {
          throw systemError("EIO");
        }
        return read(into, at);
      };
      return handle;
    },
  });
}

sourceTest("repair keeps what it cannot read, and puts it back once it can", twenty, async ({ src, repo, save }) => {
  const { snapshot: { volumes } } = await save();
  const original = fs.readFileSync(`${repo}/volumes/${volumes[0]}`);
  let failures = 0;
  assert.deepEqual((await repair({ repo, runtime: flaky(() => failures++ === 0) })).repaired, []);
  for (let round = 0; round < 2; round++) {
    assert.ok((await repair({ repo, runtime: flaky(() => true) })).lostFiles.length > 0);
    assert.ok(fs.readFileSync(`${repo}/damaged/${volumes[0]}.unread`).equals(original));
  }
  assert.deepEqual([(await repair({ repo })).ok, failures > 1], [true, true]);
  assert.deepEqual(volumesIn(repo).filter((name) => !name.includes("-unzip")), volumes);
  await assertRestores("latest", repo, src);
});

sourceTest(
  "repair rebuilds a snapshot that was forgotten and copied again",
  { a: "a" },
  async ({ src, repo, out, save }) => {
    const { snapshot: { id } } = await save();
    await copy({ repo, to: out });
    await forget([id], { repo: out });
    await copy({ repo, to: out });
    const before = await snapshots({ repo: out });
    fs.rmSync(`${out}/snapshots/${id}.json`);
    assert.equal((await verify({ repo: out })).ok, false);
    assert.deepEqual([(await repair({ repo: out })).ok, await snapshots({ repo: out })], [true, before]);
    await assertRestores(id, out, src);
  },
);

sourceTest("copy completes and heals what the destination has", { a: "a", big: seededBytes(1, 5 * MiB) }, async (t) => {
  const { dir, src, repo, out: to, save } = t;
  await save();
  await copy({ repo, to });
  writeTree(src, { b: "precious" });
  const { snapshot: { id, volumes } } = await save();
  fs.renameSync(`${repo}/volumes/${volumes[0]}`, `${dir}/away`);
  for (let round = 0; round < 2; round++) assert.deepEqual(kinds(await copy({ repo, to })), ["damaged src/b"]);
  fs.renameSync(`${dir}/away`, `${repo}/volumes/${volumes[0]}`);
  assert.deepEqual((await copy({ repo, to })).healed, [id]);
  const harms = [
    async () => {
      flipBit(`${to}/volumes/${volumesIn(to)[0]}`, MiB);
      assert.equal((await repair({ repo: to })).ok, false);
    },
    () => fs.rmSync(`${to}/volumes`, { recursive: true }),
  ];
  for (const harm of harms) {
    await harm();
    const { healed, problems } = await copy({ repo, to });
    assert.deepEqual([healed.length > 0, problems, (await verify({ repo: to })).ok], [true, [], true]);
    await assertRestores(id, to, src);
  }
  assert.deepEqual(await copy({ repo, to }), { copied: [], skipped: 2, addedBytes: 0, problems: [] });
  await assert.rejects(copy({ repo, to, snapshots: ["latest"], host: "another" }), /0 snapshots from host another/);
});
