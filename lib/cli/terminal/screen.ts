import type { Host } from "../../runtime/runtime.ts";

/** What text is laid out for. */
export interface Screen {
  width: number;
  hasColour: boolean;
}

/** The SGR code of each style. Only the basic colours are used, which a terminal's theme keeps readable. */
const STYLE_CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, cyan: 36 };

export type Style = keyof typeof STYLE_CODES;

/** Undefined if stdout is no terminal. */
export function screenOf(host: Host): Screen | undefined {
  const width = host.stdout.columns();
  return width === undefined ? undefined : { width, hasColour: !host.env("NO_COLOR") && host.env("TERM") !== "dumb" };
}

export function paint({ hasColour }: Screen, text: string, style: Style | undefined): string {
  return hasColour && style && text !== "" ? `\x1b[${STYLE_CODES[style]}m${text}\x1b[0m` : text;
}
