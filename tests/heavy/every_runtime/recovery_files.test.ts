import fs from "node:fs";
import { test } from "node:test";
import { backup, exportKey, forget, refresh, repair, restore, snapshots } from "../../../mod.ts";
import { findSteps } from "../../../lib/maintenance/prune/history/find_steps.ts";
import { encodeBlob, readBlob } from "../../../lib/repository/blobs/blob.ts";
import { difference, encodeDifference } from "../../../lib/repository/blobs/encodings/difference.ts";
import { loadIndex } from "../../../lib/repository/blobs/load_index.ts";
import { readManifest, readPageList } from "../../../lib/repository/manifest/manifest_reader.ts";
import { newVolumePrefix } from "../../../lib/repository/object_names.ts";
import { RECOVERY_FILES } from "../../../lib/repository/recovery_files.ts";
import { withRepository } from "../../../lib/repository/repository.ts";
import { sealJson } from "../../../lib/repository/sealed_json.ts";
import { readLists, writeList } from "../../../lib/repository/unzip/list_store.ts";
import { VolumeWriter } from "../../../lib/repository/volumes/volume_writer.ts";
import { nativeRuntime } from "../../../lib/runtime/detect.ts";
import { assert } from "../../support/assert.ts";
import { flipBit, MiB, sourceTest } from "../../support/fixture.ts";
import { projectRoot, run, zipkeep } from "../../support/programs.ts";
import { readTree, seededBytes, writeTree } from "../../support/scratch.ts";
import { listsOf, runUnzipRecipe, shRecipeOf } from "../../support/unzip_recipe.ts";

const password = "päss word";
const files = { "a": "one", "gone": "gone", "sub dir/noise": seededBytes(1, 20_000), "empty/": "" };

/** Unzip keeps whole seconds, and a folder's time changes with each volume. */
const withoutTimes = (tree) => new Map(Object.entries(tree).map(([path, { mtime: _, ...facts }]) => [path, facts]));
const assertSameFiles = (a, b) => assert.deepEqual(withoutTimes(readTree(a)), withoutTimes(readTree(b)));
const recover = (repo, args, options) => run(["python3", "-I", "-S", `${repo}/recover.py`, ...args], options);

/** Changes what the repository's one list says. */
function changeList(options, facts) {
  return withRepository(options, async (repo) => {
    const [list] = (await readLists(repo, [])).lists.values();
    await writeList(repo, { confirm() {} }, { ...list, ...facts }, ["src/gone"], list);
  });
}

/**
 * Replaces the volumes of `old` with differences from `newest`, which is a full backup of the same paths. Unlike prune it
 * packs every blob, in a known order, so that a test can aim damage at each kind.
 */
function packByHand(path, old, newest) {
  return withRepository({ repo: path }, async (repo) => {
    const { index } = await loadIndex(repo);
    const blobsOf = async (snapshot) => {
      const hashes = [snapshot.manifest, ...(await readPageList(repo, index, snapshot)).map(({ hash }) => hash)];
      for await (const rows of readManifest(repo, index, snapshot)) {
        hashes.push(...rows.flatMap(({ content }) => content ?? []));
      }
      return hashes;
    };
    const [hashes, bases] = [await blobsOf(old), await blobsOf(newest)];
    const pack = new VolumeWriter(repo, undefined, `${newVolumePrefix("0".repeat(16))}-pack000001.zip`);
    for (const [at, hash] of hashes.entries()) {
      if (bases.includes(hash) || hashes.indexOf(hash) < at) continue;
      const [bytes, base] = [await readBlob(repo, index, hash), await readBlob(repo, index, bases[at])];
      const blob = encodeBlob(repo.runtime, hash, bytes, false);
      const data = encodeDifference(repo.runtime, blob, bases[at], findSteps(base, bytes));
      pack.addLoose({ ...blob, encoding: difference.number, data });
    }
    await pack.finish();
    for (const name of old.volumes) fs.rmSync(`${path}/volumes/${name}`);
    return pack.name;
  });
}

/** Adds a revision and leaves the older ones, as a killed `tag` does. */
function reviseByHand(repo, snapshot, revision, changes) {
  const path = `${repo}/snapshots/${snapshot.id}.${revision}.json`;
  fs.writeFileSync(path, sealJson(nativeRuntime.hashes, { ...snapshot, ...changes, revision }));
  return path;
}

/** Two nights with a list. `expected` gets what the list gives, and `scratch` is for the recipe's temporary files. */
async function twoNights({ dir, src, repo, save }, options = {}) {
  const first = (await save(options)).snapshot;
  writeTree(src, { a: "two", new: "new" });
  fs.symlinkSync("a", `${src}/link`);
  const [expected, scratch] = [`${dir}/expected`, `${dir}/scratch [1]`];
  run(["cp", "-a", src, expected]);
  fs.rmSync(`${src}/gone`);
  const second = (await save({ ...options, mode: "files" })).snapshot;
  await refresh({ repo, ...options });
  const volumes = [first, second].map(({ volumes }) => volumes[0]);
  fs.mkdirSync(scratch);
  return { first, second, expected, scratch, volumes, list: listsOf(repo)[0] };
}

function assertFailed({ code, stdout, stderr }, cause) {
  assert.match(stdout + stderr, new RegExp(`FAILED: .*${cause}`));
  assert.deepEqual([code, stdout.includes("Done")], [1, false]);
}

test("README.txt is ASCII, which every editor shows alike", () => {
  assert.deepEqual(RECOVERY_FILES["README.txt"].split("\n").filter((line) => !/^[ -~]{0,120}$/.test(line)), []);
});

sourceTest("the short sh recipe unzips a list, and fails if a file or volume is lost", files, async (t) => {
  const { expected, list, volumes } = await twoNights(t);
  const recipe = /^ {4}\(set -e;[^]*?Done\)$/m.exec(fs.readFileSync(`${t.repo}/README.txt`, "utf8"))[0];
  const unzip = (script) => run(["sh", "-c", script], { cwd: t.repo, env: { HOME: t.dir } });
  const { code, stdout } = unzip(recipe.replace("unzip/NAME.txt", list));
  assert.deepEqual([code, stdout.endsWith("Done\n")], [0, true]);
  assertSameFiles(`${t.dir}/restored/src`, expected);
  await changeList({ repo: t.repo }, { lost: 1 });
  const withLoss = unzip(recipe.replace("unzip/NAME.txt", list));
  await changeList({ repo: t.repo }, { lost: 0 });
  fs.rmSync(`${t.repo}/volumes/${volumes[0]}`);
  for (const failed of [withLoss, unzip(recipe), unzip(recipe.replace("unzip/NAME.txt", list))]) {
    assert.deepEqual([failed.code > 0, failed.stdout.includes("Done")], [true, false]);
  }
}, ["unzip"]);

for (const [kind, options, ending] of [["plain", {}, ""], ["encrypted", { password }, ".age"]]) {
  sourceTest(`the sh recipe unzips a list, or says why not: ${kind}`, files, async (t) => {
    const { first, second, expected, scratch, volumes, list } = await twoNights(t, options);
    const repo = `${t.dir}/my [old] backups`;
    fs.renameSync(t.repo, repo);
    const identity = ending && `${t.dir}/my key`;
    if (identity) fs.writeFileSync(identity, await exportKey({ repo, password }));
    let targets = 0;
    const target = () => `${t.out}/new folder ${targets}`;
    const unzip = (what, how = { identity }) => {
      targets++;
      const result = runUnzipRecipe(repo, what ? [what, target()] : [], { ...how, env: { TMPDIR: scratch } });
      assert.deepEqual(fs.readdirSync(scratch), []);
      return result;
    };

    const shown = unzip();
    assert.ok(shown.stdout.startsWith(`${list}\n# series: ${t.src} on ${second.host}\n# time: ${second.time}\n`));
    assert.deepEqual([shown.code, shown.stdout.match(/(?<="id": ")\w+/g)], [0, [first.id]]);
    const { code, stdout } = unzip(list, options);
    assert.equal(code, 0, stdout);
    assert.match(stdout, /# deleted: 1 path .*\.deleted\s+Done\. .*new folder 2\s+$/);
    assert.deepEqual(fs.readdirSync(target()), ["src"]);
    assertSameFiles(`${target()}/src`, expected);
    assertFailed(runUnzipRecipe(repo, [list, target()], { identity }), "is not empty");
    assert.equal(unzip(first.id).code, 0);
    assert.equal(fs.readFileSync(`${target()}/src/a`, "utf8"), "one");

    const failsAfter = (object, harm, cause, what = list) => {
      const [path, bytes] = [`${repo}/${object}`, fs.readFileSync(`${repo}/${object}`)];
      harm(path, bytes.length);
      assertFailed(unzip(what), cause);
      fs.writeFileSync(path, bytes);
    };
    const unlessEncrypted = (cause) => ending ? "age cannot decrypt" : cause;
    const [older, newer] = volumes.map((name) => `volumes/${name}${ending}`);
    for (const [volume, what] of [[older, list], [newer, list], [older, first.id]]) {
      failsAfter(volume, (path) => fs.rmSync(path), "zip is missing", what);
      failsAfter(volume, (path) => fs.truncateSync(path, 0), unlessEncrypted("unzip stopped"), what);
      failsAfter(volume, (path, size) => fs.truncateSync(path, size >> 1), unlessEncrypted("unzip stopped"), what);
    }
    failsAfter(older, (path) => flipBit(path, 5000), unlessEncrypted("unzip stopped"));
    assert.equal(fs.existsSync(`${target()}/src/new`), false);
    failsAfter(list, (path) => fs.rmSync(path), "is missing");
    failsAfter(list, (path) => fs.truncateSync(path, 0), unlessEncrypted("empty or damaged"));
    const dropLastLine = (path, size) => fs.truncateSync(path, size - volumes[1].length - 1);
    failsAfter(list, dropLastLine, unlessEncrypted("empty or damaged"));
    assertFailed(unzip(second.id), "not a full backup");
    assertFailed(unzip("0123"), "neither a list nor");
    if (ending) assertFailed(unzip(list, { password: "wrong" }), "check the password");

    for (
      const [facts, cause] of [[{ volumes: [] }, "names no volumes"], [{ volumes, lost: 2 }, "has lost some files"]]
    ) {
      await changeList({ repo, ...options }, facts);
      assertFailed(unzip(list), cause);
    }
  }, ending ? ["unzip", "age", "python3"] : ["unzip"]);
}

for (const shell of [["bash", "--norc"], ["zsh", "-f"], ["sh"]]) {
  sourceTest(`an interactive ${shell[0]} takes the lines of README.txt, and outlives a failure`, files, async (t) => {
    const { first, expected, scratch, list } = await twoNights(t);
    const [show, byList, byId] = RECOVERY_FILES["README.txt"].match(/^ {4}unzip_backup( .*)?$/gm);
    const typed = [shRecipeOf(t.repo), byList, show, byList.replace("unzip/NAME.txt", list), "mv ~/restored ~/listed"];
    const input = [...typed, byId.replace("ID", first.id), 'echo "ended with $?"', ""].join("\n");
    const { stdout, stderr } = run([...shell, "-i"], { cwd: t.repo, input, env: { HOME: t.dir, TMPDIR: scratch } });
    assert.match(stderr, /FAILED: unzip\/NAME.txt is missing/);
    assert.match(stdout, /Done.*Done.*ended with 0/s);
    assertSameFiles(`${t.dir}/listed/src`, expected);
    assert.deepEqual([fs.existsSync(`${t.dir}/restored/src/gone`), fs.readdirSync(scratch)], [true, []]);
  }, [shell[0], "unzip"]);
}

sourceTest("what the recipe decrypts is private, and goes when it is interrupted", files, async (t) => {
  const { scratch, list } = await twoNights(t, { password });
  // This stands in for unzip, at the moment when the key and a volume lie decrypted.
  writeTree(t.dir, { "bin/unzip": '#!/bin/sh\nls -ld "$TMPDIR"/*; ls "$TMPDIR"/*/; kill $PPID\n' });
  fs.chmodSync(`${t.dir}/bin/unzip`, 0o755);
  const env = { TMPDIR: scratch, PATH: `${t.dir}/bin:${run(["printenv", "PATH"]).stdout.trim()}` };
  const result = runUnzipRecipe(t.repo, [list, t.out], { password, env });
  assert.match(result.stdout, /drwx------.*\s+key\s+plain/);
  assertFailed(result, "interrupted");
  assert.deepEqual(fs.readdirSync(scratch), []);
}, ["age", "python3"]);

sourceTest("the recipe keeps odd names in any locale, and a source called .zipkeep", {}, async (t) => {
  writeTree(t.src, { "a": "a", "a;1": "a;1", "line\nbreak\x1b": "", "é😀": "", "-x *": "" });
  writeTree(t.dir, { ".zipkeep/volumes/20260301T023000123Z-0123456789abcdef-000001.zip": "the user's" });
  const { snapshot } = await backup([t.src, `${t.dir}/.zipkeep`], { repo: t.repo });
  for (const LC_ALL of ["C", "C.UTF-8"]) {
    assert.equal(runUnzipRecipe(t.repo, [snapshot.id, `${t.out}/${LC_ALL}`], { env: { LC_ALL } }).code, 0);
    for (const name of ["src", ".zipkeep"]) assertSameFiles(`${t.out}/${LC_ALL}/${name}`, `${t.dir}/${name}`);
  }
}, ["unzip"]);

sourceTest("a full backup unzips past a volume without files, but not once it has lost one", files, async (t) => {
  const { snapshot } = await t.save();
  const [data, manifest] = snapshot.volumes;
  const ownOnly = data.replace("000001", "000002");
  fs.copyFileSync(`${t.repo}/volumes/${manifest}`, `${t.repo}/volumes/${ownOnly}`);
  const revised = reviseByHand(t.repo, snapshot, 1, { volumes: [data, ownOnly, manifest] });
  const { code, stdout } = runUnzipRecipe(t.repo, [snapshot.id, t.out]);
  assert.deepEqual([code, stdout.includes(ownOnly)], [0, true]);
  assertSameFiles(`${t.out}/src`, t.src);

  for (const path of [revised, `${t.repo}/volumes/${ownOnly}`]) fs.rmSync(path);
  flipBit(`${t.repo}/volumes/${data}`, 5000);
  await repair({ repo: t.repo });
  assertFailed(runUnzipRecipe(t.repo, [snapshot.id, `${t.dir}/repaired`]), "fewer than 3 files");
}, ["unzip"]);

for (const [name, secret] of [["plain"], ["encrypted", "format one"]]) {
  sourceTest(`both files work on a repository in format 1: ${name}`, {}, async ({ dir, repo, out }) => {
    const fixtures = `${projectRoot}/tests/fixtures/format-1`;
    const expected = JSON.parse(fs.readFileSync(`${fixtures}/expected.json`, "utf8"));
    fs.cpSync(`${fixtures}/${name}`, repo, { recursive: true });
    writeTree(repo, RECOVERY_FILES);
    const identity = secret && `${dir}/key`;
    if (identity) fs.writeFileSync(identity, await exportKey({ repo, password: secret }));
    const [id] = runUnzipRecipe(repo, [], { identity }).stdout.match(/(?<="id": ")\w+/);
    assert.equal(runUnzipRecipe(repo, [id, out], { identity }).code, 0);
    assert.deepEqual(withoutTimes(readTree(out)), withoutTimes(expected.full));
    assert.equal(recover(repo, ["restore", "latest", `${dir}/new`, ...secret ? ["--identity", identity] : []]).code, 0);
    assert.deepEqual(readTree(`${dir}/new`), expected.dedup);
  }, ["unzip", "age", "python3"]);
}

sourceTest("recover.py reads differences, and names a base with every file that it costs", {}, async (t) => {
  const { src, repo, out, save } = t;
  const [head, tail, large] = [seededBytes(1, 9000), seededBytes(2, 9000), seededBytes(3, 3 * MiB)];
  const table = new Uint8Array([...head, 1, 2, 3, ...tail]);
  writeTree(src, { table, twin: table, same: "same", z: large });
  const [old, tree] = [(await save()).snapshot, readTree(src)];
  // The halves change places, so that the steps jump both ways.
  const swapped = new Uint8Array([...tail, ...head]);
  writeTree(src, { table: swapped, twin: swapped, z: large.map((byte, at) => at % MiB === 77 ? ~byte : byte) });
  const newest = (await save({ mode: "full" })).snapshot;
  const pack = await packByHand(repo, old, newest);
  assert.ok(fs.statSync(`${repo}/volumes/${pack}`).size < 5000);
  assert.deepEqual(recover(repo, ["restore", "latest~1", out]), {
    code: 0,
    stdout: `snapshot ${old.id} of ${src} on ${old.host}, made ${old.time}\n` +
      `restored 4 files (3,181,738 bytes) to ${out}, with 0 problems\n`,
    stderr: "",
  });
  assert.deepEqual(readTree(`${out}/src`), tree);

  let targets = 0;
  const problems = () => {
    const { code, stdout, stderr } = recover(repo, ["restore", old.id, `${out}/${++targets}`]);
    assert.equal(code, 1);
    return stdout + stderr.replace(/base \w{16}/g, "base");
  };
  const cause = "it is stored as a difference, and its base is";
  const volume = `${repo}/volumes/${newest.volumes[0]}`;
  const sound = fs.readFileSync(volume);
  for (let at = -1; (at = sound.indexOf(tail.subarray(0, 32), at + 1)) >= 0;) flipBit(volume, at);
  const lines = ["table", "twin"].map((name) => `src/${name}: ${cause} damaged in ${newest.volumes[0]}\n`);
  assert.ok(problems().endsWith(`with 2 problems\n${lines.join("")}`));
  assert.deepEqual(fs.readdirSync(`${out}/1/src`).sort(), ["same", "z"]);
  fs.rmSync(volume);
  assert.deepEqual(problems().match(new RegExp(`\\w+(?=: ${cause} lost)`, "g")), ["table", "twin", "z"]);
  fs.rmSync(`${repo}/volumes/${newest.volumes[1]}`);
  assert.equal(problems(), `the snapshot: ${cause} lost\n`);

  // The first difference is that of the page list. Its own damage must not be blamed on its base.
  const packed = `${repo}/volumes/${pack}`;
  flipBit(packed, fs.readFileSync(packed).indexOf(old.manifest, "hex") + 70);
  assert.equal(problems(), "the snapshot: its content is lost or damaged\n");
}, ["python3"]);

sourceTest("recover.py takes the highest revision, and no other if that is damaged", { a: "a" }, async (t) => {
  const { src, repo, save } = t;
  const before = (await save()).snapshot;
  writeTree(src, { secret: "secret" });
  const { snapshot } = await save();
  reviseByHand(repo, snapshot, 9, {});
  const highest = reviseByHand(repo, snapshot, 10, { manifest: before.manifest, rewritten: true });
  const ids = () => recover(repo, ["list"]).stdout.match(/^\w+/gm);
  assert.deepEqual([ids(), recover(repo, ["list", "latest"]).stdout], [[before.id, snapshot.id], "src\nsrc/a\n"]);
  flipBit(highest, 200);
  assert.deepEqual(ids(), [before.id]);
  for (const name of [snapshot.id, "latest", "latest~1", "2999-01-01"]) {
    const { code, stdout, stderr } = recover(repo, ["list", name]);
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, /\.10\.json: it does not match its checksum\n.*give an id/);
  }
}, ["python3"]);

sourceTest("recover.py tells series apart, and warns if latest is one of several", { a: "a" }, async (t) => {
  const { src, repo, out, save } = t;
  const made = [];
  for (const [host, ...tags] of [["pc", "job:home"], ["pc", "x", "job:home"], ["pc2", "job:home"], ["pc"]]) {
    made.push((await save({ host, tags })).snapshot);
  }
  const names = ["job home on pc", "job home on pc", "job home on pc2", `${src} on pc`];
  assert.equal(
    recover(repo, ["list"]).stdout,
    made.map(({ id, time, mode, host }, at) => `${id} ${time} ${mode} ${host} ${src} [${names[at]}]\n`).join(""),
  );
  const series = recover(repo, ["series"]).stdout.trimEnd().split("\n");
  assert.deepEqual([series.length, series[0]], [
    3,
    `job home on pc: 2 snapshots, the newest is ${made[1].id} of ${made[1].time}`,
  ]);
  const { code, stderr } = recover(repo, ["restore", "latest", out]);
  assert.equal(code, 0);
  assert.match(stderr, new RegExp(`is ${made[3].id}.* give ${made[1].id} for job home on pc, or ${made[2].id} for `));
  for (const [name, part, at] of [["latest", names[0], 1], ["latest~1", names[0], 0], ["latest", "pc2", 2]]) {
    const { stderr } = recover(repo, ["list", name, "--series", part]);
    assert.equal(stderr, `listed 2 paths of snapshot ${made[at].id} of ${names[at]}, made ${made[at].time}\n`);
  }
  for (const [part, count] of [["home", 2], ["work", 0]]) {
    const stderr = `${count} series match '${part}'; give a name from 'recover.py series'\n`;
    assert.deepEqual(recover(repo, ["list", "latest", "--series", part]), { code: 1, stdout: "", stderr });
  }
}, ["python3"]);

sourceTest("recover.py and zipkeep mean the same by latest~N and by a date", {}, async ({ src, repo, out, save }) => {
  const times = ["2020-03-01T12:00:30.500Z", "2020-03-01T18:29:59.999Z", "2020-03-01T18:30:00.000Z", "2999-01-01"];
  for (const [at, time] of times.entries()) {
    writeTree(src, { [at]: "" });
    await save({ time: new Date(time) });
  }
  // In this zone, the day ends between the second snapshot and the third.
  const options = { env: { TZ: "Asia/Kolkata" } };
  const meanings = {
    "latest": "2",
    "latest~2": "0",
    "latest~3": undefined,
    "2020-03-01": "1",
    "2020-03-01 17:30": "0",
    "2020-03-01 17:30:29": undefined,
    "2020-03-01T12:00:30Z": "0",
    "2020-03-01T12:00:30.4999Z": undefined,
    "2020-03-01 13:30 -05:00": "2",
    "2020-02-30": undefined,
    "2999-06-01": "3",
  };
  const lastFile = ({ code, stdout }) => code === 0 ? stdout.trim().at(-1) : undefined;
  for (const [name, file] of Object.entries(meanings)) {
    const [ours, theirs] = [recover(repo, ["list", name], options), zipkeep(["ls", name, "-r", repo], options)];
    assert.deepEqual([name, lastFile(ours), lastFile(theirs)], [name, file, file]);
    assert.doesNotMatch(ours.stderr, /Traceback/);
  }
  assert.match(recover(repo, ["list", "latest"]).stderr, /is dated in the future/);

  const [, , third, future] = await snapshots({ repo });
  await forget([future.id], { repo });
  assert.equal(lastFile(recover(repo, ["list", "latest"])), "2");
  fs.renameSync(`${repo}/snapshots/${third.id}.json`, `${repo}/snapshots/${third.id}.conflict.json`);
  await assert.rejects(restore("latest", { repo, target: out }), /uncertain/);
  const { code, stderr } = recover(repo, ["list", "latest"]);
  assert.deepEqual([code, stderr.startsWith(`the record of snapshot ${third.id} is missing`)], [1, true]);
}, ["python3"]);

sourceTest("recover.py answers bad input with its cause", { a: "a" }, async ({ dir, repo, out, save }) => {
  await save();
  const refuses = (args, expectedCode, message) => {
    const { code, stderr } = recover(repo, args);
    assert.match(stderr, message);
    assert.deepEqual([code, stderr.includes("Traceback")], [expectedCode, false]);
  };
  refuses(["restore", "yesterday", out], 1, /'yesterday' is no snapshot; give an id/);
  refuses(["restore", "", out], 1, /'' is no snapshot/);
  refuses(["restore", "latest"], 2, /restore SNAPSHOT TARGET/);
  refuses(["restore", "latest", out, "src/a", "src/typo"], 1, /^src\/typo: nothing matches it/);
  refuses(["list", "--repo", dir], 1, /holds no backups; give their folder with --repo/);
  fs.writeFileSync(`${repo}/config.json`, sealJson(nativeRuntime.hashes, { format: 3 }));
  refuses(["list"], 1, /has format 3/);
  fs.rmSync(`${repo}/config.json`);
  assert.equal(recover(repo, ["list", "latest"]).code, 0);
}, ["python3"]);
