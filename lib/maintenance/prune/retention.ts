import { isInFuture } from "../../repository/snapshots/future.ts";
import { isComplete, type Snapshot } from "../../repository/snapshots/snapshot.ts";
import { ZipkeepError } from "../../base/errors.ts";
import { readSpan, refuseBareNumber, type Span, spanInWords, subtractSpan } from "../../base/span.ts";
import type { RetentionPolicy } from "./forget_options.ts";

const mondayOf = (date: Date): Date =>
  new Date(date.getFullYear(), date.getMonth(), date.getDate() - (date.getDay() + 6) % 7, 12);

/** For each rule, a name for the period in which a time lies, by the local clock. Equal names mean the same period. */
const PERIODS = {
  last: (_: Date, position: number): string => String(position),
  hourly: (date: Date): string => `${date.toDateString()} ${date.getHours()}`,
  daily: (date: Date): string => date.toDateString(),
  weekly: (date: Date): string => mondayOf(date).toDateString(),
  monthly: (date: Date): string => `${date.getFullYear()} ${date.getMonth()}`,
  yearly: (date: Date): string => String(date.getFullYear()),
};

const COUNTED_RULES = Object.keys(PERIODS) as (keyof typeof PERIODS)[];

function parseWithin(text: string): Span {
  if (text.trim() === "0") return {};
  refuseBareNumber("keep-within", text, ["h", "d", "w", "mo"]);
  const span = readSpan(text, "keep-within", "month");
  if (span) return span;
  throw new ZipkeepError("usage", `keep-within takes a span of time, as in 1y6m, 36h or "2 weeks", not "${text}"`);
}

/** The span of the rule `within` in words, which tells the user that `6m` is 6 months here. */
export function withinInWords(text: string): string {
  return spanInWords(parseWithin(text));
}

export function checkPolicy(policy: RetentionPolicy): void {
  for (const rule of COUNTED_RULES) {
    const count = policy[rule] ?? 0;
    if (!(count >= 0 && Math.floor(count) === count)) {
      throw new ZipkeepError("usage", `keep-${rule} takes a whole number, not ${count}`);
    }
  }
  if (policy.tags?.includes("")) throw new ZipkeepError("usage", "keep-tag is empty; is a shell variable unset?");
  const hasSpan = policy.within !== undefined && Object.values(parseWithin(policy.within)).some(Boolean);
  if (hasSpan || policy.tags?.length || COUNTED_RULES.some((rule) => policy[rule])) return;
  throw new ZipkeepError("usage", "the policy keeps nothing; give a rule such as --keep-daily 7, or the ids to forget");
}

/** For each snapshot of one group, the reasons why it stays. One without a reason goes. They must come newest first. */
export function reasonsToKeep(snapshots: Snapshot[], policy: RetentionPolicy): string[][] {
  const past = snapshots.filter(({ time }) => !isInFuture(time));
  const future = snapshots.slice(0, snapshots.length - past.length);
  return [...future.map(() => ["dated in the future"]), ...past.length > 0 ? applyRules(past, policy) : []];
}

function applyRules(snapshots: Snapshot[], policy: RetentionPolicy): string[][] {
  const dates = snapshots.map(({ time }) => new Date(time));
  const reasons = snapshots.map((): string[] => []);
  for (const rule of COUNTED_RULES) {
    const periods = dates.map(PERIODS[rule]);
    const newestOfEach = periods.flatMap((period, at) => period === periods[at - 1] ? [] : at);
    for (const newest of newestOfEach.slice(0, policy[rule] ?? 0)) {
      reasons[newest].push(rule);
      // The period's newest snapshot has its latest files. If an older one in the period has fewer problems, it may
      // hold what the newest skipped, so both stay.
      let best = newest;
      for (let at = newest; periods[at] === periods[newest]; at++) {
        if (snapshots[at].totals.problems < snapshots[best].totals.problems) best = at;
      }
      if (best > newest) reasons[best].push(`${rule} ${isComplete(snapshots[best]) ? "complete" : "most complete"}`);
    }
  }
  if (policy.within !== undefined) {
    // A span that reaches back beyond all dates gives NaN.
    const start = subtractSpan(dates[0], parseWithin(policy.within)).getTime() || -Infinity;
    dates.forEach((date, at) => date.getTime() > start && reasons[at].push(`within ${policy.within}`));
  }
  for (const wanted of policy.tags ?? []) {
    const isTagged = (tags: string[]): boolean =>
      tags.includes(wanted) || wanted.split(",").every((tag) => tags.includes(tag));
    snapshots.forEach(({ tags }, at) => isTagged(tags) && reasons[at].push(`tag ${wanted}`));
  }
  // The newest complete snapshot always stays, so that a row of backups that skipped files cannot push it out.
  const best = Math.max(snapshots.findIndex(isComplete), 0);
  if (reasons[best].length === 0) reasons[best].push(isComplete(snapshots[best]) ? "newest complete" : "newest");
  return reasons;
}
