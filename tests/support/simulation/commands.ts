// The steps of a history in which zipkeep runs. Each holds the outcome against the model, and keeps the books.
import { backup, copy, forget, prune, repair, restore, verify } from "../../../mod.ts";
import { assert } from "../assert.ts";
import { asItIs, assertWhole, namesIn, recordedIds, takeStock, wantedIn } from "./audit.ts";
import { LONGEST_LAG } from "./listings.ts";
import { edit, MISHAPS, someHost, someRepository } from "./mishaps.ts";
import { checkRestoreInPlace, diskHadContent, expectedSnapshot, isComplete, mustBeKept } from "./model.ts";
import { runProcess, someTrouble } from "./process.ts";
import { isWithinAny, readTexts } from "./trees.ts";
import { DISKS, JOBS } from "./world.ts";

const someJob = ({ dice, mainJob }) => dice.chance(0.75) ? mainJob : dice.pick(JOBS);
const seriesOf = (repo, host, job) =>
  [...repo.snapshots.values()].filter((one) => one.host === host && one.job === job && !one.lostRecord);

/** Runs a command with some trouble. `repo` is the one that it may change; `added` and `removed` are its records. */
async function run(world, host, repo, [name, ...details], command) {
  const trouble = world.isCalm ? {} : someTrouble(world.dice, host, name);
  const [before, firstChange] = [recordedIds(world, repo), world.journal.length];
  world.log(`${host.name}: ${name} ${repo.path} ${JSON.stringify(details)} ${JSON.stringify(trouble)}`);
  const outcome = await runProcess(world, host, trouble, (options) => command({ ...options, repo: repo.path }));
  const { met, result, error, isSuccess } = outcome;
  const after = recordedIds(world, repo);
  const changes = world.journal.slice(firstChange).filter(({ path }) => !path.includes("/locks/"));
  world.log(`    ${isSuccess ? "success" : error?.message ?? (result ? "problems" : "killed")}; met: ${[...met]}`);
  for (const { path, oldInfo } of changes) world.log(`    ${oldInfo ? "-" : "+"} ${path}`);
  world.count(`${name} ${isSuccess ? "succeeds" : "fails"}`);
  for (const kind of met) world.count(`${name} meets ${kind}`);
  // A tool that refused everything would keep every other promise.
  const isUndisturbed = [...met].every((kind) => kind.includes("clock"));
  if (isUndisturbed && !world.repositories.some(({ isDamaged }) => isDamaged) && error?.code !== "empty-source") {
    const mayHaveProblems = name === "backup" || name === "restore";
    assert.ok(mayHaveProblems ? result : isSuccess, `${name} failed for no reason: ${error?.message}`);
  }
  const added = after.filter((id) => !before.includes(id));
  const removed = before.filter((id) => !after.includes(id));
  if (name !== "forget") assert.ok(removed.length === 0, `${name} removed a record: ${removed}`);
  for (const id of added) if (repo.snapshots.has(id)) repo.snapshots.get(id).lostRecord = undefined;
  if (changes.some(({ path, oldInfo }) => oldInfo && path.includes("/volumes/"))) {
    const losses = await takeStock(world, repo);
    assert.ok(losses.length === 0, `${name} destroyed files: ${losses}`);
  }
  return { ...outcome, trouble, isUndisturbed, added, removed };
}

/** The snapshots that a run has no excuse for overlooking. */
function inSight(world, repo, { met, trouble }) {
  const isRecent = ({ arrived }) => met.has("a stale listing") && world.clock.time - arrived < LONGEST_LAG;
  const isListed = ({ lostRecord }) =>
    !trouble.empty?.includes("volumes") || (!lostRecord && !trouble.empty.includes("snapshots"));
  return wantedIn(repo).filter((snapshot) => !isRecent(snapshot) && isListed(snapshot));
}

async function enter(world, repo, facts) {
  const snapshot = {
    ...facts,
    arrived: world.clock.time,
    restorable: new Set(),
    lostRecord: undefined,
    isUnwanted: false,
  };
  repo.snapshots.set(snapshot.id, snapshot);
  repo.everHeld.add(snapshot.id);
  await takeStock(world, repo, [snapshot]);
  return snapshot;
}

async function backUp(world, host = someHost(world), job = someJob(world)) {
  const { dice, count, repositories: [repo] } = world;
  for (let edits = dice.below(3); edits > 0; edits--) world.log(edit(world, host));
  const how = { mode: dice.pick([undefined, undefined, undefined, "full", "files"]), allowEmpty: dice.chance(0.1) };
  const exclude = job.excludedEnding ? [`*${job.excludedEnding}`] : [];
  const expected = expectedSnapshot(job, readTexts(host.files, "/data"), host.unreadable);
  const series = seriesOf(repo, host, job);
  const outcome = await run(
    world,
    host,
    repo,
    ["backup", job.name, how],
    (options) => backup(job.sources, { ...options, ...how, exclude, tags: [`job:${job.name}`] }),
  );
  const { result, error, added, isSuccess, trouble, time } = outcome;
  const facts = { ...expected, host, time, mounted: new Set(host.mounted), hadWrongClock: !!trouble.yearsOff };
  if (result) {
    assert.deepEqual(added, [result.snapshot.id], "backup gave an id that it did not record");
    const named = result.problems.filter(({ kind }) => kind !== "damaged").map(({ path }) => `${job.base}/${path}`);
    assert.deepEqual(named.sort(), expected.gaps.toSorted(), "backup did not name just what was unreadable");
    if (named.length > 0) count("backup names what it could not read");
  }
  if (error?.code === "empty-source") count("backup refuses a missing disk");
  // With wrong clocks, or without a listing, nobody can tell which snapshot was the last.
  const knowsTheLast = !trouble.empty && ![...series, facts].some(({ hadWrongClock }) => hadWrongClock);
  if (isSuccess && !how.allowEmpty && knowsTheLast && series.every(({ restorable }) => restorable.size > 0)) {
    for (const disk of DISKS.filter((disk) => isWithinAny(disk, job.sources) && !host.mounted.has(disk))) {
      assert.ok(!diskHadContent(series, disk), `backup succeeded without a disk that had content: ${disk}`);
    }
  }
  for (const id of added) {
    const snapshot = await enter(world, repo, { ...facts, id });
    // Backup does not read old content, so it cannot know of a wrong bit before repair has found it.
    if (!repo.hasRot) await assertWhole(world, repo, [snapshot], "backup committed");
  }
}

function noteForgotten(repo, meant, { removed, isSuccess }) {
  for (const id of removed) repo.snapshots.delete(id);
  for (const snapshot of meant) {
    snapshot.isUnwanted = true;
    if (isSuccess && snapshot.lostRecord) repo.snapshots.delete(snapshot.id);
  }
}

async function forgetOne(
  world,
  repo = someRepository(world),
  snapshot = world.dice.pick([...repo.snapshots.values()]),
) {
  if (!snapshot) return;
  const { id } = snapshot;
  const outcome = await run(world, someHost(world), repo, ["forget", id], (options) => forget([id], options));
  assert.ok(outcome.removed.every((other) => other === id), `forget removed another snapshot: ${outcome.removed}`);
  if (outcome.isSuccess) assert.ok(!recordedIds(world, repo).includes(id), "forget succeeded, but left the snapshot");
  noteForgotten(repo, outcome.error ? [] : [snapshot], outcome);
}

async function forgetByPolicy(world) {
  const [{ dice, hosts, count }, repo] = [world, someRepository(world)];
  const keep = dice.pick([{ last: 1 }, { last: 1 }, { last: 2 }, { daily: 1 }, { daily: 2 }]);
  const filter = dice.pick([{}, {}, { host: dice.pick(hosts).name }, { tags: [`job:${world.mainJob.name}`] }]);
  const outcome = await run(
    world,
    someHost(world),
    repo,
    ["forget", keep, filter],
    (options) => forget([], { ...options, ...filter, keep }),
  );
  const dispensable = [];
  for (const [host, job] of hosts.flatMap((host) => JOBS.map((job) => [host, job]))) {
    const series = seriesOf(repo, host, job);
    const isChosen = (filter.host ?? host.name) === host.name && (!filter.tags || job === world.mainJob);
    const kept = isChosen
      ? mustBeKept(series, keep, outcome.time)
      : new Map(series.map((snapshot) => [snapshot, "outside the filter"]));
    for (const [{ id }, reason] of kept) {
      assert.ok(!outcome.removed.includes(id), `forget removed a snapshot that is ${reason}: ${id}`);
      if (outcome.isSuccess) count(`forget keeps what is ${reason}`);
    }
    const others = series.filter((snapshot) => !kept.has(snapshot));
    if (outcome.isSuccess && outcome.isUndisturbed && series.every(isComplete)) {
      assert.ok(others.every(({ id }) => outcome.removed.includes(id)), "forget succeeded, but kept too much");
    }
    dispensable.push(...others);
  }
  if (outcome.removed.length > 0) count("a policy forgets a snapshot");
  noteForgotten(repo, outcome.met.has("a kill") ? dispensable : [], outcome);
}

async function pruneRepository(world, host = someHost(world), repo = someRepository(world)) {
  const maxUnused = world.dice.pick([0, 0, 0.05]);
  const { result, error } = await run(
    world,
    host,
    repo,
    ["prune", { maxUnused }],
    (options) => prune({ ...options, maxUnused }),
  );
  if (result?.deletedVolumes) world.count(`prune deletes ${host.isOnNetwork ? "after the grace period" : "at once"}`);
  if (result?.repackedVolumes) world.count("prune repacks");
  if (result?.waiting) world.count("prune waits");
  if (error?.code === "damaged") world.count("prune refuses a damaged repository");
}

async function copyRepository(world) {
  const [source, target] = world.dice.chance(0.8) ? world.repositories : world.repositories.toReversed();
  const outcome = await run(
    world,
    someHost(world),
    target,
    ["copy", `from ${source.path}`],
    (options) => copy({ ...options, repo: source.path, to: target.path }),
  );
  for (const id of outcome.added) {
    assert.ok(source.snapshots.has(id), `copy made a snapshot that the source lacks: ${id}`);
    if (target.everHeld.has(id) && !target.snapshots.has(id)) world.count("copy brings back a forgotten snapshot");
    await enter(world, target, source.snapshots.get(id));
  }
  // What the source could not deliver is missing in the copy.
  if (!outcome.isSuccess && (source.isDamaged || outcome.met.size > 0)) target.isDamaged ||= outcome.added.length > 0;
  if (outcome.result?.healed) world.count("copy heals");
  if (outcome.isSuccess && !target.hasRot) {
    await assertWhole(world, target, inSight(world, source, outcome), "copy succeeded");
  }
}

async function repairRepository(world, repo = someRepository(world)) {
  const unread = () => namesIn(world, repo, "damaged").filter((name) => name.endsWith(".zip.unread"));
  const [unreadBefore, lost] = [unread(), wantedIn(repo).filter(({ lostRecord }) => lostRecord)];
  const outcome = await run(world, someHost(world), repo, ["repair"], repair);
  const { added, result, isSuccess, isUndisturbed } = outcome;
  for (const id of added.filter((id) => !repo.snapshots.has(id))) {
    // A listing that hides the mark of a forgotten run makes its record look lost. To bring it back errs on the safe side.
    assert.ok(!isUndisturbed, `repair revived a snapshot that was forgotten or never committed: ${id}`);
    await forget([id], { repo: repo.path, runtime: { ...asItIs(world, repo), files: world.server } });
  }
  if (lost.some(({ id }) => added.includes(id))) world.count("repair brings back a record");
  if (unread().length > unreadBefore.length) world.count("repair sets an unread volume aside");
  if (unread().length < unreadBefore.length) world.count("repair brings back an unread volume");
  repo.isDamaged ||= !isUndisturbed;
  if (result && isUndisturbed) {
    const undone = [...unread(), ...lost.map(({ id }) => id).filter((id) => !added.includes(id))];
    assert.ok(undone.length === 0, `repair did not bring back a volume or a record: ${undone}`);
    repo.hasRot = false;
    repo.isDamaged = !isSuccess;
  }
  if (isSuccess) await assertWhole(world, repo, inSight(world, repo, outcome), "repair said ok");
}

async function verifyRepository(world, repo = someRepository(world)) {
  const outcome = await run(world, someHost(world), repo, ["verify"], verify);
  if (outcome.isSuccess) await assertWhole(world, repo, inSight(world, repo, outcome), "verify said ok");
  if (outcome.result?.lostFiles.length && outcome.isUndisturbed) world.count("verify names lost files");
}

async function restoreInPlace(world) {
  const [{ dice }, host, repo] = [world, someHost(world), someRepository(world)];
  const snapshot = dice.pick(wantedIn(repo));
  if (!snapshot) return;
  for (let edits = dice.below(4); edits > 0; edits--) world.log(edit(world, host));
  const how = { target: snapshot.job.base, overwrite: "changed", delete: true, keepExcluded: dice.chance(0.5) };
  const before = readTexts(host.files, "/data");
  const { isSuccess } = await run(
    world,
    host,
    repo,
    ["restore", snapshot.id, how],
    (options) => restore(snapshot.id, { ...options, ...how }),
  );
  const after = readTexts(host.files, "/data");
  for (const fate of checkRestoreInPlace(snapshot, before, after, { ...how, mounted: host.mounted, isSuccess })) {
    world.count(fate === "deleted" ? "restore deletes" : `restore spares what is ${fate}`);
  }
}

/**
 * A backup relies on what only a forgotten snapshot had, and at once the other host prunes. Old listings are most
 * dangerous then, and chance alone seldom gives this order.
 */
async function pruneRightAfterBackup(world) {
  const { dice, clock, hosts, mainJob, repositories: [repo] } = world;
  const [host, other] = dice.chance(0.5) ? hosts : hosts.toReversed();
  world.log(edit(world, host));
  await backUp(world, host, mainJob);
  await forgetOne(world, repo, [...repo.snapshots.values()].at(-1));
  clock.time += LONGEST_LAG;
  if (dice.chance(0.4)) {
    await pruneRepository(world, other, repo);
    world.log(MISHAPS.wait(world));
  }
  await backUp(world, host, mainJob);
  await pruneRepository(world, other, repo);
}

export const COMMANDS = {
  backUp,
  pruneRightAfterBackup,
  forgetOne,
  forgetByPolicy,
  pruneRepository,
  copyRepository,
  repairRepository,
  verifyRepository,
  restoreInPlace,
};
