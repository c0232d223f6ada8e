import fs from "node:fs";
import { test } from "node:test";
import { nativeRuntime } from "../../lib/runtime/detect.ts";
import { WorkerPool } from "../../lib/tasks/worker_pool.ts";
import { gatherRoots } from "../../lib/tree/walk/gather_roots.ts";
import { walk } from "../../lib/tree/walk/walk.ts";
import { walkOnThread } from "../../lib/tree/walk/walk_on_thread.ts";
import { assert } from "../support/assert.ts";
import { run } from "../support/programs.ts";
import { withScratch, writeTree } from "../support/scratch.ts";

test("a walk on a thread gives the entries, problems, warnings and landmarks of a walk on the calling one", () =>
  withScratch(async (dir) => {
    const many = Object.fromEntries(Array.from({ length: 600 }, (_, at) => [`many/${at}`, ""]));
    writeTree(`${dir}/real`, { ...many, "a.tmp": "", "big": "x".repeat(3 << 20), "avoided/a": "", "é\n": "text" });
    fs.symlinkSync("real", `${dir}/source`);
    fs.symlinkSync("nowhere", `${dir}/real/link`);
    fs.linkSync(`${dir}/real/é\n`, `${dir}/real/second name`);
    fs.writeFileSync(`${dir}/real/holes`, "");
    fs.truncateSync(`${dir}/real/holes`, 2 << 20);
    run(["mkfifo", `${dir}/real/pipe`]);
    const roots = await gatherRoots(nativeRuntime, [`${dir}/source`], {});
    const outcomeOf = async (batchesOf) => {
      const [problems, warnings, entries, landmarks] = [[], [], [], { links: [], mounts: [], leftOut: [] }];
      const filters = {
        exclude: ["*.tmp", "no/such"],
        onWarning: (text) => warnings.push(text),
        excludeLargerThan: 2 << 20,
        avoid: [`${dir}/real/avoided`],
      };
      for await (const batch of await batchesOf({ ...filters, landmarks, onProblem: (one) => problems.push(one) })) {
        for (const entry of batch) entries.push({ target: undefined, ...entry });
      }
      return { problems, warnings, entries, landmarks };
    };
    const pool = new WorkerPool(nativeRuntime, 2);
    const onThread = await outcomeOf((options) => walkOnThread(pool, roots, options)).finally(() => pool.close());
    assert.deepEqual(onThread, await outcomeOf((options) => [walk(nativeRuntime, roots, options)]));
    const { entries, problems, warnings, landmarks } = onThread;
    assert.match(warnings.join(), /^"no\/such" matched nothing/);
    assert.deepEqual([entries.length, problems.length, landmarks.links.length, landmarks.leftOut.length], [
      606,
      1,
      1,
      1,
    ]);
  }));
