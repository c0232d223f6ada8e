import { Buffer } from "node:buffer";
import fs from "node:fs";
import { nativeRuntime } from "../../lib/runtime/detect.ts";
import { systemError } from "../../lib/base/errors.ts";
import { testZip, zip } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { kinds, sourceTest } from "../support/fixture.ts";
import { rawZip } from "../support/raw_zip.ts";
import { writeTree } from "../support/scratch.ts";
import { assertOthersRead, entriesOf, succeeds, textsOf, ZIP_TOOLS } from "../support/zip_tools.ts";

for (const password of [undefined, "pw"]) {
  const files = { "edited": "old", "gone": "gone", "same": "same", "was folder/x": "x" };
  sourceTest(`an update adds what differs and keeps the rest, with password ${password}`, files, async (paths) => {
    const [src, path] = [paths.src, `${paths.dir}/a.zip`];
    fs.symlinkSync("same", `${src}/link`);
    await zip(path, [src], { update: true, manifest: true, password });
    const { mtime } = fs.statSync(`${src}/edited`);
    for (const name of ["gone", "was folder"]) fs.rmSync(`${src}/${name}`, { recursive: true });
    writeTree(src, { "edited": "new", "new": "new", "was folder": "file" });
    fs.utimesSync(`${src}/edited`, mtime, mtime);

    const result = await zip(path, [src], { update: true, password });
    assert.deepEqual([result.files, result.symlinks, result.kept], [3, 0, 3]);
    const { "zipkeep.sha256": _, ...texts } = await textsOf(path, { password });
    assert.deepEqual(texts, {
      ...{ "src": "", "src/gone": "gone", "src/link": "same", "src/same": "same" },
      ...{ "src/edited": "new", "src/new": "new", "src/was folder": "file" },
    });
    const { manifest, problems } = await testZip(path, { password });
    assert.deepEqual([manifest, problems], [true, []]);
    succeeds(["7zz", "t", "-ppw", path]);
    assert.equal((await zip(path, [src], { update: true, password })).files, 0);
    await assert.rejects(zip(path, [src], { update: true, password: password ? undefined : "pw" }), { code: "usage" });
    if (password) await assert.rejects(zip(path, [src], { update: true, password: "no" }), { code: "wrong-password" });
  }, ["7zz"]);
}

sourceTest("an update of Info-ZIP's zip suits other programs", { a: "1", b: "2" }, async ({ dir, src }) => {
  succeeds(["zip", "-r", "-fz", "a.zip", "src"], { cwd: dir });
  writeTree(src, { a: "longer", c: "3" });
  assert.equal((await zip(`${dir}/a.zip`, [src], { update: true, manifest: true })).kept, 1);
  assertOthersRead(`${dir}/a.zip`, src);
  succeeds(["sha256sum", "-c", "zipkeep.sha256"], { cwd: `${dir}/a.zip-unzip` });
}, [...ZIP_TOOLS, "zip", "sha256sum"]);

sourceTest("an update keeps a stub, the comment, the order, old names and other methods", { a: "1" }, async (paths) => {
  const path = `${paths.dir}/a.zip`;
  const old = [{ name: "z", data: "z", descriptor: "signed" }, { name: Uint8Array.of(0x82), method: 98 }];
  fs.writeFileSync(path, Buffer.concat([Buffer.from("#!stub\n"), rawZip(old, "the comment")]));
  await zip(path, [`${paths.src}/a`], { update: true });
  assert.match(fs.readFileSync(path, "latin1"), /^#!stub\nPK.*the comment$/s);
  const methods = Object.values(await entriesOf(path)).map(({ path, method }) => `${path} ${method}`);
  assert.deepEqual(methods, ["z deflate", "é ppmd", "a stored"]);
  assert.deepEqual(kinds(await testZip(path)), ["unsupported é"]);
});

sourceTest("an update loses nothing to an unreadable file or a damaged zip", { a: "old" }, async ({ dir, src }) => {
  const path = `${dir}/a.zip`;
  await zip(path, [src]);
  writeTree(src, { a: "newer" });
  const open = (name, ...rest) => {
    if (name === `${src}/a`) throw systemError("EACCES");
    return nativeRuntime.files.open(name, ...rest);
  };
  const runtime = { ...nativeRuntime, files: { ...nativeRuntime.files, open } };
  assert.deepEqual(kinds(await zip(path, [src], { update: true, runtime })), ["unreadable src/a"]);
  assert.equal((await textsOf(path))["src/a"], "old");

  const overlapping = rawZip([{ name: "x" }, { name: "y", lie: { offset: 0 } }]);
  for (const bytes of [fs.readFileSync(path).subarray(0, -40), overlapping, Buffer.from("not a zip")]) {
    fs.writeFileSync(path, bytes);
    await assert.rejects(zip(path, [src], { update: true }), { code: "damaged" });
    assert.ok(bytes.equals(fs.readFileSync(path)));
  }
});
