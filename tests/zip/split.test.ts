import { Buffer } from "node:buffer";
import fs from "node:fs";
import { testZip, unzip, zip, ZipReader } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { testWithTools } from "../support/programs.ts";
import { rawZip } from "../support/raw_zip.ts";
import { readTree, seededBytes, withScratch, writeTree } from "../support/scratch.ts";
import { succeeds } from "../support/zip_tools.ts";

/** In parts of 64 KiB, `b` runs from the first through all of the second, and `d` lies wholly in the third. */
const FILES = { a: seededBytes(1, 999), b: seededBytes(2, 150_000), c: rawZip([{ name: "inner" }]), d: "d", e: "" };
FILES.f = seededBytes(3, 60_000);
const NAMES = Object.keys(FILES);

const KINDS = {
  "zip -s": [["zip", "-q0", "-s64k", "x.zip"], ["x.z01", "x.z02", "x.z03", "x.zip"]],
  "zip -s with Zip64": [["zip", "-q0", "-fz", "-s64k", "x.zip"], ["x.z01", "x.z02", "x.z03", "x.zip"]],
  "7zz -v": [["7zz", "a", "-mx0", "-v64k", "x.zip"], ["x.zip.001", "x.zip.002", "x.zip.003", "x.zip.004"]],
};

for (const [kind, [command, parts]] of Object.entries(KINDS)) {
  const splitTest = (name, body) =>
    testWithTools(`${kind}: ${name}`, [command[0]], () =>
      withScratch((cwd) => {
        writeTree(cwd, FILES);
        succeeds([...command, ...NAMES], { cwd });
        return body(parts.map((part) => `${cwd}/${part}`), cwd);
      }));

  splitTest("any part opens the set, which an update refuses", async (paths, cwd) => {
    const before = readTree(cwd);
    for (const path of paths) {
      await assert.rejects(zip(path, [`${cwd}/a`], { update: true }), { code: "unsupported", message: /split zip/ });
    }
    assert.deepEqual(readTree(cwd), before);
    for (const [at, path] of paths.entries()) {
      assert.deepEqual((await unzip(path, { target: `${cwd}/${at}` })).problems, []);
      const tree = readTree(`${cwd}/${at}`);
      assert.deepEqual(NAMES.map((name) => tree[name].sha256), NAMES.map((name) => before[name].sha256));
    }
  });

  splitTest("a missing or short part is named, and the rest is read", async (paths) => {
    for (const [at, path] of paths.entries()) {
      const whole = fs.readFileSync(path);
      for (const length of [undefined, 500, whole.length - 9]) {
        if (length) fs.writeFileSync(path, whole.subarray(0, length));
        else fs.rmSync(path);
        const { files, problems } = await testZip(paths[at === 0 ? 3 : 0]);
        assert.deepEqual([problems[0].kind, problems[0].message.includes(parts[at])], ["damaged", true], path);
        if (at === 1) assert.deepEqual([files, problems.map(({ path }) => path)], [5, ["the archive", "b"]]);
        assert.ok(files >= 1);
      }
      fs.writeFileSync(path, whole);
    }
  });
}

testWithTools("a directory may run over several parts", ["zip"], () =>
  withScratch(async (cwd) => {
    writeTree(
      cwd,
      Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`in/${String(at).padEnd(250, "x")}`, ""])),
    );
    succeeds(["zip", "-qr", "-s64k", "x.zip", "in"], { cwd });
    const { files, problems } = await testZip(`${cwd}/x.zip`);
    assert.deepEqual([files, problems], [300, []]);
    await assert.rejects(ZipReader.open(fs.readFileSync(`${cwd}/x.zip`)), { message: /last part of a split zip/ });
    fs.rmSync(`${cwd}/x.z02`);
    assert.match((await testZip(`${cwd}/x.zip`)).problems[0].message, /x\.z02, which is missing/);
  }));

testWithTools(
  "pieces may differ in size, and a whole zip stands alone under any name",
  ["7zz", "zip"],
  () =>
    withScratch(async (cwd) => {
      writeTree(cwd, FILES);
      succeeds(["7zz", "a", "-v1k", "-v9k", "-v99k", "uneven.zip", ...NAMES], { cwd });
      assert.deepEqual((await testZip(`${cwd}/uneven.zip.002`)).problems, []);
      succeeds(["zip", "-q", "-s64k", "x.zip", ...NAMES], { cwd });
      for (const name of ["x.zip", "x.001", "x.002"]) fs.writeFileSync(`${cwd}/${name}`, FILES.c);
      for (const name of ["x.zip", "x.001", "x.002"]) assert.equal((await testZip(`${cwd}/${name}`)).files, 1);
      await assert.rejects(testZip(`${cwd}/x.z01`), { code: "damaged", message: /x\.zip is another zip/ });
    }),
);

testWithTools(
  "only the part at fault is blamed, and for what is wrong with it",
  ["zip"],
  () =>
    withScratch(async (cwd) => {
      const files = Object.fromEntries(
        Array.from({ length: 9 }, (_, at) => [`f${at}`, seededBytes(at + 1, 24_000 + at)]),
      );
      writeTree(cwd, files);
      succeeds(["zip", "-q0", "-s64k", "x.zip", ...Object.keys(files)], { cwd });
      const parts = ["z01", "z02", "z03", "zip"].map((end) => fs.readFileSync(`${cwd}/x.${end}`));
      const fault = async () => (await testZip(`${cwd}/x.zip`)).problems[0].message;
      fs.rmSync(`${cwd}/x.z02`);
      assert.match(await fault(), /needs x\.z02, which is missing; put/);
      writeTree(cwd, { "x.z01": parts[1], "x.z02": parts[0], "cat.zip": Buffer.concat(parts) });
      assert.match(await fault(), /needs x\.z01, which is damaged or swapped.*x\.z02, which is damaged or swapped/);
      await assert.rejects(testZip(`${cwd}/cat.zip`), { code: "unsupported", message: /joined end to end.*bsdtar/ });
      assert.equal((await zip(`${cwd}/x.zip`, [`${cwd}/f0`], { force: true })).replaced.entries, 9);
    }),
);
