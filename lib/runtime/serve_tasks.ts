import { chooseRuntime } from "./detect.ts";
import { toZipkeepError } from "./errors.ts";
import { parentThread } from "./node_threads.ts";
import { READY, type Task, type TaskReply, type TaskRequest } from "./worker_pool.ts";

/** The main loop of a pool's thread. */
export function serveTasks(tasks: Task<never, unknown>[]): void {
  const parent = parentThread();
  parent.onMessage(async (message) => {
    const { id, task, codec, input } = message as TaskRequest;
    try {
      const output = await tasks.find(({ name }) => name === task)!.run(await chooseRuntime({ codec }), input as never);
      parent.post({ id, output } satisfies TaskReply);
    } catch (error) {
      const { code, message } = toZipkeepError(error);
      parent.post({ id, code, message } satisfies TaskReply);
    }
  });
  parent.post(READY);
}
