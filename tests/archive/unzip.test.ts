import * as fs from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import { nativeRuntime } from "../../lib/runtime/detect.ts";
import { testZip, unzip } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { projectRoot, run, testWithTools, zipkeep } from "../support/programs.ts";
import { rawZip } from "../support/raw_zip.ts";
import { readTree, seededBytes, withScratch, writeTree } from "../support/scratch.ts";

const kinds = ({ problems }) => problems.map(({ path, kind }) => `${path} ${kind}`);

for (const folder of ["../shared/zips", "../shared/zips-methods"]) {
  const corpus = `${projectRoot}/${folder}`;
  const skip = !fs.existsSync(corpus) && !process.env.CI && `${folder} is absent`;
  test(`extracts the zips that other programs wrote, in ${folder}`, { skip }, () =>
    withScratch(async (dir) => {
      const expected = JSON.parse(fs.readFileSync(`${corpus}/expected.json`, "utf8"));
      assert.ok(Object.keys(expected).length > 0);
      for (const [name, { tree, ...options }] of Object.entries(expected)) {
        const [zip, target] = [`${corpus}/${name}`, `${dir}/${name}`];
        if (options.password) {
          await assert.rejects(unzip(zip, { target, password: "no" }), { code: "wrong-password" });
          assert.ok(!fs.existsSync(target));
        }
        const { problems, files } = await unzip(zip, { ...options, target });
        const found = Object.entries(readTree(target)).map((
          [path, { sha256, target }],
        ) => [path, sha256 ?? (target ? `-> ${target}` : "dir")]);
        assert.deepEqual([name, Object.fromEntries(found), problems], [name, tree, []]);
        assert.ok((await unzip(zip, { ...options, target })).unchanged >= files, name);
      }
    }));
}

test("hostile entries write nothing outside, and the rest is extracted", () =>
  withScratch(async (dir) => {
    writeTree(dir, { "outside/": "", "target/": "" });
    fs.symlinkSync("../outside", `${dir}/target/planted`);
    const zip = rawZip([
      { name: "../outside/a" },
      { name: "..\\outside\\b" },
      { name: "/../outside/c" },
      { name: "link", data: "../outside", mode: 0o120777 },
      { name: "link/d" },
      { name: "planted/e" },
      { name: "./twice", data: "first" },
      { name: "twice", data: "second" },
      { name: "setuid", mode: 0o106755 },
      { name: "crc", data: "x", lie: { crc: 1 } },
      { name: "other", method: 98 },
    ]);
    assert.deepEqual(kinds(await unzip(zip, { target: `${dir}/target` })), [
      ...["../outside/a", "../outside/b", "/../outside/c", "link/d"].map((path) => `${path} unsafe`),
      ...["planted exists", "planted/e unwritable", "twice unsafe", "crc damaged", "other unsupported"],
    ]);
    const tree = readTree(`${dir}/target`);
    assert.deepEqual(Object.keys(tree), ["link", "planted", "setuid", "twice"]);
    assert.deepEqual([tree.setuid.mode, tree.link.target], [0o755, "../outside"]);
    assert.equal(fs.readFileSync(`${dir}/target/twice`, "utf8"), "first");
    await unzip(zip, { target: `${dir}/target`, overwrite: "always" });
    assert.deepEqual(readTree(`${dir}/outside`), {});
  }));

test("patterns, stripping, overwrite rules and the output limit", () =>
  withScratch(async (target) => {
    const zip = rawZip([{ name: "top/a.txt", data: "new" }, { name: "top/b.bin" }]);
    const options = { target, patterns: ["**/*.txt"], stripComponents: 1 };
    writeTree(target, { "a.txt": "old" });
    assert.deepEqual(kinds(await unzip(zip, options)), ["a.txt exists"]);
    await unzip(zip, { ...options, overwrite: "changed" });
    assert.equal(fs.readFileSync(`${target}/a.txt`, "utf8"), "new");
    await assert.rejects(unzip(zip, { target, patterns: ["none"] }), { code: "not-found" });
    await assert.rejects(unzip(zip, { target, maxOutput: 2 }), { code: "limit" });
    assert.deepEqual(fs.readdirSync(target), ["a.txt"]);
  }));

test("the commands read standard input, escape names and set exit codes", () => {
  const input = rawZip([{ name: "a\x1b[2J", data: "text" }, { name: Uint8Array.of(0x82), lie: { crc: 1 } }]);
  const listed = zipkeep(["list", "-"], { input });
  assert.deepEqual([listed.code, listed.stdout.includes("a\\x1b[2J")], [0, true]);
  assert.match(listed.stderr, /--encoding/);
  assert.equal(zipkeep(["unzip", "-", "a*", "-p"], { input }).stdout, "text");
  assert.equal(zipkeep(["test", "-"], { input }).code, 1);
});

testWithTools("extracts large encrypted Deflate64 entries from 7-Zip", ["7zz"], () =>
  withScratch(async (cwd) => {
    writeTree(cwd, { "in/big": seededBytes(1, 4_500_000).map((byte) => byte & 1) });
    for (const [method, cipher] of [["Deflate64", "AES192"], ["Deflate", "AES256"], ["Deflate", "ZipCrypto"]]) {
      const made = run(["7zz", "a", "-mx=1", `-mm=${method}`, `-mem=${cipher}`, "-ppw", `${cipher}.zip`, "in"], {
        cwd,
      });
      assert.equal(made.code, 0);
      await unzip(`${cwd}/${cipher}.zip`, { target: `${cwd}/${cipher}`, password: "pw" });
      assert.equal(readTree(`${cwd}/${cipher}/in`).big.sha256, readTree(`${cwd}/in`).big.sha256);
    }
  }));

test("a file with the same size and CRC-32 is not taken for the entry", () =>
  withScratch(async (target) => {
    assert.equal(crc32("plumless"), crc32("buckeroo"));
    const zip = rawZip([{ name: "a", data: "plumless" }]);
    writeTree(target, { a: "buckeroo" });
    assert.deepEqual(kinds(await unzip(zip, { target })), ["a exists"]);
    assert.equal((await unzip(zip, { target, overwrite: "changed" })).files, 1);
    assert.equal(fs.readFileSync(`${target}/a`, "utf8"), "plumless");
  }));

test("threads extract and test alike, and no entry that lies leaves a file", () =>
  withScratch(async (dir) => {
    const sound = Array.from({ length: 300 }, (_, at) => ({ name: `d${at % 7}/${at}`, data: `${at} `.repeat(9000) }));
    sound.push({ name: "streamed", data: "s".repeat(5e6) }, { name: "large", data: "l".repeat(5e6), method: 0 });
    const lying = [
      { name: "crc", data: "x", lie: { crc: 1 } },
      { name: "large crc", data: new Uint8Array(5e6), method: 0, lie: { crc: 1 } },
      { name: "bomb", data: new Uint8Array(1e6), lie: { size: 10 } },
      { name: "streamed bomb", data: new Uint8Array(6e6), lie: { size: 5e6 } },
      { name: "short", data: "x", method: 0, lie: { size: 2 } },
      { name: "overrun", data: "x", method: 0, lie: { size: 60, storedSize: 60 } },
      { name: "twin", data: "x", lie: { offset: 0 } },
      { name: "outside", data: "x", lie: { offset: 4e9 } },
    ];
    const zip = rawZip([...sound, ...lying]);
    const expected = lying.map(({ name }) => `${name} damaged`).sort();
    for (const [jobs, threads] of [[1, 0], [2, 2]]) {
      const target = `${dir}/${jobs}`;
      for (const result of [await unzip(zip, { target, jobs }), await testZip(zip, { jobs })]) {
        assert.deepEqual([result.files, result.threads, kinds(result).sort()], [sound.length, threads, expected]);
      }
      assert.equal(fs.readdirSync(target, { recursive: true }).length, sound.length + 7);
      for (const { name, data } of sound) assert.ok(fs.readFileSync(`${target}/${name}`, "utf8") === data, name);
    }
    assert.equal((await unzip(zip, { target: `${dir}/1`, jobs: 2 })).unchanged, sound.length);

    const controller = new AbortController();
    // The large entry is written by this thread, while batches are still under way on the others.
    const open = (path, ...rest) => {
      if (dirname(path) === `${dir}/stopped`) controller.abort();
      return nativeRuntime.files.open(path, ...rest);
    };
    const runtime = { ...nativeRuntime, files: { ...nativeRuntime.files, open } };
    const options = { target: `${dir}/stopped`, jobs: 2, runtime, signal: controller.signal };
    await assert.rejects(unzip(zip, options), { code: "interrupted" });
    assert.doesNotMatch(fs.readdirSync(options.target, { recursive: true }).join(), /\.tmp/);
  }));

test("absurd links and depths are refused, and the limits can be raised", () =>
  withScratch(async (target) => {
    const deep = "d/".repeat(3000) + "x";
    const zip = rawZip([{ name: deep }, { name: "link", mode: 0o120777 }, { name: "C:/../x" }, {
      name: "a",
      data: "12",
    }]);
    assert.deepEqual(kinds(await unzip(zip, { target })), [`${deep} unsafe`, "link damaged", "C:/../x unsafe"]);
    const bomb = rawZip([{ name: "a", wide: true, lie: { size: 2 ** 40 } }]);
    await assert.rejects(testZip(bomb), { code: "limit", message: /--max-output/ });
    assert.deepEqual(kinds(await testZip(bomb, { maxOutput: 2 ** 40 })), ["a damaged"]);
    assert.match(zipkeep(["list", "-", "--max-entries", "3"], { input: zip }).stderr, /more than 3 entries/);
  }));
