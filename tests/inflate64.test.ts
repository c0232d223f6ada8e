import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { deflateRawSync } from "node:zlib";
import { inflate64 } from "../lib/zip/inflate64.ts";
import { collect, inFolder, inPieces, noise } from "./support/io.ts";

const inflate = async (bytes: Uint8Array, size = 65536) =>
  Buffer.concat(await collect(inflate64(inPieces(bytes, size))));
const text = Buffer.from(Array.from({ length: 3000 }, (_, at) => `line ${at * at}\n`).join(""));
const skip = !process.env.CI && spawnSync("7zz").status !== 0 && "7zz is not installed";

test("inflates what 7-Zip writes, however the input is cut", { skip }, () =>
  inFolder(async (dir) => {
    const far = noise(1, 60_000);
    const data = Buffer.concat([far, far, text, new Uint8Array(700_000), noise(2, 200_000), text]);
    writeFileSync(`${dir}/data`, data);
    assert.equal(spawnSync("7zz", ["a", "-mm=Deflate64", "a.zip", "data"], { cwd: dir }).status, 0);
    const zip = readFileSync(`${dir}/a.zip`);
    assert.equal(zip.readUInt16LE(8), 9);
    const stream = zip.subarray(30 + zip.readUInt16LE(26) + zip.readUInt16LE(28)).subarray(0, zip.readUInt32LE(18));
    for (const size of [37, 4096, 1 << 20]) assert.ok(data.equals(await inflate(stream, size)));
  }));

test("the longest matches come out in bounded chunks", async () => {
  // A final fixed block: "a", then length code 285 with 16 extra bits at distance 1, a hundred times.
  const bits = "110" + "10010001" + ("11000101" + "1".repeat(16) + "00000").repeat(100) + "0000000";
  const stream = Uint8Array.from(bits.match(/.{1,8}/g)!, (byte) => parseInt([...byte].reverse().join(""), 2));
  const chunks = await collect(inflate64(inPieces(stream, 1000)));
  assert.ok(chunks.every((chunk) => chunk.length < 400_000));
  assert.ok(Buffer.concat(chunks).equals(Buffer.alloc(1 + 100 * 65538, "a")));
});

test("cut input is damaged, and mutated input fails in no other way", async () => {
  for (const level of [0, 6]) {
    const stream = deflateRawSync(text.subarray(0, 600), { level });
    assert.ok(text.subarray(0, 600).equals(await inflate(stream, 1)));
    for (let at = 0; at < stream.length; at++) {
      await assert.rejects(inflate(stream.subarray(0, at)), { code: "damaged" });
      const mutated = Uint8Array.from(stream);
      mutated[at] ^= 1 << at % 8;
      await inflate(mutated).catch((error) => assert.equal(error.code, "damaged"));
    }
  }
});
