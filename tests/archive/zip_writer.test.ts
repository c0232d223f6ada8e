import { Buffer } from "node:buffer";
import fs from "node:fs";
import { test } from "node:test";
import { ZipWriter } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { inPieces } from "../support/chunks.ts";
import { MiB, sourceTest } from "../support/fixture.ts";
import { assertOthersRead, entriesOf, memoryOutput, succeeds, textsOf, ZIP_TOOLS } from "../support/zip_tools.ts";

const long = Buffer.alloc(4 * MiB, "seventeen letters");

sourceTest("other programs read what the writer streams", { long, "é.txt": "text", "void/": "" }, async (paths) => {
  const { dir, src } = paths;
  fs.symlinkSync("long", `${src}/link`);
  const like = (name) => {
    const { mode, mtimeMs } = fs.statSync(`${src}/${name}`);
    return { mode: mode & 0o777, mtime: new Date(Math.floor(mtimeMs)) };
  };
  const output = memoryOutput();
  const writer = new ZipWriter(output.stream);
  await Promise.all([
    writer.add("src/long", inPieces(long, 70_001), like("long")),
    writer.add("src/é.txt", new Blob(["te", "xt"]).stream(), like("é.txt")),
    writer.addFolder("src/void/", like("void")),
    writer.addSymlink("src/link", "long"),
    writer.close(),
  ]);
  assert.equal(output.state, "closed");
  fs.writeFileSync(`${dir}/a.zip`, output.bytes());
  assertOthersRead(`${dir}/a.zip`, src);

  const secret = memoryOutput();
  const encrypting = new ZipWriter(secret.stream, { password: "pw" });
  await encrypting.add("long", long, { level: 0 });
  await encrypting.close();
  assert.equal((await entriesOf(secret.bytes())).long.method, "stored");
  fs.writeFileSync(`${dir}/b.zip`, secret.bytes());
  succeeds(["sh", "-c", "7zz x -so -ppw b.zip | cmp - src/long"], { cwd: dir });
}, ZIP_TOOLS);

test("long text and bytes stay stored at level 0, with their size in front", async () => {
  for (const content of [long, long.toString()]) {
    const output = memoryOutput();
    const writer = new ZipWriter(output.stream, { level: 0 });
    await writer.add("long", content);
    await writer.close();
    const bytes = output.bytes();
    assert.deepEqual([bytes.readUInt16LE(6), bytes.readUInt16LE(8), bytes.readUInt32LE(18)], [0, 0, long.length]);
    assert.ok((await textsOf(bytes)).long === long.toString());
  }
});

test("a bad path or attribute is refused, and the writer goes on", async () => {
  const output = memoryOutput();
  const writer = new ZipWriter(output.stream);
  await writer.add("dir\\a", "1");
  const windowsPaths = ["C:\\a", "c:/a", "C:a", "\\a", "\\\\host\\a", "..\\a", "dir\\a"];
  for (const path of ["", "/a", "../a", "a//b", "dir", "dir/a", "dir/a/b", "x".repeat(70_000), ...windowsPaths]) {
    await assert.rejects(writer.add(path, ""), { code: "usage" });
  }
  for (const options of [{ level: -1 }, { mode: 0o100644 }, { mtime: new Date(NaN) }]) {
    await assert.rejects(writer.add("b", "", options), { code: "usage" });
  }
  await writer.addFolder("dir\\");
  await writer.close();
  await assert.rejects(writer.add("late", ""), /closed/);
  assert.deepEqual(await textsOf(output.bytes()), { "dir/a": "1", "dir": "" });
});

test("failed content, a signal and a missing close abort the output", async () => {
  function* failing() {
    yield "half";
    throw new Error("the database went away");
  }
  const outputs = [memoryOutput(), memoryOutput(), memoryOutput()];
  const writer = new ZipWriter(outputs[0].stream);
  await assert.rejects(writer.add("a", failing()), { code: "io", message: /database went away/ });
  await assert.rejects(writer.close(), /database went away/);
  const stopped = new ZipWriter(outputs[1].stream, { signal: AbortSignal.abort() });
  await assert.rejects(stopped.add("a", ""), { code: "interrupted" });
  await new ZipWriter(outputs[2].stream)[Symbol.asyncDispose]();
  assert.deepEqual(outputs.map(({ state }) => state), ["aborted", "aborted", "aborted"]);
});

test("content is read no faster than the output takes it", async () => {
  let [produced, written, lead] = [0, 0, 0];
  function* content() {
    for (; produced < 24 * MiB; produced += MiB) {
      lead = Math.max(lead, produced - written);
      yield long.subarray(0, MiB);
    }
  }
  const write = (chunk) => new Promise((resolve) => setTimeout(resolve, 1)).then(() => void (written += chunk.length));
  const writer = new ZipWriter(new WritableStream({ write }), { level: 0 });
  await writer.add("a", content());
  await writer.close();
  assert.ok(written > produced && lead <= 4 * MiB, `${lead} bytes ahead`);
});

test("a stream of another length than expectedSize fails the zip", async () => {
  for (const expectedSize of [2, 5 * 2 ** 30]) {
    const output = memoryOutput();
    const adding = new ZipWriter(output.stream).add("a", ["abc"], { expectedSize });
    await assert.rejects(adding, { code: "usage", message: /has 3 bytes, but expectedSize is/ });
    assert.equal(output.state, "aborted");
  }
  await new ZipWriter(memoryOutput().stream).add("a", ["abc"], { expectedSize: 3 });
});
