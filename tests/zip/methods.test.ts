import { Buffer } from "node:buffer";
import { ZipReader } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { METHODS, PACKERS, zipOfPacked } from "../support/method_zips.ts";
import { testWithTools } from "../support/programs.ts";
import { seededBytes, seededRandom } from "../support/scratch.ts";
import { seededText } from "../support/zip_tools.ts";

const text = seededText(1, 40_000);
/** Its noise makes xz store a chunk between packed ones. */
const mixed = Buffer.concat([text, seededBytes(2, 140_000), text, Buffer.alloc(300_000), text.subarray(9, 999)]);

async function read(...parts) {
  const reader = await ZipReader.open(zipOfPacked(...parts));
  return Buffer.from(await reader.bytes(reader.entries[0]));
}

testWithTools("reads what bzip2, xz and zstd pack, whatever their settings", PACKERS, async () => {
  const settings = {
    bzip2: [["-1"]],
    lzma: [["-1"], ["--lzma1=dict=4096,lc=0,lp=3,pb=4"]],
    xz: [["-1", "--check=sha256"], ["--lzma2=dict=4096,lc=4,pb=0", "--check=none"], [
      "-0",
      "-T2",
      "--block-size=99999",
    ]],
    zstd: [["-3"], ["--long=27", "--no-check"]],
  };
  for (const [name, { number, pack }] of Object.entries(METHODS)) {
    for (const flags of settings[name]) {
      assert.ok(mixed.equals(await read(number, pack(mixed, ...flags), mixed)), `${name} ${flags}`);
    }
    assert.equal((await read(number, pack(Buffer.alloc(0)), "")).length, 0);
    if (name === "lzma") continue;
    const streams = Buffer.concat(["one", "two"].map((part) => pack(Buffer.from(part))));
    assert.equal(String(await read(number, streams, "onetwo")), "onetwo");
  }
  assert.equal(String(await read(20, METHODS.zstd.pack(Buffer.from("old")), "old")), "old");
});

testWithTools("two entries of one method can be read in turns", PACKERS, async () => {
  for (const { number, pack } of Object.values(METHODS)) {
    const reader = await ZipReader.open(zipOfPacked(number, pack(mixed, "-1"), mixed));
    const [[, paused]] = reader.each();
    const parts = [(await paused.next()).value];
    assert.ok(mixed.equals(await reader.bytes(reader.entries[0])));
    for await (const part of paused) parts.push(part);
    assert.ok(mixed.equals(Buffer.concat(parts)));
  }
});

testWithTools("damaged data gives the true content or a typed error", PACKERS, async () => {
  const data = Buffer.concat([text.subarray(0, 600), text.subarray(0, 600)]);
  const random = seededRandom(3);
  for (const [name, { number, pack }] of Object.entries(METHODS)) {
    const packed = pack(data);
    await assert.rejects(read(number, packed.subarray(0, packed.length >> 1), data), { code: "damaged" });
    for (const size of [100, 5000]) await assert.rejects(read(number, packed, data, size), { code: "damaged" });
    for (let round = 0; round < 80; round++) {
      const at = random() % (round % 2 ? 30 : packed.length - 8);
      await read(number, Buffer.from(packed).fill(random() & 255, at, at + 1 + random() % 8), data).then(
        (bytes) => assert.ok(data.equals(bytes), `${name} ${round}`),
        (error) => assert.match(String(error.code), /^(damaged|unsupported)$/, `${name} ${round}: ${error.stack}`),
      );
    }
  }
});

testWithTools("a huge dictionary or window is refused with the limit, and so is an xz filter", PACKERS, async () => {
  const data = Buffer.from("small");
  const [lzma, xz] = [METHODS.lzma.pack(data).fill(255, 5, 9), METHODS.xz.pack(data, "-T1").fill(40, 16, 17)];
  for (const [number, packed] of [[14, lzma], [95, xz]]) {
    assert.deepEqual(await read(number, packed, data), data);
    await assert.rejects(read(number, packed, data, 3e9), { code: "unsupported", message: /limit of 256 MiB/ });
  }
  const zstd = METHODS.zstd.pack(data).fill(20 << 3, 5, 6);
  await assert.rejects(read(93, zstd, data), { code: "unsupported", message: /limit of 128 MiB/ });
  const filtered = METHODS.xz.pack(data, "--x86", "--lzma2");
  await assert.rejects(read(95, filtered, data), { code: "unsupported", message: /BCJ/ });
});
