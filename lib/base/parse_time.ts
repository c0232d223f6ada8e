// Points in time as people type them: a day, a time of day, or both. Without a zone they are local.
import { ambiguous } from "./ambiguous.ts";
import { ZipkeepError } from "./errors.ts";
import { isWholeDays, readSpan, subtractSpan } from "./span.ts";
import { readTimeOfDay, type TimeOfDay } from "./time_of_day.ts";

/** A typed time, and the last millisecond of the day, minute or second that it names. */
interface Moment {
  time: Date;
  end: number;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");

/** Parts a text into its day, its time of day and its zone. */
const WITH_TIME_OF_DAY =
  /^(?:(.+?)(?:(?<=\d)t|,? (?:at )?))??(\d\d?(?::[\d:.]+(?: ?[ap]\.?m\.?)?| ?[ap]\.?m\.?)|noon) ?(z|utc|[+-]\d\d(?::?\d\d)?)?$/;

/** For a flag, a job key or an option, which `what` names. A day without a time of day stands for its start. */
export function parseTime(text: string, what: string, now: Date = new Date()): Date {
  const moment = readMoment(text, what, now);
  if (moment) return moment.time;
  const examples = '"2026-03-01 14:30", "yesterday 14:00" or "3 days ago"';
  throw new ZipkeepError("usage", `${what} takes a time such as ${examples}, not "${text}"`);
}

/**
 * For a snapshot. A time stands for all of its day, minute or second, so that one copied from a listing finds its
 * snapshot. It gives undefined for what is no time at all, and throws for an ambiguous one.
 */
export function parseEndOfTime(text: string, now: Date = new Date()): number | undefined {
  return readMoment(text, "a snapshot's time", now)?.end;
}

function readMoment(typed: string, what: string, now: Date): Moment | undefined {
  const text = typed.trim().replace(/\s+/g, " ");
  if (/^now$/i.test(text)) return { time: now, end: now.getTime() };
  if (/ ago$/i.test(text)) return readAgo(text, what, now);

  const [, dayText, clockText, zone] = WITH_TIME_OF_DAY.exec(text.toLowerCase()) ?? [];
  if (clockText === undefined) {
    const day = readDay(text, what, now);
    return day === undefined ? undefined : wholeDay(new Date(`${day}T00:00`));
  }
  const clock = readTimeOfDay(clockText);
  // The day keeps its capitals, since "6M" and "6m" are not the same.
  const day = clock && (dayText ? readDay(text.slice(0, dayText.length), what, now) : dayOf(now));
  const moment = clock && day ? momentAt(day, clock, zone) : undefined;
  if (moment && !dayText && moment.time > now) throw ambiguous(what, text, [`"yesterday ${text}"`, `"today ${text}"`]);
  return moment;
}

function readAgo(text: string, what: string, now: Date): Moment | undefined {
  const span = readSpan(text.slice(0, -" ago".length).replace(/^an? /i, "1 "), what);
  const time = span && subtractSpan(now, span);
  if (!span || !time || Number.isNaN(time.getTime())) return undefined;
  return isWholeDays(span) ? wholeDay(time) : { time, end: time.getTime() };
}

/** A day ends where the next starts, which is not always 24 hours after its own start. */
function wholeDay(time: Date): Moment {
  return { time, end: new Date(time).setHours(24, 0, 0, 0) - 1 };
}

function momentAt(day: string, { hour, minute, second }: TimeOfDay, zone = ""): Moment | undefined {
  const offset = /^(z|utc)$/.test(zone) ? "Z" : zone.length === "+01".length ? `${zone}:00` : zone;
  const time = new Date(`${day}T${twoDigits(hour)}:${twoDigits(minute)}:${second ?? "00"}${offset}`);
  if (Number.isNaN(time.getTime())) return undefined;
  return { time, end: time.getTime() + (second === undefined ? 59_999 : second.includes(".") ? 0 : 999) };
}

/** Gives the day as `2026-03-01`. */
function readDay(text: string, what: string, now: Date): string | undefined {
  if (/^today$/i.test(text)) return dayOf(now);
  if (/^yesterday$/i.test(text)) return readDay("1 day ago", what, now);
  if (/ ago$/i.test(text)) {
    const moment = readAgo(text, what, now);
    return moment && dayOf(moment.time);
  }
  const yearFirst = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/.exec(text);
  if (yearFirst) return realDay(yearFirst[1], yearFirst[3], yearFirst[4]);
  return readDayWithMonthName(text.toLowerCase()) ?? readDayWithYearLast(text, what);
}

/** `1 Dec 2026` or `December 1st, 2026`. */
function readDayWithMonthName(text: string): string | undefined {
  const dayFirst = text.replace(/^([a-z]+\.?) (\w+)/, "$2 $1");
  const match = /^(\d\d?)(?:st|nd|rd|th|\.)?[ -]([a-z]{3,})\.?,?[ -](\d{4})$/.exec(dayFirst);
  return match ? realDay(match[3], MONTHS.findIndex((name) => name.startsWith(match[2])) + 1, match[1]) : undefined;
}

/** Countries differ in whether the day or the month comes first, so this takes only what can be read in one way. */
function readDayWithYearLast(text: string, what: string): string | undefined {
  const match = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/.exec(text);
  if (!match) return undefined;
  const [, first, , second, last] = match;
  const year = last.padStart(4, "20");
  const readings = [realDay(year, second, first), realDay(year, first, second)];
  if (last.length === 2 && first.length === 2) readings.push(realDay(`20${first}`, second, last));
  const days = [...new Set(readings.filter((day) => day !== undefined))];
  if (days.length > 1) throw ambiguous(what, text, days);
  return days[0];
}

/** Undefined for a day such as 30 February, which `Date` would roll over into March. */
function realDay(year: string, month: string | number, day: string | number): string | undefined {
  const text = `${year}-${twoDigits(month)}-${twoDigits(day)}`;
  return new Date(`${text}T00:00Z`).toJSON()?.startsWith(text) ? text : undefined;
}

function dayOf(date: Date): string | undefined {
  return realDay(String(date.getFullYear()).padStart(4, "0"), date.getMonth() + 1, date.getDate());
}

function twoDigits(number: string | number): string {
  return String(number).padStart(2, "0");
}
