import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import { backup, prune, repair, snapshots, verify } from "../../../mod.ts";
import { pruneRepository } from "../../../lib/maintenance/prune/prune.ts";
import { withRepository } from "../../../lib/repository/repository.ts";
import { assert } from "../../support/assert.ts";
import { run, zipkeep } from "../../support/programs.ts";
import { firstReleaseTest, hashesIn } from "../../support/released.ts";
import { seededText } from "../../support/zip_tools.ts";

const FILES = { notes: seededText(1, 30_000), other: "other" };

function backUpThrice({ src, repo, old }) {
  for (const night of "123") {
    fs.appendFileSync(`${src}/notes`, night);
    assert.equal(old("backup", src, "-r", repo).code, 0);
  }
}

firstReleaseTest("reading changes nothing, and the first release can go on after a plain backup", FILES, async (t) => {
  const { dir, src, repo, old } = t;
  backUpThrice(t);
  const before = hashesIn(repo);
  for (
    const words of [
      ["snapshots"],
      ["stats"],
      ["status"],
      ["verify"],
      ["restore", "latest", "--target", `${dir}/out`],
      ["copy", "--to", `${dir}/second`],
      ["prune", "--dry-run"],
      ["refresh", "--dry-run"],
      ["rewrite", "-x", "other", "--dry-run"],
    ]
  ) assert.deepEqual([words, zipkeep([...words, "-r", repo]).code, hashesIn(repo)], [words, 0, before]);
  await backup([src], { repo });
  assert.equal(zipkeep(["forget", "latest~1", "-r", repo]).code, 0);
  assert.deepEqual([old("prune", "-r", repo).code, old("verify", "-r", repo).code], [0, 0]);
});

for (
  const words of [["refresh"], ["prune"], ["tag", "latest", "--add", "x"], ["rewrite", "-x", "other"], [
    "backup",
    "--mode",
    "full",
  ]]
) {
  firstReleaseTest(`${words[0]} upgrades format 1 and says so, and the first release then refuses it`, FILES, (t) => {
    const { src, repo, old } = t;
    backUpThrice(t);
    const before = hashesIn(repo);
    const { code, stderr } = zipkeep([...words, ...words[0] === "backup" ? [src] : [], "-r", repo]);
    assert.deepEqual([code, /upgraded from format 1 to format 2/.test(stderr)], [0, true]);
    const after = hashesIn(repo);
    const changed = Object.keys(before).filter((path) => path in after && after[path] !== before[path]);
    assert.deepEqual(changed, ["README.txt", "config.json", "recover.py"]);
    for (const command of [["prune"], ["repair"], ["forget", "latest"], ["backup", src]]) {
      const refusal = old(...command, "-r", repo);
      assert.deepEqual([refusal.code > 0, /has format 2/.test(refusal.stderr), hashesIn(repo)], [true, true, after]);
    }
  });
}

firstReleaseTest("a prune of the first release that was waiting for the lock deletes nothing", FILES, async (t) => {
  const { repo, old } = t;
  backUpThrice(t);
  let waiting;
  await withRepository({ repo }, (opened) => {
    // The old prune starts while the new one holds the lock, and has not upgraded the repository yet.
    const list = async (folder) => {
      if (folder === "unzip" && !waiting) {
        const [program, ...args] = old.command;
        waiting = once(spawn(program, [...args, "prune", "-r", repo, "--wait", "1m", "--max-unused", "0%"]), "exit");
        await setTimeout(3000);
      }
      return await opened.storage.list(folder);
    };
    const storage = new Proxy(opened.storage, {
      get: (own, key) => key === "list" ? list : own[key]?.bind?.(own) ?? own[key],
    });
    return pruneRepository({ ...opened, storage }, { repo });
  });
  const after = hashesIn(`${repo}/volumes`);
  assert.deepEqual([(await waiting)[0], hashesIn(`${repo}/volumes`), (await verify({ repo })).ok], [1, after, true]);
});

firstReleaseTest("repair puts back the packs that the first release took for damaged", FILES, async (t) => {
  const { repo, old } = t;
  backUpThrice(t);
  assert.ok((await prune({ repo, maxUnused: 0 })).packedBlobs > 0);
  fs.rmSync(`${repo}/config.json`);
  old("repair", "-r", repo);
  assert.deepEqual([(await verify({ repo })).ok, fs.readdirSync(`${repo}/damaged`).length > 0], [false, true]);
  assert.deepEqual([(await repair({ repo })).ok, fs.readdirSync(`${repo}/damaged`)], [true, []]);
  assert.match(old("prune", "-r", repo).stderr, /has format 2/);
});

firstReleaseTest("a lost config comes back in the format that the repository has", FILES, async (t) => {
  const { repo, old } = t;
  backUpThrice(t);
  for (const code of [0, 1]) {
    fs.rmSync(`${repo}/config.json`);
    const { stderr } = zipkeep(["repair", "-r", repo]);
    assert.deepEqual([Math.sign(old("snapshots", "-r", repo).code), /has format 2/.test(stderr)], [code, code > 0]);
    await prune({ repo });
  }
});

firstReleaseTest("what the first release kept apart stays apart, and is thinned out as before", FILES, async (t) => {
  const { dir, repo, old } = t;
  for (const folder of ["x", "y", "z"]) fs.cpSync(t.src, `${dir}/${folder}`, { recursive: true });
  const configOf = (sources) => `repo = "repo"\nkeep.last = 1\n[jobs.site]\nsources = ${sources}\n`;
  fs.writeFileSync(`${dir}/sites.toml`, configOf('["${SITE}", "src"]'));
  fs.writeFileSync(`${dir}/other.toml`, configOf('["z"]'));
  const night = (start) => {
    for (const [config, SITE] of [["sites", "x"], ["sites", "y"], ["other", ""]]) {
      const { code, stderr } = start(["run", "--config", `${dir}/${config}.toml`], { env: { SITE } });
      assert.equal(code, 0, stderr);
    }
  };
  night((args, options) => run([...old.command, ...args], options));
  for (let count = 0; count < 2; count++) {
    night(zipkeep);
    const kept = (await snapshots({ repo })).map(({ sources, seriesNumber }) => [sources[0].at(-1), seriesNumber]);
    assert.deepEqual(kept, [["x", undefined], ["y", 2], ["z", 3]]);
  }
});
