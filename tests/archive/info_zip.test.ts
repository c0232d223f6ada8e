import fs from "node:fs";
import { test } from "node:test";
import { command as unzipCommand } from "../../lib/cli/commands/unzip.ts";
import { command as zipCommand } from "../../lib/cli/commands/zip.ts";
import { warningsAboutExcludes } from "../../lib/cli/info_zip/zip_words.ts";
import { assert } from "../support/assert.ts";
import { sourceTest } from "../support/fixture.ts";
import { zipkeep } from "../support/programs.ts";
import { writeTree } from "../support/scratch.ts";
import { textsOf } from "../support/zip_tools.ts";

const translate = (command, line) => command.translate(line.split(" ")).join(" ");

test("bundles, levels and lists become flags that the parser knows", () => {
  const zipLines = {
    "-qr9 o a": "-q -r --level 9 o a",
    "-rX0 -1 o a": "-r -X --level 1 o a",
    "-r o a -x b c -i d -y e": "-r o a --omit=b --omit=c --include=d -y e",
    "-rx b c @ o a": "-r --omit=b --omit=c o a",
    "-r o -x@list a -x=b c": "-r o --omit=@list a --omit=b c",
    "o a --exclude b c -@": "o a --omit=b --omit=c -@",
    "-r --symlinks o a": "-r --keep-symlinks o a",
    "-r o a -x b -- -P -9": "-r o a --omit=b -- -P -9",
  };
  for (const [line, expected] of Object.entries(zipLines)) assert.equal(translate(zipCommand, line), expected);
  const unzipLines = {
    "-oqod out a": "--overwrite always -q -d out a",
    "a b -x c d -d out": "a b --exclude=c --exclude=d -d out",
    "-x c a": "-x c a",
    "-qql a": "-l a",
  };
  for (const [line, expected] of Object.entries(unzipLines)) assert.equal(translate(unzipCommand, line), expected);
});

test("released command lines stay as they are", () => {
  for (const line of ["o a -x b c", "-f -j 4 o a", "-j4 -u o a -x=b --level=3", "- a --exclude -", "o -- -r"]) {
    assert.equal(translate(zipCommand, line), line);
  }
  assert.equal(translate(unzipCommand, "a -j 4 -dPlace -p"), "a -j 4 -dPlace -p");
});

test("a letter that means something else here is refused with our way, and no password is repeated", () => {
  const refusals = [
    [zipCommand, /--password-file/, "-P secret o a", "-rPsecret o a", "-r o a -x -P secret"],
    [zipCommand, /last name.*--jobs/, "-j o a", "-rj o a", "-r -j 4 o a", "-j -q o a", "-jPsecret o a"],
    [zipCommand, /--update.*--force/, "-rf o a", "-f9 o a", "-f -@ o"],
    [zipCommand, /zipkeep test/, "-rm o a", "-T o a"],
    [zipCommand, /put the zip and its paths before/, "-r -x b o a", "-r o -x b a"],
    [unzipCommand, /--password-file/, "-P secret a", "-oqPsecret a"],
    [unzipCommand, /--strip-components/, "-j a", "-oj a"],
    [unzipCommand, /--overwrite changed/, "-f a", "-uo a"],
  ];
  for (const [command, wayOut, ...lines] of refusals) {
    for (const line of lines) {
      const isHelpful = ({ code, message }) => code === "usage" && wayOut.test(message) && !message.includes("secret");
      assert.throws(() => translate(command, line), isHelpful);
    }
  }
});

test("a word that is packed after a pattern draws a warning", () => {
  const warns = (line) => [...warningsAboutExcludes(line.split(" "), zipCommand.flags)].length > 0;
  const warned = ["o a -x b c", "o -qx b c", "o a --exclude b c", "o a -x@list"];
  const quiet = ["-r o a -x b c", "-x b o a", "o --exclude b a", "o a -x b -x c", "o a -x b"];
  assert.deepEqual([...warned, ...quiet].filter(warns), warned);
});

sourceTest("zip -r adds to a zip, and unzip -n keeps what exists", { "a/b/x": "x", "a/b/y.log": "", "z": "z" }, async (
  { src, out },
) => {
  const succeeds = (line) => {
    const { code, stderr } = zipkeep(line.split(" "), { cwd: src });
    assert.deepEqual([code, stderr], [0, ""]);
  };
  succeeds("zip -qr9 o z a/b -x *.log .env");
  fs.symlinkSync("z", `${src}/link`);
  succeeds("zip -r o link");
  assert.deepEqual(Object.entries(await textsOf(`${src}/o.zip`)), [["z", "z"], ["a/b", ""], ["a/b/x", "x"], [
    "link",
    "z",
  ]]);
  writeTree(out, { z: "mine" });
  succeeds(`unzip -nq o.zip -x link a/b/x -d ${out}`);
  assert.deepEqual([fs.readdirSync(out).sort(), fs.readFileSync(`${out}/z`, "utf8")], [["a", "z"], "mine"]);
});
