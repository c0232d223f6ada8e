import { Buffer } from "node:buffer";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { crc32 } from "node:zlib";
import { ZipReader } from "../../mod.ts";
import { assert } from "./assert.ts";
import { run } from "./programs.ts";
import { fields, rawZip } from "./raw_zip.ts";

export const PACKERS = ["bzip2", "xz", "zstd"];

/** The data goes through a file, since Deno's `spawnSync` writes all input before it reads, and so can block for ever. */
function packedBy(command, data) {
  const dir = fs.mkdtempSync(`${tmpdir()}/zipkeep-test-`);
  try {
    fs.writeFileSync(`${dir}/data`, data);
    const { code, stdout, stderr } = run(["sh", "-c", 'cat data | "$@"', "sh", ...command], {
      cwd: dir,
      encoding: "buffer",
    });
    assert.equal(code, 0, String(stderr));
    return stdout;
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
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

/** Takes the arguments of `zipOfPacked`, and reads the entry back. */
export async function readPacked(...parts) {
  const reader = await ZipReader.open(zipOfPacked(...parts));
  return Buffer.from(await reader.bytes(reader.entries[0]));
}
