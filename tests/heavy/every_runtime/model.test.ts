import fs from "node:fs";
import fc from "fast-check";
import { test } from "node:test";
import { backup, restore, verify } from "../../../mod.ts";
import { assert } from "../../support/assert.ts";
import { readTree, seededBytes, withScratch } from "../../support/scratch.ts";

const path = fc.array(fc.constantFrom("a", "a.b", "a b", "é", ".zipkeep"), { minLength: 1, maxLength: 3 });
const step = fc.record({
  action: fc.constantFrom(
    "write",
    "write",
    "insert",
    "remove",
    "move",
    "folder",
    "symlink",
    "link",
    "chmod",
    "backup",
    "backup",
  ),
  path,
  pick: fc.nat(1000),
  size: fc.constantFrom(0, 1, 300, 300, 70_000, 1_300_000, 4_500_000),
  mode: fc.constantFrom(undefined, "full", "dedup", "files"),
  codec: fc.constantFrom("native", "native", "native", "fflate"),
});

/** Makes `parts` a free name, whatever lay on the way. */
function clear(src, parts) {
  let path = src;
  for (const part of parts) {
    if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) {
      fs.rmSync(path, { force: true });
      fs.mkdirSync(path);
    }
    path += `/${part}`;
  }
  fs.rmSync(path, { recursive: true, force: true });
  return path;
}

function edit(src, { action, path: parts, pick, size }) {
  const path = clear(src, action === "insert" || action === "chmod" ? ["unused"] : parts);
  const files = Object.entries(readTree(src)).filter(([, { type }]) => type === "file").map(([name]) =>
    `${src}/${name}`
  );
  const other = files[pick % files.length];
  if (action === "write") fs.writeFileSync(path, seededBytes(pick % 3, size).fill(65, 0, pick % 2 * size >> 1));
  else if (action === "folder") fs.mkdirSync(path);
  else if (action === "symlink") fs.symlinkSync(`nowhere${pick}`, path);
  else if (!other) return;
  else if (action === "move") fs.renameSync(other, path);
  else if (action === "link") fs.linkSync(other, path);
  else if (action === "chmod") fs.chmodSync(other, 0o600 | pick % 64);
  else if (action === "insert") {
    const old = fs.readFileSync(other);
    fs.writeFileSync(
      other,
      Buffer.concat([old.subarray(0, old.length >> 1), Buffer.from([pick]), old.subarray(old.length >> 1)]),
    );
  }
}

test("after random edits and backups, every snapshot restores as the model has it", { timeout: 240_000 }, async () => {
  const history = (steps) =>
    withScratch(async (dir) => {
      const [src, repo, model] = [`${dir}/src`, `${dir}/repo`, new Map()];
      fs.mkdirSync(src);
      for (const { mode, codec, ...change } of [...steps, { action: "backup" }]) {
        if (change.action !== "backup") edit(src, change);
        else model.set((await backup([src], { repo, mode, codec })).snapshot.id, readTree(src));
      }
      for (const [id, tree] of model) {
        // One target is new. The other holds the snapshot before, and must become the same.
        for (const target of [`${dir}/${id}`, `${dir}/reused`]) {
          assert.deepEqual((await restore(id, { repo, target, overwrite: "changed", delete: true })).problems, []);
          assert.deepEqual(readTree(`${target}/src`), tree);
        }
      }
      assert.equal((await verify({ repo })).ok, true);
    });
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 25, maxLength: 40 }), history), {
    seed: 20_260,
    numRuns: 8,
    endOnFailure: true,
  });
});
