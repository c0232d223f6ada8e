import { ambiguous, refuseComma } from "./ambiguous.ts";
import { ZipkeepError } from "./errors.ts";
import { millisecondsOf, readSpan, refuseBareNumber } from "./span.ts";

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const SIZE = /^(\d*\.?\d+) *(?:(kilo|kibi|mega|mebi|giga|gibi|tera|tebi|peta|pebi|[kmgtp])i?)? ?(b|bytes?|bits?)?$/i;
const PER_SECOND = / ?(\/ ?(s|sec|second)|per second|(?<=b)ps)$/i;

/** Reads `500`, `10k`, `1.5 GB` or `2MiB`. Units are powers of 1024. `what` names the setting in errors. */
export function parseSize(text: string, what: string): number {
  const bytes = readBytes(text, "", what);
  if (bytes !== undefined) return bytes;
  throw new ZipkeepError("usage", `${what} takes a size such as 500k, 20M or 1.5G, not "${text}"`);
}

/** Reads bytes a second: a size, which may end as in `2MB/s`. */
export function parseRate(text: string, what: string): number {
  const bytes = readBytes(text, PER_SECOND.exec(text.trim())?.[0] ?? "", what);
  if (bytes !== undefined) return bytes;
  throw new ZipkeepError("usage", `${what} takes a rate such as 500k or 2MB/s, not "${text}"`);
}

function readBytes(typed: string, perSecond: string, what: string): number | undefined {
  // With two commas or more, they can only part thousands.
  const text = typed.trim().replace(/^\d{1,3}(,\d{3}){2,}(?!\d)/, (digits) => digits.replaceAll(",", ""));
  refuseComma(what, text);
  const [, count, prefix = "", unit = ""] = SIZE.exec(text.slice(0, text.length - perSecond.length)) ?? [];
  if (count === undefined) return undefined;
  const power = prefix === "" ? 0 : "kmgtp".indexOf(prefix[0].toLowerCase()) + 1;
  // A small b means bytes in a size, as it always has here. But the speed of a line is sold in bits, as "2Mb/s".
  if (/^bit/i.test(unit) || (unit === "b" && perSecond !== "")) {
    const suffix = perSecond && "/s";
    const asBits = formatSize(Number(count) * 1000 ** power / 8).replace(" ", "");
    throw ambiguous(what, typed, [
      `${count}${SIZE_UNITS[power].replace("i", "")}${suffix} if you mean bytes`,
      `${asBits}${suffix} if you mean bits`,
    ]);
  }
  return Math.round(Number(count) * 1024 ** power);
}

/** Reads `90s`, `1h 30m` or `2 weeks` as milliseconds. `what` names the setting in errors. */
export function parseDuration(text: string, what: string, examples = "90s, 15m, 26h or 2d"): number {
  if (text.trim() === "0") return 0;
  refuseBareNumber(what, text, ["s", "min", "h", "d"]);
  const span = readSpan(text, what, "minute");
  if (span) return millisecondsOf(span);
  throw new ZipkeepError("usage", `${what} takes a duration such as ${examples}, not "${text}"`);
}

/** Reads a duration, or a word such as `off` as false. */
export function parseAge(text: string, what: string): number | false {
  return /^(off|never|no|none|false)$/i.test(text.trim()) ? false : parseDuration(text, what, "30d or 2w, or off");
}

/** Reads `5%` as 0.05. `what` names the setting in errors. */
export function parseShare(text: string, what: string): number {
  if (/^\d+(\.\d+)?%$|^0$/.test(text) && parseFloat(text) <= 100) return parseFloat(text) / 100;
  throw new ZipkeepError("usage", `${what} takes a share such as 5%, not "${text}"`);
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), SIZE_UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${SIZE_UNITS[power]}`;
}

export function formatDuration(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  if (seconds < 10) return `${(milliseconds / 1000).toFixed(1)}s`;
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m${seconds % 60}s`;
  if (seconds < 2 * 86_400) return `${Math.floor(seconds / 3600)}h${Math.floor(seconds / 60) % 60}m`;
  return `${Math.floor(seconds / 86_400)}d${Math.floor(seconds / 3600) % 24}h`;
}

/** Local time, as `2026-03-01 14:30:05`. */
export function formatTime(time: Date | string | number): string {
  const date = new Date(time);
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return local.toJSON()?.slice(0, 19).replace("T", " ") ?? "out of range";
}

/** `1,204`. */
export function formatNumber(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** `1 file`, `1,204 files`. */
export function formatCount(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}
