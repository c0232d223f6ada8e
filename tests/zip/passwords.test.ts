import { Buffer } from "node:buffer";
import fs from "node:fs";
import { test } from "node:test";
import { encodeCharset } from "../../lib/io/text/encode_charset.ts";
import { passwordSpellings } from "../../lib/zip/encryption/password_spellings.ts";
import { ZipCrypto } from "../../lib/zip/encryption/zip_crypto.ts";
import { testZip, zip } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { testWithTools, zipkeep } from "../support/programs.ts";
import { withScratch, writeTree } from "../support/scratch.ts";
import { succeeds, textsOf } from "../support/zip_tools.ts";

/** Arguments from here would be UTF-8, so the shell reads the password's bytes from the file `raw`. */
function lockedZip(cwd, hexPassword) {
  writeTree(cwd, { a: "secret", raw: Buffer.from(hexPassword, "hex") });
  succeeds(["sh", "-c", 'rm -f a.zip; zip -q -P "$(cat raw)" a.zip a'], { cwd });
  return `${cwd}/a.zip`;
}

test("text is encoded in a code page, if that has its characters", () => {
  const cases = [["žena", "cp1250"], ["a日本", "shift_jis"], ["密码", "gbk"], ["密碼", "big5"], ["ж", "cp437"]];
  const encoded = cases.map((args) => encodeCharset(...args)).map((bytes) =>
    bytes && Buffer.from(bytes).toString("hex")
  );
  assert.deepEqual(encoded, ["9e656e61", "6193fa967b", "c3dcc2eb", "b14bbd58", undefined]);
});

testWithTools("a password opens a zip that has it in a code page", ["zip"], () =>
  withScratch(async (cwd) => {
    const path = lockedZip(cwd, "9e656e61");
    assert.deepEqual(await textsOf(path, { password: "žena", encoding: "windows-1250" }), { a: "secret" });
    assert.equal((await testZip(path, { password: "žena" })).files, 1);
    assert.equal(zipkeep(["test", path, "--password-file", `${cwd}/raw`]).code, 0);
    const greek = fs.readFileSync(lockedZip(cwd, "e1e2e3"));
    assert.equal((await testZip(greek, { password: "αβγ", encoding: "windows-1253" })).files, 1);
  }));

testWithTools(
  "a spelling that passes ZipCrypto's check by chance is found out",
  ["zip"],
  () =>
    withScratch(async (cwd) => {
      const bytes = fs.readFileSync(lockedZip(cwd, "9e656e61"));
      const start = 30 + bytes.readUInt16LE(26) + bytes.readUInt16LE(28);
      const checkOf = (spelling) => new ZipCrypto(spelling).decrypt(bytes.subarray(start, start + 12))[11];
      const expected = checkOf(Buffer.from("9e656e61", "hex"));
      const passes = (password) => passwordSpellings(password, undefined, true).map((one) => checkOf(one) === expected);
      const password = Array.from({ length: 5000 }, (_, at) => `ž${at}`).find((text) => passes(text).indexOf(true) > 0);
      await assert.rejects(testZip(bytes, { password }), { code: "wrong-password", message: /--encoding/ });
    }),
);

test("an AES password is tried in its other Unicode form, but not for an update", () =>
  withScratch(async (dir) => {
    writeTree(dir, { a: "secret" });
    const [path, password] = [`${dir}/a.zip`, "é".normalize("NFD")];
    await zip(path, [`${dir}/a`], { password: "é" });
    assert.equal((await testZip(path, { password })).files, 1);
    await assert.rejects(zip(path, [`${dir}/a`], { password, update: true }), { code: "wrong-password" });
  }));
