import path from "node:path";
import { hasRawBytes } from "../base/names.ts";

/**
 * Bun's `node:path` destroys the lone surrogates that stand for a name's raw bytes. So each is hidden as a NUL, which
 * no path holds, and its hex code, and is put back afterwards.
 */
function keepingRawBytes<Parts extends string[]>(call: (...parts: Parts) => string): (...parts: Parts) => string {
  return (...parts) => {
    if (!parts.some(hasRawBytes)) return call(...parts);
    const hidden = parts.map((part) =>
      part.replace(/[\udc80-\udcff]/gu, (byte) => `\0${byte.charCodeAt(0).toString(16)}`)
    );
    return call(...hidden as Parts).replace(/\0(dc[0-9a-f]{2})/g, (_, code) => String.fromCharCode(parseInt(code, 16)));
  };
}

export const { isAbsolute, sep } = path;
export const basename: (path: string) => string = keepingRawBytes((text: string) => path.basename(text));
export const dirname: (path: string) => string = keepingRawBytes(path.dirname);
export const join: (...parts: string[]) => string = keepingRawBytes(path.join);
export const resolve: (...parts: string[]) => string = keepingRawBytes(path.resolve);

/** The folder that lies `levels` above the path, which is the path itself for 0. */
export function folderAbove(path: string, levels: number): string {
  for (let level = 0; level < levels; level++) path = dirname(path);
  return path;
}
