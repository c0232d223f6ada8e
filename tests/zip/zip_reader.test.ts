import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import process from "node:process";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import { ZipkeepError } from "../../lib/base/errors.ts";
import { ZipReader, type ZipReaderOptions } from "../../lib/zip/read/zip_reader.ts";
import { fields, rawZip } from "../support/raw_zip.ts";
import { assert } from "../support/assert.ts";
import { projectRoot } from "../support/programs.ts";

/** Each entry's text, or its error as `code: message`. */
async function contents(zip: Uint8Array, options?: ZipReaderOptions) {
  const reader = await ZipReader.open(zip, options);
  const found: Record<string, string> = {};
  for (const entry of reader.entries) {
    found[entry.path] = await reader.bytes(entry).then((bytes) => Buffer.from(bytes).toString(), (error) => {
      assert.ok(error instanceof ZipkeepError, error.stack);
      return `${error.code}: ${error.message}`;
    });
  }
  return found;
}

const sample = rawZip([
  { name: "a", data: "one".repeat(40), descriptor: "signed" },
  { name: "dir\\b", data: "two", descriptor: "bare", method: 0 },
  { name: "c", data: "three", method: 9, extra: fields([2, 0x5455], [2, 5], [1, 1], [4, 1e9]) },
], "hello");

test("reads descriptors, backslashes, Deflate64, comments and junk on both sides", async () => {
  const padded = Buffer.concat([Buffer.alloc(999, "x"), sample, Buffer.from("PK\x05\x06"), Buffer.alloc(100_000)]);
  const reader = await ZipReader.open(padded);
  assert.equal(reader.comment, "hello");
  assert.equal(await new Response(reader.stream(reader.entries[1])).text(), "two");
  assert.deepEqual(Object.keys(await contents(padded)), ["a", "dir/b", "c"]);
  assert.equal((await contents(padded)).c, "three");
});

test("reads DOS, Unix and NTFS times", async () => {
  const ntfs = fields([2, 10], [2, 32], [4, 0], [2, 1], [2, 24], [8, 116444736e9 + 15_000_000], [8, 0], [8, 0]);
  const { entries } = await ZipReader.open(rawZip([
    { name: "dos" },
    { name: "unix", extra: fields([2, 0x5455], [2, 5], [1, 1], [4, 2 ** 32 - 5]) },
    { name: "ntfs", extra: ntfs },
  ]));
  const dos = String(new Date(2020, 0, 2, 3, 4, 6).getTime() / 1000);
  assert.deepEqual(entries.map(({ mtime }) => mtime), [dos, "-5", "1.5000000"]);
});

test("decodes names by the Unicode field, as UTF-8, or else as CP437", async () => {
  const field = (of: string) => Buffer.concat([fields([2, 0x7075], [2, 7], [1, 1], [4, crc32(of)]), Buffer.from("ж")]);
  const reader = await ZipReader.open(rawZip([
    { name: "?", extra: field("?") },
    { name: "renamed", extra: field("?") },
    { name: "日本" },
    { name: Uint8Array.of(0x82) },
  ]));
  assert.deepEqual(reader.entries.map(({ path }) => path), ["ж", "renamed", "日本", "é"]);
  assert.ok(reader.guessedEncoding);
  await assert.rejects(ZipReader.open(sample, { encoding: "klingon" }), { code: "usage" });
});

test("refuses lies, overlaps and other methods entry by entry", async () => {
  const found = await contents(rawZip([
    { name: "good", data: "fine" },
    { name: "twin", data: "fine", lie: { offset: 0 } },
    { name: "long", data: "x", method: 0, lie: { size: 60, storedSize: 60 } },
    { name: "bomb", data: new Uint8Array(1e6), lie: { size: 10 } },
    { name: "streamed bomb", data: new Uint8Array(6e6), lie: { size: 5e6 } },
    { name: "short", data: "x", lie: { size: 4e9 } },
    { name: "crc", data: "x", lie: { crc: 1 } },
    { name: "other", data: "x", method: 98 },
  ]));
  assert.equal(found.good, "fine");
  for (const name of ["twin", "long"]) assert.match(found[name], /^damaged.*overlaps/);
  for (const name of ["bomb", "streamed bomb", "short"]) assert.match(found[name], /^damaged.*stated/);
  assert.match(found.crc, /^damaged.*CRC/);
  assert.match(found.other, /^unsupported.*ppmd/);
  await assert.rejects(ZipReader.open(sample, { maxEntries: 2 }), { code: "limit" });
});

test("finds the whole entries of a zip that was cut short, and says so", async () => {
  const cut = rawZip([{ name: "a", data: "1", descriptor: "signed" }, { name: "b", data: "2" }, { name: "c" }])
    .subarray(0, 100);
  assert.deepEqual(await contents(cut), { a: "1", b: "2" });
  assert.match((await ZipReader.open(cut)).damage!, /cut short/);
});

test("a zip inside one that was cut short is not taken for the archive", async () => {
  const inner = rawZip([{ name: "inner", data: "1" }]);
  const outer = rawZip([{ name: "first" }, { name: "a.zip", data: inner, method: 0 }, { name: "last" }]);
  const reader = await ZipReader.open(outer.subarray(0, outer.indexOf("last")));
  assert.deepEqual(reader.entries.map(({ path }) => path), ["first", "a.zip"]);
  assert.match(reader.damage!, /cut short/);
});

test("a damaged directory is noticed even if its count has wrapped around", async () => {
  const zip = rawZip([{ name: "a" }, { name: "b" }, { name: "c" }]);
  zip.writeUInt16LE(1, zip.length - 12);
  zip[zip.lastIndexOf("PK\x01\x02")] = 0;
  assert.match((await ZipReader.open(zip)).damage!, /after entry 2/);
});

test("takes one entry from a URL without downloading the rest", async () => {
  const zip = rawZip([{ name: "small", data: "hi" }, { name: "large", data: new Uint8Array(8e6), method: 0 }]);
  let sent = 0;
  const server = createServer((request, response) => {
    const [, from, to] = /(\d*)-(\d*)/.exec(request.headers.range!)!;
    const start = from ? Number(from) : zip.length - Number(to);
    const part = zip.subarray(start, from && to ? Number(to) + 1 : undefined);
    sent += part.length;
    const range = `bytes ${start}-${start + part.length - 1}/${zip.length}`;
    response.writeHead(206, { "content-range": range, connection: "close" }).end(part);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    const reader = await ZipReader.open(`http://127.0.0.1:${(server.address() as AddressInfo).port}/a.zip`);
    assert.equal(Buffer.from(await reader.bytes(reader.entries[0])).toString(), "hi");
    await reader.close();
    assert.ok(sent < 1e6, `${sent} bytes were sent`);
  } finally {
    server.close();
  }
});

test("a mutated zip gives its true content or a typed error", async () => {
  let state = 1;
  const below = (bound: number) => (state = state * 48271 % 0x7fffffff) % bound;
  const truths = new Set([...Object.values(await contents(sample)), ""]);
  for (let round = 0; round < 3000; round++) {
    const zip = Buffer.from(sample).subarray(0, below(5) ? undefined : below(sample.length) + 1);
    for (let count = below(4); count >= 0; count--) {
      const at = below(zip.length);
      zip.fill([0, 255, below(256)][below(3)], at, Math.min(at + 1 + below(4), zip.length));
    }
    const found = await contents(zip).catch((error) => {
      assert.ok(error instanceof ZipkeepError && error.code !== "io", `round ${round}: ${error.stack}`);
      return {};
    });
    for (const text of Object.values<string>(found)) {
      assert.ok(truths.has(text) || /^(damaged|unsupported|wrong-password):/.test(text), `round ${round}: ${text}`);
    }
  }
});

for (const folder of ["../shared/zips", "../shared/zips-methods"]) {
  const corpus = `${projectRoot}/${folder}`;
  const skip = !existsSync(corpus) && !process.env.CI && `${folder} is absent`;
  test(`reads the zips that other programs wrote, in ${folder}`, { skip }, () => readCorpus(corpus));
}

async function readCorpus(corpus: string) {
  const expected: Record<string, ZipReaderOptions & { tree: object }> = JSON.parse(
    readFileSync(`${corpus}/expected.json`, "utf8"),
  );
  assert.ok(Object.keys(expected).length > 0);
  for (const [name, { tree, ...options }] of Object.entries(expected)) {
    const zip = `${corpus}/${name}`;
    const reader = await ZipReader.open(zip, options);
    const found: Record<string, string> = {};
    for (const entry of reader.entries) {
      for (const { index } of entry.path.matchAll(/\//g)) found[entry.path.slice(0, index)] = "dir";
      const bytes = Buffer.from(await reader.bytes(entry));
      const sha256 = createHash("sha256").update(bytes).digest("hex");
      found[entry.path] = { folder: "dir", symlink: `-> ${bytes}`, file: sha256 }[entry.type];
    }
    await reader.close();
    assert.deepEqual([name, found, reader.damage], [name, tree, undefined]);
    if (!options.password) continue;
    const outcomes = Object.values(await contents(readFileSync(zip), { password: "no" })).map((text) =>
      text.slice(0, 14)
    );
    assert.deepEqual([...new Set(outcomes)], ["wrong-password"]);
  }
}
