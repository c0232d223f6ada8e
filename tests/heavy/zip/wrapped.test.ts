import { Buffer } from "node:buffer";
import fs from "node:fs";
import { test } from "node:test";
import { constants, crc32, deflateRawSync } from "node:zlib";
import { testZip, unzip, zip, ZipReader } from "../../../mod.ts";
import { assert } from "../../support/assert.ts";
import { fields } from "../../support/raw_zip.ts";
import { withScratch } from "../../support/scratch.ts";

const WRAP = 2 ** 32;
const BLOCK = Buffer.alloc(2 ** 24);
const BLOCKS = 257;
const LARGE = BLOCKS * BLOCK.length;
const largeCrc = Array(BLOCKS).fill(BLOCK).reduce((crc, block) => crc32(block, crc), 0);
const small = (name) => ({ name, packed: Buffer.from(name), size: name.length, crc: crc32(name) });
const slow = { timeout: 900_000 };

/** Writes a zip whose fields all wrap around. An entry without packed bytes is stored zeros, left as a hole. */
function writeWrappedZip(path, entries, junk = 0) {
  const file = fs.openSync(path, "w");
  let position = junk;
  const write = (bytes) => position += fs.writeSync(file, bytes, 0, bytes.length, position);
  const directory = Buffer.concat(entries.flatMap(({ name, packed, size, crc, method = 0 }) => {
    const offset = position - junk;
    const sums = fields([4, crc], [4, (packed?.length ?? size) % WRAP], [4, size % WRAP]);
    const shared = Buffer.concat([fields([4, 20], [2, method], [4, 0x50220000]), sums, fields([4, name.length])]);
    write(Buffer.concat([fields([4, 0x04034b50]), shared, Buffer.from(name)]));
    if (packed) write(packed);
    else position += size;
    return [fields([4, 0x02014b50], [2, 0x315]), shared, fields([6, 0], [4, 0], [4, offset % WRAP]), Buffer.from(name)];
  }));
  const [count, start] = [entries.length % 2 ** 16, (position - junk) % WRAP];
  write(directory);
  write(fields([8, 0x06054b50], [2, count], [2, count], [4, directory.length], [4, start], [2, 0]));
  fs.closeSync(file);
}

test(
  "offsets, stored sizes and the count may all wrap around, behind junk too",
  slow,
  () =>
    withScratch(async (dir) => {
      const many = Array.from({ length: 2 ** 16 }, (_, at) => small(`n${at}`));
      const large = (name) => ({ name, size: LARGE, crc: largeCrc });
      writeWrappedZip(`${dir}/a.zip`, [small("first"), large("middle"), ...many, large("last")], 77);
      const { files, bytes, problems } = await testZip(`${dir}/a.zip`);
      assert.deepEqual([files, Math.floor(bytes / LARGE), problems], [2 ** 16 + 3, 2, []]);
      await assert.rejects(testZip(`${dir}/a.zip`, { maxOutput: 2 ** 33 }), { code: "limit" });
      await assert.rejects(testZip(`${dir}/a.zip`, { maxEntries: 99 }), { code: "limit" });
    }),
);

test(
  "an unpacked size may wrap around, within the output limit and if the checksum bears it out",
  slow,
  () =>
    withScratch(async (dir) => {
      const piece = deflateRawSync(BLOCK, { finishFlush: constants.Z_SYNC_FLUSH });
      const packed = Buffer.concat([...Array(BLOCKS).fill(piece), Buffer.of(3, 0)]);
      const [path, entry] = [`${dir}/a.zip`, { name: "zeros", method: 8, packed, size: LARGE, crc: largeCrc }];
      writeWrappedZip(path, [entry, small("last")]);
      const { bytes, problems } = await testZip(path);
      assert.deepEqual([bytes, problems], [LARGE + 4, []]);
      assert.match((await testZip(path, { maxOutput: 2 ** 25 })).problems[0].message, /--max-output/);
      const reader = await ZipReader.open(path);
      await assert.rejects(reader.bytes(reader.entries[0]), { message: /longer than stated/ });
      await reader.close();

      writeWrappedZip(path, [{ ...entry, crc: 1 }, small("last")]);
      assert.match((await unzip(path, { target: `${dir}/out` })).problems[0].message, /longer than stated/);
      assert.deepEqual(fs.readdirSync(`${dir}/out`), ["last"]);
    }),
);

test("an update refuses a zip whose offsets wrap around", () =>
  withScratch(async (dir) => {
    writeWrappedZip(`${dir}/a.zip`, [{ name: "large", size: LARGE, crc: largeCrc }, small("last")]);
    fs.writeFileSync(`${dir}/new`, "");
    const updating = zip(`${dir}/a.zip`, [`${dir}/new`], { update: true });
    await assert.rejects(updating, { code: "unsupported", message: /without Zip64/ });
  }));
