import { backup, restore, snapshots } from "../../mod.ts";
import { assert } from "./assert.ts";
import { boot, readImage } from "./failing_disk.ts";
import { seededBytes } from "./scratch.ts";

const text = (seed, length) => seededBytes(seed, length).map((byte) => 97 + byte % 4);

/** The source on a given day. Snapshots are tagged with their day. */
export function treeOf(day, scale = 1) {
  return new Map([
    ["/src", null],
    ["/src/daily", seededBytes(day, 400 * scale)],
    ["/src/empty", new Uint8Array(0)],
    ["/src/same", text(99, 600 * scale)],
    ["/src/sub", null],
    ["/src/sub/slow", text(50 + (day >> 1), 500 * scale)],
  ]);
}

export const backupDay = (day, options) =>
  backup(["/src"], { repo: "/repo", tags: [String(day)], time: new Date(2020, 0, day), ...options });

/** The image of a repository with a snapshot of each day. */
export async function historyOf(days, scale, options = {}) {
  let image = new Map();
  for (const day of days) {
    const runtime = boot(new Map([...image, ...treeOf(day, scale)]));
    await backupDay(day, { ...options, runtime });
    image = readImage(runtime, "/repo");
  }
  return image;
}

/** What `change` makes of the repository in `image`. */
export async function changed(image, change) {
  const runtime = boot(image);
  await change(runtime);
  return readImage(runtime, "/repo");
}

let targets = 0;

export async function restoreDay(runtime, id, options = {}) {
  const target = `/out${++targets}`;
  const { problems } = await restore(id, { repo: "/repo", runtime, target, ...options });
  const tree = [...readImage(runtime, target)].slice(1).map(([path, bytes]) => [path.slice(target.length), bytes]);
  return { problems, tree: new Map(tree) };
}

/** Restores every snapshot, and returns their days. */
export async function assertAllRestore(runtime, scale, options = {}) {
  const all = await snapshots({ repo: "/repo", runtime, ...options });
  for (const { id, tags } of all) {
    assert.deepEqual(await restoreDay(runtime, id, options), { problems: [], tree: treeOf(Number(tags[0]), scale) });
  }
  return all.map(({ tags }) => Number(tags[0]));
}
