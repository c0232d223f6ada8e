import { ZipkeepError } from "./errors.ts";

/** Reads `2026-03-01`, `2026-03-01 14:30` or ISO 8601. Without a zone it is local time. Undefined if it is no date. */
export function parseDate(text: string): Date | undefined {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/.exec(text.trim());
  if (!match) return undefined;
  const [, day, time = "00:00", zone = ""] = match;
  const date = new Date(`${day}T${time}${zone}`);
  // Date would roll 30 February over into March.
  const isRealDay = new Date(day).toJSON()?.startsWith(day);
  return isRealDay && !Number.isNaN(date.getTime()) ? date : undefined;
}

/** The same for a flag or a job key, where anything but a time is a mistake. */
export function parseTime(text: string, what: string): Date {
  const time = parseDate(text);
  if (!time) throw new ZipkeepError("usage", `${what} takes a time such as "2026-03-01 14:30", not "${text}"`);
  return time;
}

/** A date stands for all of its day, minute or second, so that a time copied from a listing finds its snapshot. */
export function parseEndOfTime(text: string): number | undefined {
  const date = parseDate(text);
  if (!date) return undefined;
  if (!text.includes(":")) return date.setHours(23, 59, 59, 999);
  if (text.includes(".")) return date.getTime();
  return date.getTime() + (/[T ]\d\d:\d\d:/.test(text) ? 999 : 59_999);
}
