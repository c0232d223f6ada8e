import { test } from "node:test";
import { exportKey, forget, prune, refresh, repair, snapshots, verify } from "../../../mod.ts";
import { assert } from "../../support/assert.ts";
import { injectEveryFault, repositoryScenario } from "../../support/every_fault.ts";
import { boot } from "../../support/failing_disk.ts";
import { backupDay, changed, historyOf, restoreDay, treeOf } from "../../support/history.ts";

const SCALE = 10;
const repo = "/repo";
const LONG = { timeout: 900_000 };

/** The identity opens the repository without the cost of scrypt. */
async function start(days, scale, encrypted) {
  if (!encrypted) return { image: await historyOf(days, scale), secret: {} };
  const image = await historyOf(days, scale, { password: "p" });
  return { image, secret: { password: await exportKey({ repo, runtime: boot(image), password: "p" }) } };
}

const scenarios = {
  "first backup": () => ({ image: treeOf(1, SCALE), run: (runtime) => backupDay(1, { runtime }), kept: [], end: [1] }),
  async "backup"(encrypted) {
    const { image, secret } = await start([1, 2], SCALE, encrypted);
    const run = (runtime) => backupDay(3, { runtime, ...secret });
    return { image: new Map([...image, ...treeOf(3, SCALE)]), secret, run, kept: [1, 2], end: [1, 2, 3] };
  },
  async "backup that is skipped"() {
    // The simulated disk gives its files new times whenever it starts.
    const run = (runtime) => {
      for (const path of treeOf(2).keys()) runtime.files.setMtime(path, "1");
      return backupDay(2, { runtime, skipIfUnchanged: true });
    };
    const image = await changed(new Map([...await historyOf([1], SCALE), ...treeOf(2, SCALE)]), run);
    for (const [path, bytes] of treeOf(2, SCALE)) image.set(path, bytes);
    assert.ok((await run(boot(image))).skipped);
    return { image, run, kept: [1, 2], end: [1, 2] };
  },
  async "forget"() {
    const run = (runtime) => forget([], { repo, runtime, keep: { last: 2 } });
    return { image: await historyOf([1, 2, 3, 4], SCALE), run, kept: [3, 4], end: [3, 4] };
  },
  async "prune"(encrypted) {
    const { image: full, secret } = await start([1, 2, 3], SCALE, encrypted);
    // Without a list, what stays is repacked. Prunes that renew one are in list_faults.test.ts.
    const image = await changed(full, async (runtime) => {
      await forget([], { repo, runtime, ...secret, keep: { last: 1 } });
      await refresh({ repo, runtime, ...secret, remove: true });
    });
    const run = (runtime) => prune({ repo, runtime, ...secret, maxUnused: 0, unzipAge: false });
    const { deletedVolumes, repackedVolumes } = await run(boot(image));
    assert.ok(deletedVolumes > 0 && repackedVolumes > 1);
    return { image, secret, run, kept: [3], end: [3] };
  },
  async "repair"() {
    const image = await historyOf([1, 2, 3], SCALE);
    const [first, , third] = await snapshots({ repo, runtime: boot(image) });
    const volume = `/repo/volumes/${first.volumes[0]}`;
    image.set(volume, image.get(volume).subarray(0, -900));
    image.delete(`/repo/snapshots/${third.id}.json`);
    return { image, run: (runtime) => repair({ repo, runtime }), end: [1, 2, 3] };
  },
};

for (const [name, encrypted] of [...Object.keys(scenarios).map((name) => [name]), ["backup", true], ["prune", true]]) {
  const title = `${encrypted ? "encrypted " : ""}${name}`;
  test(`${title} loses nothing, whichever call to the disk fails`, LONG, async () => {
    const scenario = await scenarios[name](encrypted);
    await injectEveryFault(title, {
      ...repositoryScenario(scenario, SCALE),
      ...encrypted && { faults: ["power cut"] },
    });
  });
}

for (const encrypted of [false, true]) {
  test(`a flipped bit is found and restores nothing wrong${encrypted ? ", with encryption" : ""}`, LONG, async () => {
    const { image, secret } = await start([1, 2], 1, encrypted);
    const all = await snapshots({ repo, runtime: boot(image), ...secret });
    assert.equal(all.length, 2);
    let flips = 0;
    for (const [path, bytes] of [...image].filter(([path]) => /\/(volumes|snapshots)\/./.test(path))) {
      for (let at = 0; at < bytes.length; at += encrypted ? 23 : 1, flips++) {
        const runtime = boot(new Map([...image, [path, bytes.with(at, bytes[at] ^ 1 << (at * 5 + flips) % 8)]]));
        assert.ok(!(await verify({ repo, runtime, ...secret })).ok, `${path} at ${at}`);
        for (const { id, tags } of all) {
          const result = await restoreDay(runtime, id, secret).catch((error) => assert.equal(error.code, "damaged"));
          const right = treeOf(Number(tags[0]));
          for (const [name, content] of result?.tree ?? []) assert.deepEqual(content, right.get(name));
          if (result && result.tree.size < right.size) assert.ok(result.problems.length > 0);
        }
      }
    }
    console.log(`${encrypted ? "encrypted" : "plain"}: ${flips} flipped bits`);
  });
}
