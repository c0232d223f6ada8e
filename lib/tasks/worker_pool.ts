import { MiB } from "../base/bytes.ts";
import { type ErrorCode, RuntimeFailure, toZipkeepError, ZipkeepError } from "../base/errors.ts";
import type { Codec, Runtime, Thread } from "../runtime/runtime.ts";
import { workerModule } from "../runtime/worker_module.ts";

/**
 * Work that may run on another thread. Input and output are cloned, so bulk data belongs in shared memory.
 * `lib/worker.ts` must list every task.
 */
export interface Task<Input, Output> {
  readonly name: string;
  run(runtime: Runtime, input: Input): Output | Promise<Output>;
}

export interface TaskRequest {
  id: number;
  task: string;
  codec: Codec["name"];
  input: unknown;
}

/** An error loses its class on the way between threads, so the reply to a failed task has the fields to rebuild it. */
export type TaskReply =
  | { id: number; output: unknown }
  | { id: number; code: ErrorCode; message: string; isRuntimeFailure: boolean };

export function failureReply(id: number, error: ZipkeepError): TaskReply {
  return { id, code: error.code, message: error.message, isRuntimeFailure: error instanceof RuntimeFailure };
}

/** A thread's first message. */
export const READY = "ready";

/** Threads start once the tasks' costs add up to this. For less, starting them takes longer than the work. */
const WORTH_THREADS = 6 * MiB;
/**
 * A task below this cost stays on the calling thread, since sending it would take longer than running it. That stops if
 * such tasks average more than `QUICK_MILLISECONDS`, as they do on a slow disk.
 */
const QUICK_COST = MiB / 4;
const QUICK_MILLISECONDS = 3;
const DEFAULT_MAX_THREADS = 8;
const MAX_THREADS = 256;

interface Member {
  thread: Thread;
  isReady: boolean;
  load: number;
}

/** Runs tasks on the calling thread until the work proves large, and then all but the quick ones on threads. */
export class WorkerPool {
  /** One means that all work stays on the calling thread. */
  readonly maxThreads: number;
  #members: Member[] = [];
  readonly #waiting = new Map<number, { member: Member; resolve(reply: TaskReply): void }>();
  readonly #starting: Promise<void>[] = [];
  #refusal: ZipkeepError | undefined;
  #totalCost = 0;
  #spareMilliseconds = 100;
  #nextId = 0;

  /** `wanted` is the public option `jobs`. */
  constructor(private readonly runtime: Runtime, wanted?: number) {
    if (wanted !== undefined && !(Number.isInteger(wanted) && wanted >= 1 && wanted <= MAX_THREADS)) {
      throw new ZipkeepError("usage", `jobs must be a whole number from 1 to ${MAX_THREADS}, not ${wanted}`);
    }
    this.maxThreads = runtime.startThread ? wanted ?? Math.min(runtime.host.cores(), DEFAULT_MAX_THREADS) : 1;
  }

  /** How many threads were started. Zero means that all work ran on the calling thread. */
  get threads(): number {
    return this.#members.length;
  }

  /** `cost` is the task's size in bytes. It decides when threads start and which one gets the task. */
  async run<Input, Output>(task: Task<Input, Output>, input: Input, cost: number): Promise<Output> {
    const isQuick = cost < QUICK_COST && this.#spareMilliseconds > 0;
    if (!isQuick) this.#totalCost += cost;
    const wantsThread = !isQuick && this.#totalCost > WORTH_THREADS;
    if (wantsThread) {
      const started = this.start(this.maxThreads);
      if (!this.#members.some(({ isReady }) => isReady)) await started;
    }
    if (this.#refusal) throw this.#refusal;
    const ready = wantsThread ? this.#members.filter(({ isReady }) => isReady) : [];
    if (ready.length > 0) {
      return await this.#send(ready.reduce((best, other) => other.load < best.load ? other : best), task, input, cost);
    }
    const start = performance.now();
    const output = task.run(this.runtime, input);
    if (isQuick) this.#spareMilliseconds += QUICK_MILLISECONDS - (performance.now() - start);
    return await output;
  }

  /** Starts threads until `count` have been started, and waits for them. Returns false if the pool has none. */
  async start(count: number): Promise<boolean> {
    while (this.maxThreads > 1 && !this.#refusal && this.#starting.length < count) {
      this.#starting.push(this.#startMember());
    }
    await Promise.all(this.#starting);
    return this.#members.length > 0;
  }

  /**
   * Runs a task that keeps state between calls, and so must always get the same thread. Such tasks run in the order in
   * which they were given. Call `start` first. There is no need to await it, but if no thread starts, the tasks fail.
   */
  runOnFirstThread<Input, Output>(task: Task<Input, Output>, input: Input): Promise<Output> {
    const [first] = this.#members;
    if (first && !this.#refusal) return this.#send(first, task, input, MiB);
    return Promise.reject(this.#refusal ?? new Error("there is no worker thread"));
  }

  async #send<Input, Output>(member: Member, task: Task<Input, Output>, input: Input, cost: number): Promise<Output> {
    const id = this.#nextId++;
    member.load += cost;
    const reply = await new Promise<TaskReply>((resolve) => {
      this.#waiting.set(id, { member, resolve });
      member.thread.post({ id, task: task.name, codec: this.runtime.codec.name, input } satisfies TaskRequest);
    });
    member.load -= cost;
    this.#waiting.delete(id);
    if ("output" in reply) return reply.output as Output;
    throw reply.isRuntimeFailure ? new RuntimeFailure(reply.message) : new ZipkeepError(reply.code, reply.message);
  }

  /** Lets running tasks end first, so that none leaves a half-written file. */
  async close(): Promise<void> {
    this.#refusal ??= new ZipkeepError("interrupted", "interrupted");
    await Promise.all(this.#starting);
    while (this.#waiting.size > 0) await new Promise((resolve) => setTimeout(resolve, 2));
    await Promise.all(this.#members.map(({ thread }) => thread.stop()));
  }

  /**
   * It never rejects. If a thread cannot start, as when a bundler left the worker's file out, the work runs without it.
   */
  #startMember(): Promise<void> {
    return new Promise<void>((resolve, reject) => {
      const thread = this.runtime.startThread!(workerModule());
      const member: Member = { thread, isReady: false, load: 0 };
      this.#members.push(member);
      thread.onFailure((error) => {
        if (member.isReady) return this.#fail(this.#refusal ??= toZipkeepError(error, "a worker thread failed"));
        this.#members = this.#members.filter((other) => other !== member);
        this.#fail(toZipkeepError(error), member);
        reject(error);
      });
      thread.onMessage((message) => {
        if (message !== READY) return this.#waiting.get((message as TaskReply).id)?.resolve(message as TaskReply);
        member.isReady = true;
        resolve();
      });
    }).catch(() => {});
  }

  /** Fails the waiting tasks of one thread, or of all. */
  #fail(error: ZipkeepError, only?: Member): void {
    for (const [id, { member, resolve }] of this.#waiting) {
      if (member === (only ?? member)) resolve(failureReply(id, error));
    }
  }
}
