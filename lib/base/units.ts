import { ZipkeepError } from "./errors.ts";

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const DAY = 86_400_000;
const DURATION_UNITS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: DAY, w: 7 * DAY };

/** Reads `500`, `10k`, `1.5 GB` or `2MiB`. Units are powers of 1024. `what` names the setting in errors. */
export function parseSize(text: string, what: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgtp])i?)?b?$/i.exec(text.trim());
  if (!match) throw new ZipkeepError("usage", `${what} takes a size such as 500k, 20M or 1.5G, not "${text}"`);
  return Math.round(Number(match[1]) * 1024 ** (match[2] ? "kmgtp".indexOf(match[2].toLowerCase()) + 1 : 0));
}

/** Reads `90s`, `26h` or `1h30m` as milliseconds. `what` names the setting in errors. */
export function parseDuration(text: string, what: string): number {
  if (!/^(\d+(\.\d+)? ?[smhdw] ?)+$|^0$/.test(text.trim())) {
    throw new ZipkeepError("usage", `${what} takes a duration such as 90s, 15m, 26h or 2d, not "${text}"`);
  }
  const parts = [...text.matchAll(/([\d.]+) ?([smhdw])/g)];
  return parts.reduce((total, [, count, unit]) => total + Number(count) * DURATION_UNITS[unit], 0);
}

/** Reads a duration, or a word such as `off` as false. */
export function parseAge(text: string, what: string): number | false {
  if (/^(off|never|no|none|false)$/i.test(text.trim())) return false;
  try {
    return parseDuration(text, what);
  } catch {
    throw new ZipkeepError("usage", `${what} takes a duration such as 30d or 2w, or off, not "${text}"`);
  }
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
