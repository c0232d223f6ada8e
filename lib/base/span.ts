// Lengths of time as people type them. Durations, `keep-within` and "3 days ago" are all read here.
import { ambiguous, refuseComma } from "./ambiguous.ts";

const DAY = 86_400_000;

/** From the longest unit to the shortest. The length of a month or a year counts only where there is no calendar. */
const UNITS = {
  year: { milliseconds: 365 * DAY, spellings: /^(y|yrs?|years?)$/ },
  month: { milliseconds: 30 * DAY, spellings: /^(mos?|months?)$/ },
  week: { milliseconds: 7 * DAY, spellings: /^(w|wks?|weeks?)$/ },
  day: { milliseconds: DAY, spellings: /^(d|days?)$/ },
  hour: { milliseconds: 3_600_000, spellings: /^(h|hrs?|hours?)$/ },
  minute: { milliseconds: 60_000, spellings: /^(mins?|minutes?)$/ },
  second: { milliseconds: 1000, spellings: /^(s|secs?|seconds?)$/ },
  millisecond: { milliseconds: 1, spellings: /^(ms|msecs?|milliseconds?)$/ },
};

type Unit = keyof typeof UNITS;

/** How many of each unit were typed. */
export type Span = Partial<Record<Unit, number>>;

const UNIT_NAMES = Object.keys(UNITS) as Unit[];
const CALENDAR_UNITS: Unit[] = ["year", "month", "week", "day"];
const CLOCK_UNITS = UNIT_NAMES.filter((unit) => !CALENDAR_UNITS.includes(unit));

const TERM = /(\d+(?:\.\d+)?) *([a-z]+)(?:,? +and +|, *| *)/giy;

/** In this form the first release read `m` as months, whatever stood beside it. */
const RELEASED_WITH_MONTHS = /^(\d+[ymwdh])+$/;

/**
 * Reads `90s`, `1h 30m` or `2 weeks and 3 days`. It gives undefined for what is no span, and throws for an ambiguous one.
 * `usualM` is what a lone `m` means for the setting that `what` names.
 */
export function readSpan(typed: string, what: string, usualM?: "minute" | "month"): Span | undefined {
  const text = typed.trim();
  const terms = [...text.matchAll(TERM)];
  if (terms.length === 0 || terms.map(([whole]) => whole).join("") !== text) {
    if (/^\d+,\d+ *[a-z]+$/i.test(text)) refuseComma(what, text);
    return undefined;
  }
  const span: Span = {};
  const add = (unit: Unit, count: string): void => void (span[unit] = (span[unit] ?? 0) + Number(count));
  const isM = ([, , word]: RegExpExecArray): boolean => word === "m" || word === "M";
  for (const [, count, word] of terms.filter((term) => !isM(term))) {
    const unit = UNIT_NAMES.find((name) => UNITS[name].spellings.test(word.toLowerCase()));
    if (!unit) return undefined;
    add(unit, count);
  }
  const meaning = usualM === "month" && RELEASED_WITH_MONTHS.test(text) ? usualM : meaningOfM(span, usualM);
  for (const [, count, word] of terms.filter(isM)) {
    // A capital M is months to systemd, and minutes to borg.
    if (!meaning || word === "M") throw ambiguous(what, text, [`${count}min for minutes`, `${count}mo for months`]);
    add(meaning, count);
  }
  return span;
}

/** Beside hours `m` looks like minutes, and beside years like months. Undefined unless all signs agree. */
function meaningOfM(others: Span, usual: Unit | undefined): Unit | undefined {
  const signs = new Set<Unit>(usual ? [usual] : []);
  if ("year" in others || "month" in others) signs.add("month");
  if (!isWholeDays(others)) signs.add("minute");
  return signs.size === 1 ? [...signs][0] : undefined;
}

/** Whether the span names no unit below a day. */
export function isWholeDays(span: Span): boolean {
  return !CLOCK_UNITS.some((unit) => unit in span);
}

export function millisecondsOf(span: Span, units = UNIT_NAMES): number {
  return units.reduce((sum, unit) => sum + (span[unit] ?? 0) * UNITS[unit].milliseconds, 0);
}

/**
 * The time that lies a span before `from`. Days and longer units follow the local calendar, so they keep the time of day
 * when the clocks change. A month before 31 March is the last day of February.
 */
export function subtractSpan(from: Date, span: Span): Date {
  const { year = 0, month = 0, week = 0, day = 0 } = span;
  const months = 12 * year + month;
  const days = 7 * week + day + 30 * (months % 1);
  const date = new Date(from);
  // Setting a date anew would move a time in the hour that the clocks repeat.
  if (months >= 1 || days >= 1) {
    const target = from.getMonth() - Math.floor(months);
    const lastDay = new Date(from.getFullYear(), target + 1, 0).getDate();
    date.setMonth(target, Math.min(from.getDate(), lastDay) - Math.floor(days));
  }
  return new Date(date.getTime() - (days % 1) * DAY - millisecondsOf(span, CLOCK_UNITS));
}

/** `1 year 6 months`. */
export function spanInWords(span: Span): string {
  const words = UNIT_NAMES.filter((unit) => span[unit]).map((unit) =>
    `${span[unit]} ${unit}${span[unit] === 1 ? "" : "s"}`
  );
  return words.join(" ") || "0 seconds";
}

/** `1 day 2 hours`, to the second. */
export function durationInWords(milliseconds: number): string {
  const span: Span = {};
  let rest = Math.round(milliseconds / 1000) * 1000;
  for (const unit of ["day", "hour", "minute", "second"] as const) {
    span[unit] = Math.floor(rest / UNITS[unit].milliseconds);
    rest %= UNITS[unit].milliseconds;
  }
  return spanInWords(span);
}

/** For a setting that takes a span, a number without a unit is a mistake. */
export function refuseBareNumber(what: string, text: string, units: string[]): void {
  if (/^\d+(\.\d+)?$/.test(text.trim())) throw ambiguous(what, text, units.map((unit) => text.trim() + unit));
}
