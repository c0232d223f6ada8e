// A seeded history: two hosts back up, forget, prune, copy, repair and restore while things go wrong around them.
import { init } from "../../../mod.ts";
import { assert } from "../assert.ts";
import { takeStock } from "./audit.ts";
import { COMMANDS } from "./commands.ts";
import { createDice } from "./dice.ts";
import { MINUTE, withFakeGlobals } from "./fake_globals.ts";
import { MISHAPS } from "./mishaps.ts";
import { runProcess } from "./process.ts";
import { createWorld } from "./world.ts";

const STEPS = 32;
const WEIGHTS = {
  backUp: 11,
  forgetOne: 1,
  forgetByPolicy: 5,
  pruneRepository: 3,
  pruneRightAfterBackup: 3,
  copyRepository: 3,
  repairRepository: 3,
  verifyRepository: 2,
  restoreInPlace: 5,
  changeAccess: 3,
  plugOrUnplug: 2,
  wait: 4,
  loseRecord: 1,
  damageVolume: 2,
};

/** `hurt` are the runs whose manifest volume was damaged, and `hasRot` tells of a wrong bit that repair has not seen. */
const emptyBooks = (path) => (
  { path, snapshots: new Map(), everHeld: new Set(), hurt: new Set(), isDamaged: false, hasRot: false }
);

async function play(world) {
  const { dice, clock, hosts, repositories, log } = world;
  log(`the repositories are on ${hosts[0].isOnNetwork ? "a network mount" : "a local disk"}`);
  for (const { path } of repositories) {
    await runProcess(world, hosts[0], {}, (options) => init({ ...options, repo: path }));
  }
  // Damage excuses failures and stops prune, so half of the histories go without.
  const weights = dice.chance(0.5) ? WEIGHTS : { ...WEIGHTS, loseRecord: 0, damageVolume: 0 };
  for (let step = 0; step < STEPS; step++) {
    clock.time += MINUTE;
    const name = dice.weighted(weights);
    log(await (COMMANDS[name] ?? MISHAPS[name])(world));
  }
  world.isCalm = true;
  for (const repo of repositories) {
    clock.time += MINUTE;
    if (repo.isDamaged) await COMMANDS.repairRepository(world, repo);
    await COMMANDS.verifyRepository(world, repo);
    const losses = await takeStock(world, repo);
    assert.ok(losses.length === 0, `files are lost in the end: ${losses}`);
  }
}

/** Throws if a promise is broken. It adds to `counts` how often each kind of event occurred. */
export function runHistory(seed, counts) {
  const lines = [];
  return withFakeGlobals(seed, (clock) =>
    play({
      ...createWorld(createDice(seed), clock),
      repositories: ["/server/main", "/server/second"].map(emptyBooks),
      log: (line) => line && lines.push(line),
      count: (event) => counts.set(event, (counts.get(event) ?? 0) + 1),
    })).catch((cause) => {
      throw new Error(`seed ${seed}: ${cause.message}\n${lines.join("\n")}`, { cause });
    });
}
