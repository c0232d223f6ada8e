import { Buffer } from "node:buffer";
import { ZipReader } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { METHODS, PACKERS, readPacked, zipOfPacked } from "../support/method_zips.ts";
import { testWithTools } from "../support/programs.ts";
import { seededRandom } from "../support/scratch.ts";
import { seededText } from "../support/zip_tools.ts";

const text = seededText(1, 999);

testWithTools("two entries of one method can be read in turns", PACKERS, async () => {
  const data = Buffer.alloc(600_000, Buffer.from(text) + " ".repeat(9999));
  for (const { number, pack } of Object.values(METHODS)) {
    const reader = await ZipReader.open(zipOfPacked(number, pack(data, "-1"), data));
    const [[, paused]] = reader.each();
    const parts = [(await paused.next()).value];
    assert.ok(data.equals(await reader.bytes(reader.entries[0])));
    for await (const part of paused) parts.push(part);
    assert.ok(data.equals(Buffer.concat(parts)));
  }
});

testWithTools("damaged data gives the true content or a typed error", PACKERS, async () => {
  const data = Buffer.concat([text.subarray(0, 600), text.subarray(0, 600)]);
  const random = seededRandom(3);
  for (const [name, { number, pack }] of Object.entries(METHODS)) {
    const packed = pack(data);
    await assert.rejects(readPacked(number, packed.subarray(0, packed.length >> 1), data), { code: "damaged" });
    for (const size of [100, 5000]) await assert.rejects(readPacked(number, packed, data, size), { code: "damaged" });
    for (let round = 0; round < 80; round++) {
      const at = random() % (round % 2 ? 30 : packed.length - 8);
      await readPacked(number, Buffer.from(packed).fill(random() & 255, at, at + 1 + random() % 8), data).then(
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
    assert.deepEqual(await readPacked(number, packed, data), data);
    await assert.rejects(readPacked(number, packed, data, 3e9), { code: "unsupported", message: /limit of 256 MiB/ });
  }
  const zstd = METHODS.zstd.pack(data).fill(20 << 3, 5, 6);
  await assert.rejects(readPacked(93, zstd, data), { code: "unsupported", message: /limit of 128 MiB/ });
  const filtered = METHODS.xz.pack(data, "--x86", "--lzma2");
  await assert.rejects(readPacked(95, filtered, data), { code: "unsupported", message: /BCJ/ });
});
