import { printable } from "../base/printable.ts";
import { codeOf } from "../base/errors.ts";
import type { Problem, Progress } from "../tasks/operation.ts";
import type { Host, OutputStream } from "../runtime/runtime.ts";
import { ProgressBar } from "./progress_bar.ts";
import { type Screen, screenOf } from "./terminal/screen.ts";

const BUFFERED_TEXT = 32 * 1024;

/** Results go to stdout, progress and problems to stderr. A closed pipe silences the output but fails nothing. */
export class Output {
  /** The exit code that the problems so far call for. */
  exitCode = 0;
  /** Whether the reader of stdout has gone, so that a listing can stop. */
  isClosed = false;
  /** Whether anything was written to stdout. */
  isStarted = false;
  /** Undefined where no bar is shown, which spares an operation the work of estimating. */
  readonly onProgress: ((progress: Progress) => void) | undefined;
  readonly #bar: ProgressBar | undefined;
  #screen: { found: Screen | undefined } | undefined;
  #text = "";

  constructor(private readonly host: Host, readonly json: boolean, readonly quiet: boolean) {
    const bar = this.#bar = !quiet && host.stderr.columns() !== undefined ? new ProgressBar(host.stderr) : undefined;
    this.onProgress = bar && ((progress) => bar.update(progress));
  }

  /** Undefined if stdout is no terminal. Most commands never ask, and are spared finding out. */
  get screen(): Screen | undefined {
    return (this.#screen ??= { found: screenOf(this.host) }).found;
  }

  /** A line for people. */
  line(text: string): void {
    if (!this.json && !this.quiet) this.write(printable(text) + "\n");
  }

  /** Prints `value` with `--json`, and otherwise `lines`, or on a terminal `laidOut` as in `listing`. */
  result(value: unknown, lines: () => Iterable<string>, laidOut?: (screen: Screen) => Iterable<string>): void {
    if (this.json) this.write(toJson(value) + "\n");
    else if (laidOut) this.listing(lines, laidOut);
    else for (const line of lines()) this.line(line);
  }

  /**
   * Lines for people that come in two forms. Scripts read `plain` through a pipe, so it must not change. A terminal gets
   * `laidOut`, which holds colours, and so must have made its text printable, as tables do.
   */
  listing(plain: () => Iterable<string>, laidOut: (screen: Screen) => Iterable<string>): void {
    if (this.json || this.quiet) return;
    const { screen } = this;
    if (screen) { for (const line of laidOut(screen)) this.write(line + "\n"); }
    else for (const line of plain()) this.line(line);
  }

  /** Writes to stdout as it is, whatever the flags. */
  write(data: string | Uint8Array): void {
    this.isStarted = true;
    if (typeof data === "string") {
      if ((this.#text += data).length >= BUFFERED_TEXT) this.flush();
    } else {
      this.flush();
      this.#send(this.host.stdout, data);
    }
  }

  problems(problems: Problem[]): void {
    for (const { path, kind, message } of problems) this.complain(`${path}: ${message}`, kind === "damaged" ? 1 : 3);
  }

  /** A warning shows with --quiet too, and leaves the exit code as it is. */
  readonly warn = (message: string): void => this.complain(message, this.exitCode);

  complain(message: string, exitCode: number): void {
    if (exitCode !== 3 || this.exitCode === 0) this.exitCode = exitCode;
    this.flush();
    this.#send(this.host.stderr, `zipkeep: ${printable(message)}\n`);
  }

  flush(): void {
    this.#bar?.clear();
    const text = this.#text;
    this.#text = "";
    if (text !== "") this.#send(this.host.stdout, text);
  }

  #send(stream: OutputStream, data: string | Uint8Array): void {
    try {
      stream.write(data);
    } catch (error) {
      if (codeOf(error) !== "EPIPE" && codeOf(error) !== "ECONNRESET") throw error;
      this.isClosed ||= stream === this.host.stdout;
    }
  }
}

/** JSON that is safe on a terminal too: `stringify` leaves some control and reordering characters raw. */
export function toJson(value: unknown): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, escape);
}
