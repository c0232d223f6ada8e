export interface TimeOfDay {
  hour: number;
  minute: number;
  /** As typed, with its fraction. Absent if the time names no second. */
  second?: string;
}

/** Reads `2:00`, `14:30:05`, `2am`, `2:30 pm` or `noon`, in lower case. It allows `24:00`, as ISO 8601 does. */
export function readTimeOfDay(text: string): TimeOfDay | undefined {
  if (text === "noon") return { hour: 12, minute: 0 };
  const match = /^(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)? ?(?:([ap])\.?m\.?)?$/.exec(text);
  if (!match) return undefined;
  const [, digits, minute, second, half] = match;
  const hour = Number(digits);
  if (half ? hour < 1 || hour > 12 : minute === undefined || hour > 24) return undefined;
  return { hour: half ? hour % 12 + (half === "p" ? 12 : 0) : hour, minute: Number(minute ?? 0), second };
}
