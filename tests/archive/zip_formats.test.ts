import fs from "node:fs";
import { test } from "node:test";
import { zip, ZipWriter } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { sourceTest } from "../support/fixture.ts";
import { rawZip } from "../support/raw_zip.ts";
import { writeTree } from "../support/scratch.ts";
import { entriesOf, memoryOutput } from "../support/zip_tools.ts";

const EPUB = "application/epub+zip";
const BOOK = { "META-INF/container.xml": "<a/>", "OEBPS/1.html": "one", "mimetype": EPUB };
const JAR = { "A.class": "", "META-INF/A.SF": "", "META-INF/LICENSE": "", "META-INF/MANIFEST.MF": "", "mimetype": "" };

function assertStartsWith(bytes, mediaType) {
  const [flags, method, extraLength] = [6, 8, 28].map((at) => bytes.readUInt16LE(at));
  assert.deepEqual({ flags, method, extraLength }, { flags: 0, method: 0, extraLength: 0 });
  assert.equal(bytes.toString("latin1", 30, 38 + mediaType.length), `mimetype${mediaType}`);
}

sourceTest("mimetype comes first, stored and with no extra field", BOOK, async ({ dir, src }) => {
  const path = `${dir}/b.epub`;
  for (const sources of [[`${src}/OEBPS`, `${src}/mimetype`], [`${src}/.`]]) {
    await zip(path, sources, { force: true, level: 9 });
    assertStartsWith(fs.readFileSync(path), EPUB);
  }
  const output = memoryOutput();
  await zip(output.stream, [`${src}/.`]);
  assertStartsWith(output.bytes(), EPUB);

  const compressible = "a/".repeat(50);
  writeTree(src, { mimetype: compressible });
  assert.equal((await zip(path, [`${src}/.`], { update: true })).files, 1);
  assertStartsWith(fs.readFileSync(path), compressible);
  assert.equal((await zip(path, [`${src}/.`], { update: true })).files, 0);
});

sourceTest("an update mends a mimetype that another program has compressed", BOOK, async ({ dir, src }) => {
  const path = `${dir}/b.epub`;
  fs.writeFileSync(path, rawZip([{ name: "first", data: "1" }, { name: "mimetype", data: EPUB }]));
  const { mtime, mode } = (await entriesOf(path)).mimetype;
  fs.chmodSync(`${src}/mimetype`, mode ?? 0o644);
  fs.utimesSync(`${src}/mimetype`, Number(mtime), Number(mtime));
  await zip(path, [`${src}/mimetype`], { update: true });
  assertStartsWith(fs.readFileSync(path), EPUB);
  assert.deepEqual(Object.keys(await entriesOf(path)), ["mimetype", "first"]);
});

test("the writer stores a leading mimetype at any level, from text or a stream", async () => {
  const mediaType = "a/".repeat(50);
  for (const content of [mediaType, new Blob([mediaType]).stream()]) {
    const output = memoryOutput();
    const writer = new ZipWriter(output.stream);
    await writer.add("mimetype", content);
    await writer.close();
    assertStartsWith(output.bytes(), mediaType);
  }
});

sourceTest("a jar starts with its manifest and signatures, after an update too", JAR, async ({ dir, src }) => {
  const start = ["META-INF", "META-INF/MANIFEST.MF", "META-INF/A.SF", "A.class"];
  for (const manifest of ["Main-Class: A\n", "Main-Class: Another\n"]) {
    writeTree(src, { "META-INF/MANIFEST.MF": manifest });
    await zip(`${dir}/a.jar`, [`${src}/.`], { update: true });
    const entries = await entriesOf(`${dir}/a.jar`);
    assert.deepEqual(Object.keys(entries).slice(0, 4), start);
    assert.equal(entries["META-INF/MANIFEST.MF"].size, manifest.length);
  }
});
