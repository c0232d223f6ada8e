import fs from "node:fs";
import { assert } from "../support/assert.ts";
import { MiB, sourceTest } from "../support/fixture.ts";
import { cliCommands, run, zipkeep } from "../support/programs.ts";
import { seededBytes, writeTree } from "../support/scratch.ts";

const backUp = (command, src, repo) => JSON.parse(run([...command, "backup", src, "-r", repo, "--json"]).stdout);

sourceTest("a few bytes inserted into 1 GB add under 2 MiB", {}, ({ src, repo, out }) => {
  const write = (insertion) => {
    fs.writeFileSync(`${src}/a`, "");
    for (let part = 0; part < 60; part++) {
      fs.appendFileSync(
        `${src}/a`,
        Buffer.concat([seededBytes(part, 16 * MiB), Buffer.from(part === 30 ? insertion : "")]),
      );
    }
  };
  write("");
  backUp(cliCommands.node, src, repo);
  write("inserted");
  const { addedBytes } = backUp(cliCommands.node, src, repo);
  assert.ok(addedBytes < 2 * MiB, `added ${addedBytes}`);
  zipkeep(["restore", "latest", "-r", repo, "-t", out]);
  assert.equal(run(["cmp", `${src}/a`, `${out}/src/a`]).code, 0);
});

sourceTest("a file over 4 GiB and 66,000 entries make a Zip64 volume", {}, ({ src, repo }) => {
  writeTree(src, Object.fromEntries(Array.from({ length: 66_000 }, (_, n) => [n, ""])));
  fs.truncateSync(`${src}/0`, 4100 * MiB);
  const volume = `${repo}/volumes/${backUp(cliCommands.bun, src, repo).snapshot.volumes[0]}`;
  assert.match(run(["7zz", "t", volume]).stdout, /Everything is Ok/);
  assert.match(run(["unzip", "-l", volume, "src/0", "src/9999"]).stdout, /4299161600 +2 files/);
}, ["7zz", "unzip"]);

sourceTest("changing runtime reads nothing again", { a: "a", "d/b": "b" }, async ({ src, repo }) => {
  await new Promise((resolve) => setTimeout(resolve, 1100));
  const runs = ["deno", "node", "bun", "deno", "bun"].map((name) => backUp(cliCommands[name], src, repo));
  assert.deepEqual(runs.map(({ files }) => files.read), [2, 0, 0, 0, 0]);
  assert.equal(new Set(runs.map(({ snapshot }) => snapshot.manifest)).size, 1);
});
