// Deno's node:worker_threads visits every element of a typed array in a message, which takes seconds. Web workers do not.
import type { ThreadPort } from "../adapter.ts";
import { fs } from "../node/node_builtins.ts";
import type { Thread } from "../runtime.ts";
import { BUNDLED_WORKER } from "../worker_module.ts";

interface Port {
  postMessage(message: unknown): void;
  onmessage: (event: { data: unknown }) => void;
}

declare const self: Port;
declare const Worker: new (module: URL, options: { type: "module" }) => Port & {
  onerror: (event: { message: string; preventDefault(): void }) => void;
  terminate(): void;
};

function connect(port: Port): ThreadPort {
  return {
    post: (message) => port.postMessage(message),
    onMessage: (handler) => void (port.onmessage = ({ data }) => handler(data)),
  };
}

export function startThread(module: URL): Thread {
  // A bundle need not have a worker, but Deno prints an error for a missing module even if `onerror` handles it.
  const mayBeMissing = module.protocol === "file:" && module.pathname.includes(`/${BUNDLED_WORKER}.`);
  if (mayBeMissing && !fs.existsSync(module)) throw new Error(`there is no ${module}`);
  const worker = new Worker(module, { type: "module" });
  return {
    ...connect(worker),
    onFailure(handler: (error: unknown) => void): void {
      worker.onerror = (event) => {
        event.preventDefault();
        handler(new Error(event.message));
      };
    },
    stop: () => Promise.resolve(worker.terminate()),
  };
}

export function parentThread(): ThreadPort {
  return connect(self);
}
