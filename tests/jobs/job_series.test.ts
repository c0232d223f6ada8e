import fs from "node:fs";
import { diff, forget, ls, runJobs, snapshots } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { failuresOf, idsIn, JOB, jobTest } from "../support/jobs.ts";
import { readTree, writeTree } from "../support/scratch.ts";

const jobOf = (lines) => `[jobs.home]\nrepo = "repo"\nkeep = { last = 1 }\n${lines}\n`;

async function runWithLog(run, options = {}) {
  const log = [];
  const [result] = await run({ ...options, onEvent: ({ level, message }) => log.push(`${level} ${message}`) });
  return { ...result, log: log.join("\n"), id: result.backup?.snapshot?.id };
}

async function filesIn(repo) {
  const found = [];
  for await (const { path, type } of ls("latest", { repo })) if (type === "file") found.push(path);
  return found;
}

jobTest("a job stays one series when its mount path moves", jobOf('sources = ["${SNAP}/home"]'), async (t) => {
  let last;
  for (const night of ["mon", "tue"]) {
    writeTree(t.dir, { [`${t.env.SNAP = night}/home/f`]: night });
    last = await runWithLog(t.run);
    assert.doesNotMatch(last.log, /no longer saves/);
  }
  assert.deepEqual(await idsIn(t.repo), [last.id]);
  fs.mkdirSync(`${t.dir}/${t.env.SNAP = "wed"}/home`, { recursive: true });
  assert.deepEqual(failuresOf(await runWithLog(t.run)), ["backup empty-source"]);
  t.env.SNAP = "";
  assert.equal((await t.status())[0].snapshot.id, last.id);
});

jobTest("a job says when a source leaves it", jobOf('sources = ["src", "home"]'), async (t) => {
  t.write("home/f", "1");
  await t.run();
  t.write("zipkeep.toml", jobOf('sources = ["src"]'));
  assert.match((await runWithLog(t.run)).log, /warning the job no longer saves \S+\/home,/);
  assert.doesNotMatch((await runWithLog(t.run)).log, /warning/);
});

jobTest("jobs of one name in two configs, or for two users, never forget each other", undefined, async (t) => {
  writeTree(t.dir, { "ann/docs/f": "1", "bob/docs/f": "2" });
  for (const user of ["ann", "bob"]) t.write(`${user}.toml`, jobOf(`sources = ["${user}/docs"]`));
  t.write("all.toml", jobOf('sources = ["~/docs"]\nhost = "shared"'));
  let ids;
  for (let night = 0; night < 2; night++) {
    ids = [];
    for (const user of ["ann", "bob"]) {
      t.env.HOME = `${t.dir}/${user}`;
      for (const config of [`${user}.toml`, "all.toml"]) ids.push((await runWithLog(t.run, { config })).id);
    }
  }
  assert.deepEqual(await idsIn(t.repo), ids);
  assert.equal((await t.status({ config: "ann.toml" }))[0].snapshot.id, ids[0]);
  const [ann, bob] = [(await t.status({ config: "ann.toml" }))[0], (await t.status({ config: "bob.toml" }))[0]];
  assert.deepEqual([ann.unzip.snapshot.id, bob.unzip.snapshot.id], [ids[0], ids[2]]);
  fs.renameSync(`${t.dir}/ann.toml`, `${t.dir}/moved.toml`);
  const moved = await runWithLog(t.run, { config: "moved.toml" });
  assert.deepEqual(await idsIn(t.repo), [...ids.slice(1), moved.id]);
});

jobTest("a job's sources take globs and lists", undefined, async (t) => {
  writeTree(t.dir, {
    "u/ann/docs/a": "",
    "u/.eve/docs/e": "",
    "u/bob/docs/b": "",
    "u/cy/x": "",
    "[1]/f": "",
    "1/g": "",
  });
  const saved = async (lines) => {
    t.write("zipkeep.toml", jobOf(`keep_paths = true\n${lines}`));
    assert.deepEqual(failuresOf(await runWithLog(t.run)), []);
    return await filesIn(t.repo);
  };
  assert.deepEqual(await saved(`sources = ["u/*/docs", "[1]"]\nexclude = ["${t.dir}/u/bob/docs"]`), [
    "[1]/f",
    "u/.eve/docs/e",
    "u/ann/docs/a",
  ]);
  assert.deepEqual(await saved('sources = ["u/*/docs"]\nexclude = ["bob", ".eve"]'), ["u/ann/docs/a"]);
  assert.deepEqual(await saved('sources = ["u/**/[bx]"]'), ["u/bob/docs/b", "u/cy/x"]);
  assert.deepEqual(await saved('sources = ["[rs]*"]'), ["src/a"]);
  t.write("list", "u/cy/x\n");
  assert.deepEqual(await saved('files_from = "list"'), ["u/cy/x"]);
  assert.equal((await idsIn(t.repo)).length, 1);
  t.write("zipkeep.toml", jobOf('sources = ["src", "u/*/photos"]'));
  assert.match((await runWithLog(t.run)).log, /backup failed: the source "u\/\*\/photos" matches nothing/);
});

jobTest("a job whose host name keeps changing is told to set it", JOB, async (t) => {
  const warns = async (name, config) => {
    const runtime = { ...t.runtime, host: { ...t.runtime.host, hostname: () => name } };
    return /warning .*host = /.test((await runWithLog(t.run, { runtime, config })).log);
  };
  const seen = [];
  for (const name of ["a", "b", "c", "a", "d"]) seen.push(await warns(name));
  assert.deepEqual(seen, [false, false, true, false, false]);
  t.write("docker.toml", JOB.replace("home", "docker"));
  assert.deepEqual([await warns("3f9a61c07be2", "docker.toml"), await warns("77be2d8453f9", "docker.toml")], [
    false,
    true,
  ]);
});

jobTest("a job runs without a home, and still knows a missing disk", JOB, async (t) => {
  const homeFolder = () => assert.fail("there is no home");
  const runtime = { ...t.runtime, host: { ...t.runtime.host, homeFolder } };
  assert.equal((await runJobs({ runtime }))[0].status, "ok");
  fs.rmSync(t.repo, { recursive: true });
  assert.deepEqual(failuresOf((await runJobs({ runtime }))[0]), ["backup no-repository"]);
  t.write("zipkeep.toml", JOB.replace("src", "~/docs"));
  assert.match((await runJobs({ runtime }))[0].failures[0].message, /this user has no home/);
});

jobTest("a dry run tells what the real one does, and does none of it", jobOf('sources = ["src"]'), async (t) => {
  await t.run({ dryRun: true });
  assert.equal(fs.existsSync(t.repo), false);
  const first = await runWithLog(t.run);
  t.write(
    "zipkeep.toml",
    jobOf('sources = ["src"]\ncopy = "second"\nhooks.before = "touch ran"\nhooks.after = "touch ran"'),
  );
  t.write("src/b", "new");
  const before = readTree(t.repo);
  const { log, status } = await runWithLog(t.run, { dryRun: true });
  assert.equal(status, "ok");
  assert.match(log, new RegExp(`new +src/b\n.*1 new.*\ninfo would forget ${first.id}`));
  assert.deepEqual(readTree(t.repo), before);
  assert.deepEqual(["ran", "second"].filter((name) => fs.existsSync(`${t.dir}/${name}`)), []);
});

jobTest(
  "a job that skips an unchanged run is not overdue for it",
  `${JOB}skip_if_unchanged = true\nrehash = true\n`,
  async (t) => {
    await t.save({ tags: ["job:home"], time: new Date("2020-01-01") });
    assert.equal((await t.status({ maxAge: 3_600_000 }))[0].status, "overdue");
    const { backup: { skipped, files } } = await runWithLog(t.run);
    assert.deepEqual([skipped, files.read, (await snapshots({ repo: t.repo })).length], [true, 1, 1]);
    assert.equal((await t.status({ maxAge: 3_600_000 }))[0].status, "ok");
  },
);

const TWO_JOBS = `repo = "\${PLACE}"\nenv_file = "env"\n[jobs.home]\nsources = ["src"]\ncopy = "second"
[jobs.db]\nstdin_command = "echo x"\nstdin_name = "db.sql"\n`;

jobTest("commands take their repository from the config", TWO_JOBS, async (t) => {
  t.write("env", "PLACE=repo\n");
  await t.run();
  const says = (words, env) => {
    const { stdout, stderr } = t.cli(words, env);
    return stdout + stderr;
  };
  assert.equal(says("ls --job home"), "src\nsrc/a\n");
  assert.equal(says("cat latest src/a --config zipkeep.toml", { ZIPKEEP_REPO: "elsewhere" }), "first");
  assert.match(says("snapshots", { ZIPKEEP_REPO: "elsewhere" }), /no repository at \S+elsewhere/);
  assert.equal(says("ls --config zipkeep.toml --repo second"), "src\nsrc/a\n");
  t.write("zipkeep.toml", `${TWO_JOBS}repo = "other"\n`);
  assert.match(says("prune"), /choose one of home, db with --job/);
  fs.rmSync(t.repo, { recursive: true });
  assert.match(says("backup src --job home"), /there was one before/);
});

jobTest("a job's patterns start from its config, wherever it is run", undefined, async (t) => {
  writeTree(t.dir, { "src/b": "", "src/c": "", "etc/z.toml": jobOf('sources = ["../src"]\nexclude = ["../*/b"]') });
  await t.run({ config: "etc/z.toml" });
  assert.deepEqual(await filesIn(`${t.dir}/etc/repo`), ["src/a", "src/c"]);
});

jobTest("a job that is run for several folders in turn keeps each", undefined, async (t) => {
  writeTree(t.dir, { "a/f": "1", "b/f": "2" });
  t.write("zipkeep.toml", jobOf('sources = ["${SITE}"]').replace("last = 1", "last = 2"));
  const ids = [];
  for (t.env.SITE of ["a", "b", "a", "b", "a", "b", "b", "b"]) ids.push((await runWithLog(t.run)).id);
  assert.deepEqual(await idsIn(t.repo), [ids[2], ids[4], ids[6], ids[7]]);
});

jobTest("a match of a glob keeps its name, whatever else matches", jobOf('sources = ["u/*/docs"]'), async (t) => {
  writeTree(t.dir, { "u/ann/docs/n": "" });
  await t.run();
  assert.deepEqual(await filesIn(t.repo), ["ann/docs/n"]);
});

jobTest("a glob's match behind a link that leads nowhere fails the job", jobOf('sources = ["u/*/docs"]'), async (t) => {
  writeTree(t.dir, { "u/ann/docs/a": "", "u/bob/docs/b": "", "disk/cy/docs/c": "" });
  fs.symlinkSync("../disk/cy", `${t.dir}/u/cy`);
  await t.run();
  fs.rmSync(`${t.dir}/u/bob`, { recursive: true });
  assert.doesNotMatch((await runWithLog(t.run)).log, /warning|failed/);
  fs.renameSync(`${t.dir}/disk`, `${t.dir}/off`);
  assert.equal((await runWithLog(t.run, { dryRun: true })).status, "failed");
  assert.match((await runWithLog(t.run)).log, /backup failed: .*u\/cy is a link that leads nowhere/);
});

jobTest(
  "diff applies a job's filters to the disk",
  `${JOB}exclude = ["./build"]\nfollow_symlinks = true\n`,
  async (t) => {
    writeTree(t.dir, { "src/build/o": "", "far/e": "" });
    fs.symlinkSync("../far", `${t.src}/l`);
    await t.run();
    const changed = async (job) => (await diff("latest", { repo: t.repo, job })).changes.map(({ path }) => path);
    assert.deepEqual([await changed("home"), await changed()], [[], ["src/build", "src/build/o"]]);
  },
);

jobTest(
  "taking turns is noticed although the first snapshot was forgotten, and an edit is none",
  undefined,
  async (t) => {
    writeTree(t.dir, { "a/f": "1", "b/f": "2", "c/f": "3" });
    t.write("zipkeep.toml", jobOf('sources = ["${SITE}", "src"]'));
    const ids = [];
    for (t.env.SITE of "abcabc") ids.push((await runWithLog(t.run)).id);
    assert.deepEqual(await idsIn(t.repo), ids.slice(3));
    t.env.SITE = "a";
    assert.equal((await t.status())[0].snapshot.id, ids[3]);
    assert.deepEqual(await idsIn(t.repo, { job: "home (2)" }), [ids[3]]);
    for (const source of "aba") {
      t.write("zipkeep.toml", jobOf(`sources = ["${source}"]`).replace("home", "edited"));
      await t.run();
    }
    assert.equal((await idsIn(t.repo, { job: "edited" })).length, 1);
  },
);

jobTest(
  "another config's job is its own even with the same sources, and a copy of the config is not",
  undefined,
  async (t) => {
    const configOf = (word) => jobOf(`stdin_command = "echo ${word}"\nstdin_name = "dump.sql"`);
    for (const word of "ab") t.write(`${word}.toml`, configOf(word));
    const first = await runWithLog(t.run, { config: "a.toml" });
    assert.equal((await t.status({ config: "b.toml" }))[0].status, "never");
    assert.match(t.cli("ls --config b.toml --job home").stderr, /0 snapshots of job home/);
    const second = await runWithLog(t.run, { config: "b.toml" });
    assert.equal(t.cli("cat latest dump.sql --config a.toml --job home").stdout, "a\n");
    assert.equal((await forget([], { repo: t.repo, keep: { last: 1 } })).removed, 0);
    t.write("copy.toml", configOf("a"));
    const third = await runWithLog(t.run, { config: "copy.toml" });
    assert.deepEqual(await idsIn(t.repo), [second.id, third.id]);
    assert.equal(third.backup.snapshot.parent, first.id);
  },
);

jobTest(
  "a match that is excluded may lose its disk",
  jobOf('sources = ["u/*/docs"]\nexclude = ["u/cy"]'),
  async (t) => {
    writeTree(t.dir, { "u/ann/docs/a": "", "disk/docs/c": "" });
    fs.symlinkSync("../disk", `${t.dir}/u/cy`);
    await t.run();
    fs.renameSync(`${t.dir}/disk`, `${t.dir}/off`);
    assert.doesNotMatch((await runWithLog(t.run)).log, /failed|no longer/);
  },
);
