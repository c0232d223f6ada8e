import { assert } from "../assert.ts";
import { runHistory } from "./run_history.ts";

const COMMANDS = ["backup", "forget", "prune", "copy", "repair", "verify", "restore"];
const TROUBLES = ["a kill", "a failing read", "a stale listing", "an empty listing", "a clock ahead", "a clock behind"];

/** A few histories are enough for each of these. */
export const COMMON_EVENTS = [
  ...COMMANDS.flatMap((command) => [`${command} succeeds`, `${command} fails`]),
  ...TROUBLES.map((trouble) => `backup meets ${trouble}`),
  "a disk vanishes",
  "a disk returns",
  "a file turns unreadable",
  "a folder turns unreadable",
  "a volume is lost",
  "backup names what it could not read",
  "backup refuses a missing disk",
  "a policy forgets a snapshot",
  "forget keeps what is among the last",
  "forget keeps what is the newest of its day",
  "forget keeps what is dated in the future",
  "forget keeps what is outside the filter",
  "prune deletes at once",
  "prune waits",
  "prune repacks",
  "prune refuses a damaged repository",
  "restore deletes",
  "restore spares what is outside the sources",
  "restore spares what is on another mount",
  "restore spares what is missing from an incomplete snapshot",
];

export const ALL_EVENTS = [
  ...COMMON_EVENTS,
  ...COMMANDS.flatMap((command) => TROUBLES.map((trouble) => `${command} meets ${trouble}`)),
  "a record is lost",
  "a volume rots",
  "damage destroys a file",
  "forget keeps what is the newest complete one",
  "forget keeps what is the newest complete one of its day",
  "forget keeps what is the last good copy of what is now unreadable",
  "prune deletes after the grace period",
  "copy heals",
  "copy brings back a forgotten snapshot",
  "repair brings back a record",
  "repair sets an unread volume aside",
  "repair brings back an unread volume",
  "verify names lost files",
  "restore spares what is excluded",
  "restore spares what is beside a failure",
];

/**
 * Runs the histories of the seeds from `first` to `last`, and fails unless each of `events` occurred in one. A failure
 * lists every seed that broke a promise, and gives the history of the first. To replay one, give it as both.
 */
export async function testHistories(first, last, events) {
  const [counts, failures] = [new Map(), []];
  for (let seed = first; seed <= last; seed++) await runHistory(seed, counts).catch((error) => failures.push(error));
  if (failures.length > 0) {
    const headlines = failures.map(({ message }) => message.split("\n")[0]);
    throw new Error(`${headlines.join("\n")}\n\n${failures[0].message}`, { cause: failures[0].cause });
  }
  assert.deepEqual(events.filter((event) => !counts.has(event)), [], "some kinds of event never occurred");
}
