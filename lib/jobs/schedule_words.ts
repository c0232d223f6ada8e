// Schedules in words, such as "Mon-Fri 18:00" or "every 6 hours", as cron's five fields.
import { ambiguous } from "../base/ambiguous.ts";
import { ZipkeepError } from "../base/errors.ts";
import { millisecondsOf, readSpan } from "../base/span.ts";
import { readTimeOfDay } from "../base/time_of_day.ts";

const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];

/** Cron's last three fields for the words that stand for several days. */
const DAY_WORDS: [RegExp, string][] = [
  [/^(|daily|nightly|day|night|everyday)$/, "* * *"],
  [/^weekdays?$/, "* * 1-5"],
  [/^weekends?$/, "* * 0,6"],
  [/^week(ly)?$/, "* * 0"],
  [/^month(ly)?$/, "1 * *"],
  [/^(year(ly)?|annually)$/, "1 1 *"],
];

const TIME_OF_DAY = /\d[\d:]*(?: ?[ap]\.?m\b\.?)?|noon|midnight/g;

/** Takes text in lower case. Undefined if it is no schedule in words. A message completes a sentence about the key. */
export function readScheduleWords(text: string): string | undefined {
  const interval = /^every (\d.*|minute|hour)$/.exec(text)?.[1];
  const span = interval && readSpan(/^\d/.test(interval) ? interval : `1 ${interval}`, "", "minute");
  if (span) return everyFewMinutes(millisecondsOf(span) / 60_000, text);

  const dayParts = text.replace(/\b(every|each|at|on|and)\b|,/g, " ").split(TIME_OF_DAY).map((part) => part.trim());
  const [dayText = "", ...otherDays] = dayParts.filter(Boolean);
  // "Mon 2am, Fri 3am" would take two lines of a crontab, and must not become both times on both days.
  if (otherDays.length > 0) return undefined;
  const days = DAY_WORDS.find(([words]) => words.test(dayText))?.[1] ?? readWeekdays(dayText);
  const typedTimes: string[] = text.match(TIME_OF_DAY) ?? [];
  if (!days || (typedTimes.length === 0 && dayText === "")) return undefined;
  if (typedTimes.length === 1 && /^([1-9]|1[0-2])$/.test(typedTimes[0])) {
    throw ambiguous("", text, [`${typedTimes[0]}am`, `${typedTimes[0]}pm`]);
  }
  if (typedTimes.includes("midnight") && days !== "* * *") {
    throw ambiguous("", text, ["00:00 for the start of the day", "23:59 for its end"]);
  }
  const times = readTimes(typedTimes.length > 0 ? typedTimes : ["midnight"], text);
  return times && `${times} ${days}`;
}

/** Cron's first two fields. */
function readTimes(typedTimes: string[], text: string): string | undefined {
  const [minutes, hours] = [new Set<number>(), new Set<number>()];
  for (const typed of typedTimes) {
    const time = readTimeOfDay(typed === "midnight" ? "0:00" : typed);
    if (!time || time.hour > 23 || Number(time.second ?? 0) > 0) return undefined;
    minutes.add(time.minute);
    hours.add(time.hour);
  }
  // Cron runs at each of the minutes in each of the hours.
  if (minutes.size > 1 && hours.size > 1) {
    throw new ZipkeepError("usage", `cannot be "${text}"; give times with the same minutes, as in "2:30, 14:30"`);
  }
  return `${listOf(minutes)} ${listOf(hours)}`;
}

/** `mon wed`, `sundays` or `fri-mon`, as cron's last three fields. */
function readWeekdays(text: string): string | undefined {
  const numberOf = (word: string): number =>
    word.length < 3 ? -1 : WEEKDAYS.findIndex((name) => name.startsWith(word.replace(/(?<=...)s$/, "")));
  const chosen = new Set<number>();
  const ranges = text.replace(/^weekly +/, "").replace(/ *(-|\.\.|\bto\b|\bthrough\b) */g, "-").split(/ +/);
  for (const range of ranges) {
    const [first, last = first, ...more] = range.split("-").map(numberOf);
    if (first < 0 || last < 0 || more.length > 0) return undefined;
    for (let step = 0; step <= (last - first + 7) % 7; step++) chosen.add((first + step) % 7);
  }
  return `* * ${listOf(chosen)}`;
}

/** Cron counts anew each hour and each day, so any other interval would leave a shorter gap there. */
function everyFewMinutes(minutes: number, text: string): string {
  const step = (count: number): string => count === 1 ? "*" : `*/${count}`;
  const hours = minutes / 60;
  if (Number.isInteger(minutes) && minutes < 60 && 60 % minutes === 0) return `${step(minutes)} * * * *`;
  if (Number.isInteger(hours) && 24 % hours === 0) return hours === 24 ? "0 0 * * *" : `0 ${step(hours)} * * *`;
  const way = 'give minutes that divide an hour, hours that divide a day, or days as in "Mon,Thu 2am"';
  throw new ZipkeepError("usage", `cannot be "${text}", since cron cannot keep that interval; ${way}`);
}

/** In order, and as a range if it is one. */
function listOf(numbers: Set<number>): string {
  const sorted = [...numbers].sort((a, b) => a - b);
  const isRange = sorted.length > 2 && sorted.at(-1)! - sorted[0] === sorted.length - 1;
  return isRange ? `${sorted[0]}-${sorted.at(-1)}` : sorted.join();
}
