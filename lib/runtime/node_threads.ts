import { workerThreads } from "./node_builtins.ts";
import type { Thread } from "./runtime.ts";

export function startThread(module: URL): Thread {
  // Flags such as --input-type or --test are for the main script and would break the worker's.
  const worker = new (workerThreads().Worker)(module, { execArgv: [] });
  return {
    post: (message) => worker.postMessage(message),
    onMessage: (handler) => void worker.on("message", handler),
    onFailure(handler: (error: unknown) => void): void {
      worker.on("error", handler).on("exit", () => handler(new Error("a worker thread ended unexpectedly")));
    },
    stop: async () => void await worker.terminate(),
  };
}

/** The started thread's end of the connection. */
export function parentThread(): Pick<Thread, "post" | "onMessage"> {
  const port = workerThreads().parentPort!;
  return { post: (message) => port.postMessage(message), onMessage: (handler) => void port.on("message", handler) };
}
