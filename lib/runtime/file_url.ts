import { fileURLToPath } from "node:url";

/** The path that a `file:` URL stands for. Undefined for any other URL, and for a file on another host. */
export function pathOfFileUrl(url: string): string | undefined {
  try {
    return fileURLToPath(url);
  } catch {
    return undefined;
  }
}
