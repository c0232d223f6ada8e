import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import { assert } from "../../support/assert.ts";
import { sourceTest } from "../../support/fixture.ts";
import { METHODS, zipOfPacked } from "../../support/method_zips.ts";
import { cliCommand, projectRoot, run, zipkeep } from "../../support/programs.ts";
import { succeeds, textsOf } from "../../support/zip_tools.ts";

sourceTest(
  "the draft of a killed zip is removed by the next, and a live one is not packed",
  { a: "a" },
  async ({ src }) => {
    // It waits for its list on standard input, with its draft already made.
    const child = spawn(cliCommand[0], [...cliCommand.slice(1), "zip", "o.zip", "--files-from", "-"], { cwd: src });
    const ended = once(child, "exit");
    try {
      while (child.exitCode === null && !fs.readdirSync(src).some((name) => /_.*\.tmp$/.test(name))) {
        await setTimeout(
          20,
        );
      }
      assert.match(zipkeep(["zip", "o.zip", "."], { cwd: src }).stderr, /unfinished files are not packed/);
      assert.deepEqual([await textsOf(`${src}/o.zip`), fs.readdirSync(src).length], [{ a: "a" }, 3]);
    } finally {
      child.kill("SIGKILL");
      await ended;
    }
    assert.equal(zipkeep(["zip", "o.zip", ".", "--force"], { cwd: src }).stderr, "");
    assert.deepEqual(fs.readdirSync(src).sort(), ["a", "o.zip"]);
  },
);

sourceTest("a source that a list of patterns swallows is named", { "v/a": "", "v/b": "", "src/c": "" }, ({ src }) => {
  const stderrOf = (line) => zipkeep(["zip", ...line.split(" ")], { cwd: src }).stderr;
  assert.match(stderrOf("-r 1.zip v --exclude *.log src"), /"src" is not packed.*before -x/);
  assert.equal(stderrOf("-r 2.zip v -x *.log v/a none 2.zip"), "");
  assert.doesNotMatch(stderrOf("3.zip v -x a none"), /is packed/);
});

sourceTest(
  "a command may print a password in a code page",
  { a: "", raw: Buffer.from("9e656e61", "hex") },
  ({ src }) => {
    succeeds(["sh", "-c", 'zip -q -P "$(cat raw)" a.zip raw'], { cwd: src });
    assert.equal(zipkeep(["test", "a.zip", "--password-command", "cat raw"], { cwd: src }).code, 0);
  },
  ["zip"],
);

sourceTest("the built code reads zstd although its host has started zstddec", {}, ({ dir }) => {
  const data = Buffer.from("some text");
  fs.writeFileSync(`${dir}/a.zip`, zipOfPacked(METHODS.zstd.number, METHODS.zstd.pack(data), data));
  fs.symlinkSync(`${projectRoot}/node_modules`, `${dir}/node_modules`);
  fs.writeFileSync(`${dir}/package.json`, '{ "type": "module" }');
  fs.writeFileSync(`${dir}/host.js`, 'import { ZSTDDecoder } from "zstddec/stream"; await new ZSTDDecoder().init();');
  succeeds(["node", "scripts/build.js", `${dir}/dist`], { cwd: projectRoot });
  const { stdout, stderr } = run(["node", "--import", "./host.js", "dist/cli.js", "unzip", "-p", "a.zip"], {
    cwd: dir,
  });
  assert.deepEqual([stdout, stderr], ["some text", ""]);
}, ["zstd", "node"]);
