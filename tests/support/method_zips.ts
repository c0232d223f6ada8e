import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { assert } from "./assert.ts";
import { run } from "./programs.ts";
import { fields, rawZip } from "./raw_zip.ts";

export const PACKERS = ["bzip2", "xz", "zstd"];

export function packedBy(command, input) {
  const { code, stdout, stderr } = run(command, { input, encoding: "buffer" });
  assert.equal(code, 0, String(stderr));
  return stdout;
}

/** Each method's number, and how a real program packs data for it. */
export const METHODS = {
  bzip2: { number: 12, pack: (data, ...flags) => packedBy(["bzip2", ...flags], data) },
  lzma: {
    number: 14,
    // A .lzma file has its settings and then a size of 8 bytes, where a zip entry has a version and then the settings.
    pack(data, ...flags) {
      const file = packedBy(["xz", "--format=lzma", ...flags], data);
      return Buffer.concat([fields([2, 0x1409], [2, 5]), file.subarray(0, 5), file.subarray(13)]);
    },
  },
  xz: { number: 95, pack: (data, ...flags) => packedBy(["xz", ...flags], data) },
  zstd: { number: 93, pack: (data, ...flags) => packedBy(["zstd", ...flags], data) },
};

/** A zip with the one entry `a`, which claims that `packed` is `data` in the method of that number. */
export function zipOfPacked(number, packed, data, size = data.length) {
  const zip = rawZip([{ name: "a", data: packed, method: 0, lie: { size, crc: crc32(data) } }]);
  zip.writeUInt16LE(number, 8);
  zip.writeUInt16LE(number, zip.lastIndexOf("PK\x01\x02") + 10);
  return zip;
}
