import { Buffer } from "node:buffer";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { assert } from "./support/assert.ts";
import { withScratch } from "./support/scratch.ts";
import { install, isDeno, runScript } from "./support/scripts.ts";

function withExamples(work: (example: typeof runScript, dir: string) => void) {
  return withScratch((dir) => {
    install(`${dir}/zipkeep`);
    for (const folder of ["data", "out"]) mkdirSync(`${dir}/${folder}`);
    writeFileSync(`${dir}/data/a.txt`, "abc");
    writeFileSync(`${dir}/data/old.txt`, Buffer.from("93fa0d0a967b", "hex"));
    writeFileSync(`${dir}/data/a.png`, Buffer.from("89504e470d0a1a0a0000000049454e44ae426082", "hex"));
    work((name, ...rest) => runScript(`${dir}/zipkeep/examples/${name}.ts`, ...rest), dir);
  });
}

const CONVERT = ["data/old.txt", "shift_jis", "out/new.txt"];

test(
  "the examples run, under Deno with only the permissions that they name",
  { timeout: 60_000 },
  () =>
    withExamples((example, dir) => {
      const sums = example("checksums", ["data/a.txt"], dir, ["--allow-read=data"]);
      assert.match(sums.stdout, /^ba7816bf\w{56} {2}data\/a.txt\n$/, sums.stderr);
      const chunks = example("png_chunks", ["data/a.png"], dir, ["--allow-read=data"]);
      assert.equal(chunks.stdout, "IEND 0\n", chunks.stderr);
      const converted = example("to_utf8", CONVERT, dir, ["--allow-read=data,out", "--allow-write=out"]);
      assert.equal(converted.status, 0, converted.stderr);
      assert.equal(readFileSync(`${dir}/out/new.txt`, "utf8"), "日\n本\n");
    }),
);

test(
  "a missing Deno permission is reported by its flag",
  { skip: !isDeno && "only Deno has permissions" },
  () =>
    withExamples((example, dir) => {
      assert.match(example("checksums", ["data/a.txt"], dir, []).stderr, /ZipkeepError: cannot open .*--allow-read/);
      assert.match(example("to_utf8", CONVERT, dir, ["--allow-read"]).stderr, /ZipkeepError: cannot .*--allow-write/);
    }),
);
