// What the user was promised, as functions of plain data. None of it may be derived from the code under test.
import { assert } from "../assert.ts";
import { MINUTE } from "./fake_globals.ts";
import { assertSameTree, filesOf, filterTree, isWithin, isWithinAny } from "./trees.ts";

const isExcluded = ({ excludedEnding }, path) =>
  excludedEnding !== undefined && path.split("/").some((name) => name.endsWith(excludedEnding));

export const isComplete = ({ gaps }) => gaps.length === 0;

/** What a backup of `job` has to hold: in `tree` all that was readable, and in `gaps` the paths that were not. */
export function expectedSnapshot(job, disk, unreadable) {
  const wanted = filterTree(disk, (path) => isWithinAny(path, job.sources) && !isExcluded(job, path));
  const blocked = [...unreadable].filter((path) => wanted.has(path));
  const gaps = blocked.filter((path) => !blocked.some((other) => other !== path && isWithin(path, other)));
  return { job, gaps, tree: filterTree(wanted, (path) => !isWithinAny(path, gaps)) };
}

/** Whether the last snapshot that could look at the mount point found the disk there, with files. */
export function diskHadContent(series, disk) {
  const last = series.toSorted((a, b) => a.time - b.time).findLast(({ gaps }) => !isWithinAny(disk, gaps));
  return last !== undefined && last.mounted.has(disk) && filesOf(last.tree).some((path) => isWithin(path, disk));
}

/** The snapshots of one series that no policy `keep` may forget at the time `now`, each with the reason. */
export function mustBeKept(series, keep, now) {
  const kept = new Map();
  const past = series.filter(({ time }) => time <= now + 10 * MINUTE).sort((a, b) => b.time - a.time);
  const add = (snapshot, reason) => snapshot && !kept.has(snapshot) && kept.set(snapshot, reason);
  for (const snapshot of series) if (!past.includes(snapshot)) add(snapshot, "dated in the future");
  for (const snapshot of past.slice(0, keep.last ?? 0)) add(snapshot, "among the last");
  const dayOf = ({ time }) => new Date(time).toDateString();
  for (const day of [...new Set(past.map(dayOf))].slice(0, keep.daily ?? 0)) {
    const ofThatDay = past.filter((snapshot) => dayOf(snapshot) === day);
    add(ofThatDay[0], "the newest of its day");
    add(ofThatDay.find(isComplete), "the newest complete one of its day");
  }
  add(past.find(isComplete), "the newest complete one");
  for (const path of new Set(past.flatMap(({ tree }) => filesOf(tree)))) {
    const lastToLook = past.find(({ gaps }) => !isWithinAny(path, gaps));
    if (lastToLook?.restorable.has(path)) add(lastToLook, "the last good copy of what is now unreadable");
  }
  return kept;
}

/**
 * Checks what a restore with `delete` made of a host's disk, whether it succeeded, failed or was killed. Returns what
 * became of the paths that the snapshot lacks: "deleted", or the reason for which they had to stay.
 */
export function checkRestoreInPlace(snapshot, before, after, { mounted, keepExcluded, isSuccess }) {
  const { job, tree, gaps } = snapshot;
  const isFolderInTheWay = (path) => tree.get(path) !== null && before.get(path) === null;
  const replaced = [...tree.keys()].filter(isFolderInTheWay);
  // A file can take the place of a folder only once that is deleted, so it does not have to be there first.
  const hasFailed = [...tree].some(([path, text]) => after.get(path) !== text && !replaced.includes(path));
  const otherMounts = [...mounted].filter((disk) => !job.sources.includes(disk));
  const reasonToStay = (path) =>
    !isWithinAny(path, job.sources)
      ? "outside the sources"
      : isWithinAny(path, otherMounts)
      ? "on another mount"
      : keepExcluded && isExcluded(job, path)
      ? "excluded"
      : !isComplete(snapshot)
      ? "missing from an incomplete snapshot"
      : hasFailed
      ? "beside a failure"
      : undefined;

  const fates = new Set();
  const extras = [...before.keys()].filter((path) => !tree.has(path) && !gaps.includes(path) && !isDraft(path));
  for (const path of extras) {
    const reason = reasonToStay(path);
    if (reason) assert.ok(after.get(path) === before.get(path), `restore deleted what is ${reason}: ${path}`);
    if (reason || !after.has(path)) fates.add(reason ?? "deleted");
  }
  for (const path of filesOf(after).filter((path) => !isDraft(path))) {
    assert.ok([before.get(path), tree.get(path)].includes(after.get(path)), `restore wrote wrong content: ${path}`);
  }
  if (isSuccess) {
    assert.ok(isComplete(snapshot), "restore succeeded with an incomplete snapshot");
    const spared = keepExcluded ? extras.filter((path) => isExcluded(job, path)) : [];
    const isSpared = (path) => !tree.has(path) && spared.some((other) => isWithin(other, path));
    const inSources = filterTree(after, (path) => isWithinAny(path, job.sources) && !isSpared(path));
    assertSameTree(inSources, tree, "restore succeeded, but the target differs from the snapshot");
  }
  return fates;
}

const isDraft = (path) => /\/\.zipkeep-[^/]*\.tmp(\/|$)/.test(path);
