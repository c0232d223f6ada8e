import type { Problem } from "../../tasks/operation.ts";
import type { Task, WorkerPool } from "../../tasks/worker_pool.ts";
import { type EntryColumns, fromColumns, toColumns } from "./entry_columns.ts";
import type { Root } from "./roots.ts";
import { type Landmarks, walk, type WalkEntry, type WalkOptions } from "./walk.ts";

const PART_ENTRIES = 512;
/** The walk also replies after this long, so that progress and interrupts stay prompt where `lstat` is slow. */
const PART_MILLISECONDS = 100;
const PARTS_AHEAD = 8;

interface WalkPart {
  columns: EntryColumns;
  problems: Problem[];
  warnings: string[];
  isLast: boolean;
  /** Set only when the walk has ended. */
  landmarks?: Landmarks;
}

type Start = { roots: Root[]; options: Omit<WalkOptions, "onProblem" | "onWarning"> };

/** The walk under way on this thread. One variable is enough, since a pool's threads serve only one operation. */
let current: Generator<WalkEntry>;
let landmarks: Landmarks | undefined;
const problems: Problem[] = [];
const warnings: string[] = [];
const listeners = {
  onProblem: (problem: Problem) => problems.push(problem),
  onWarning: (message: string) => warnings.push(message),
};

export const walkFurther: Task<Start | null, WalkPart> = {
  name: "walk-further",
  run(runtime, start): WalkPart {
    if (start) current = walk(runtime, start.roots, { ...start.options, ...listeners });
    if (start) landmarks = start.options.landmarks;
    const deadline = performance.now() + PART_MILLISECONDS;
    let isLast = false;
    // Each entry goes into the columns at once, so that the collector can free it while it is young.
    const columns = toColumns(function* (): Generator<WalkEntry> {
      for (let count = 1; count <= PART_ENTRIES && (count % 32 > 0 || performance.now() < deadline); count++) {
        const next = current.next();
        if ((isLast = next.done === true)) return;
        yield next.value;
      }
    }());
    return {
      columns,
      problems: problems.splice(0),
      warnings: warnings.splice(0),
      isLast,
      landmarks: isLast ? landmarks : undefined,
    };
  },
};

/**
 * Runs `walk` on one of the pool's threads, and gives its entries in groups. The walk begins before the first group is
 * asked for. Returns undefined if no thread can be started.
 */
export async function walkOnThread(
  pool: WorkerPool,
  roots: Root[],
  options: WalkOptions,
): Promise<AsyncGenerator<WalkEntry[]> | undefined> {
  const { onProblem, onWarning, ...cloneable } = options;
  const start = { roots, options: cloneable };
  const ask = (input: Start | null): Promise<WalkPart> => {
    const part = pool.runOnFirstThread(walkFurther, input);
    // This only prevents an unhandled rejection. The failure is thrown below, where the promise is awaited.
    part.catch(() => {});
    return part;
  };
  const hasThread = pool.start(1);
  const asked = Array.from({ length: PARTS_AHEAD }, (_, at) => ask(at === 0 ? start : null));
  if (!await hasThread) return undefined;
  return async function* (): AsyncGenerator<WalkEntry[]> {
    for (let isLast = false; !isLast;) {
      const part = await asked.shift()!;
      isLast = part.isLast;
      if (!isLast) asked.push(ask(null));
      for (const problem of part.problems) onProblem(problem);
      for (const warning of part.warnings) onWarning?.(warning);
      if (part.landmarks) Object.assign(options.landmarks!, part.landmarks);
      yield fromColumns(part.columns);
    }
  }();
}
