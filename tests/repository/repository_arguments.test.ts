import { spawn } from "node:child_process";
import fs from "node:fs";
import { pathToFileURL } from "node:url";
import * as zipkeep from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { sourceTest } from "../support/fixture.ts";

const { backup, cat, forget, restore, snapshots } = zipkeep;

sourceTest("the evident meaning of an argument is taken", { a: "a", "b.tmp": "b" }, async ({ src, repo, out }) => {
  const options = { repo: pathToFileURL(repo), exclude: "*.tmp", tags: "one", unrelated: 1, password: null };
  const { files, snapshot } = await backup(src, options);
  assert.deepEqual([files.new, snapshot.tags], [1, ["one"]]);
  assert.equal((await restore("latest", { ...options, target: pathToFileURL(out), paths: "src/a" })).files, 1);
  assert.equal((await snapshots(options)).length, 1);
  assert.equal((await forget(snapshot.id, { repo })).removed, 1);
});

sourceTest("a near miss is refused before anything is made", { a: "a" }, async ({ dir, src, repo }) => {
  const wrong = { repo, passwordFile: "password.txt", to: `${dir}/b`, target: `${dir}/c` };
  const firstArguments = {
    backup: [[src]],
    init: [],
    restore: ["latest"],
    copy: [],
    snapshots: [],
    find: ["a"],
    diff: ["latest"],
    stats: [],
    forget: [["latest"]],
    tag: [["latest"]],
    rewrite: [[]],
    refresh: [],
    prune: [],
    verify: [],
    repair: [],
    unlock: [],
    listKeys: [],
    addKey: ["p"],
    removeKey: ["k"],
    exportKey: [],
    exportSnapshot: ["latest", `${dir}/d.zip`],
    unzip: [`${src}/a`],
    testZip: [`${src}/a`],
  };
  const refusal = { code: "usage", message: /passwordFile does not exist/ };
  for (const [name, args] of Object.entries(firstArguments)) {
    await assert.rejects(zipkeep[name](...args, wrong), refusal, name);
  }
  await assert.rejects(zipkeep.ls("latest", wrong).next(), refusal);
  await assert.rejects(cat("latest", "a", wrong).getReader().read(), refusal);
  for (
    const call of [
      () => backup([src]),
      () => backup([src], { repo, dryRun: "false" }),
      () => backup([src], { repo, time: "some day" }),
      () => forget([], { repo, keep: { last: 1, days: 30 } }),
      () => zipkeep.repair({ repo, dryRun: true }),
      () => forget([], { repo, keep: { last: 1 }, keepDaily: 7 }),
      () => restore("latest", { repo, target: dir, delete: true, excludes: ".env" }),
      () => restore("latest", { repo, target: dir, overwrite: "changed", paths: "" }),
      () => zipkeep.unzip(`${src}/a`, { target: dir, dryRun: true }),
      () => backup([src], { repo, stdinCommand: "pg_dump" }),
      () => zipkeep.runJobs({ name: "home" }),
      () => zipkeep.jobStatus({ max_age: 1 }),
    ]
  ) await assert.rejects(call(), { code: "usage", message: /option|empty string/ }, String(call));
  assert.deepEqual(fs.readdirSync(dir), ["src"]);
});

sourceTest("a child's output is saved although the child ends before its turn", { a: "a" }, async ({ src, repo }) => {
  // Making the key takes far longer than the child does.
  const options = { repo, password: "p" };
  await backup([src], { ...options, stdin: { name: "zz", data: spawn("echo", ["dump"]).stdout } });
  assert.equal(await new Response(cat("latest", "zz", options)).text(), "dump\n");
});
