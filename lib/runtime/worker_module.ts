import { pathToFileURL } from "node:url";

/** It exists only in CommonJS. */
declare const __filename: string;

/** Where this file is in the source, with or without its types, and where `scripts/build.js` puts it. */
const OWN_PLACE = /\/lib\/(runtime\/worker_module|chunks\/zipkeep-[^/]+)\.[jt]s$/;

/** A name that no file of the user's has by chance. docs/library.md tells how to bundle the worker under it. */
export const BUNDLED_WORKER = "zipkeep-worker";

/** The file that a worker thread runs. It may not exist, and then the thread fails to start. */
export function workerModule(): URL {
  // A bundler that writes CommonJS leaves `import.meta` empty.
  const here = new URL(import.meta.url ?? pathToFileURL(__filename).href);
  const extension = /\.[cm]?[jt]s$/.exec(here.pathname)?.[0] ?? ".js";
  // Anywhere else this code lies in a user's bundle, where "../worker.js" could be the user's own program.
  return new URL(OWN_PLACE.test(here.pathname) ? `../worker${extension}` : BUNDLED_WORKER + extension, here);
}
