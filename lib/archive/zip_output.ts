import { AtomicFile } from "../io/files/atomic_file.ts";
import { ifPossible } from "../io/files/attempt.ts";
import { PATH } from "../io/options/checks.ts";
import { lstatIfPresent } from "../io/files/file_helpers.ts";
import { refuseMisread } from "../io/files/misread_path.ts";
import { writerOf } from "../io/streams/stream_output.ts";
import { codeOf, systemError, throwIfAborted, toZipkeepError, ZipkeepError } from "../base/errors.ts";
import { dirname, sep } from "../runtime/paths.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { clearDeadDrafts, draftPathFor } from "../tree/write/file_draft.ts";
import type { ZipRewrite, ZipSink } from "../zip/write/zip_builder.ts";

/** Where a zip goes: a path, `-` for standard output, or a stream, which is closed at the end or aborted on failure. */
export type ZipOutput = string | URL | WritableStream<Uint8Array>;

export interface OpenOutput {
  sink: ZipSink;
  rewrite?: ZipRewrite;
  /**
   * The files that must not be packed into the zip: the one that it replaces, and then its draft. They need not exist.
   */
  paths: string[];
  /** The zip's name as it was given, if it is a file. */
  path?: string;
}

interface OutputOptions {
  force?: boolean;
  /** Whether the caller could add to an existing zip, so that the message about one can say so. */
  offersUpdate?: boolean;
  signal?: AbortSignal;
}

/** Opens the output for the length of `work`. A file appears only if that succeeds. */
export async function withZipOutput<Result>(
  runtime: Runtime,
  output: ZipOutput,
  options: OutputOptions,
  work: (output: OpenOutput) => Promise<Result>,
): Promise<Result> {
  try {
    if (isStream(output)) return await withStream(output, work);
    if (output === "-") return await work(standardOutput(runtime));
    return await withFile(runtime, PATH(output, "the output"), options, work);
  } catch (error) {
    throw toZipkeepError(error);
  }
}

/**
 * Runs the checks of a function's arguments. If they fail and the output is a stream, that is aborted, so that its
 * reader does not wait for ever.
 */
export async function checkBeforeWriting<Checked>(output: ZipOutput, check: () => Checked): Promise<Checked> {
  try {
    return check();
  } catch (error) {
    if (output instanceof WritableStream) await output.abort(error).catch(() => {});
    throw error;
  }
}

function isStream(output: ZipOutput): output is WritableStream<Uint8Array> {
  return typeof output === "object" && output !== null && !(output instanceof URL);
}

async function withStream<Result>(
  stream: WritableStream<Uint8Array>,
  work: (output: OpenOutput) => Promise<Result>,
): Promise<Result> {
  const writer = writerOf(stream);
  try {
    const result = await work({ sink: (bytes) => writer.write(bytes.slice()), paths: [] });
    await writer.close();
    return result;
  } catch (error) {
    await writer.abort(error).catch(() => {});
    throw error;
  }
}

function standardOutput({ host: { stdout } }: Runtime): OpenOutput {
  if (stdout.columns() !== undefined) {
    throw new ZipkeepError("usage", "standard output is a terminal; name a file, or pipe the zip somewhere");
  }
  const sink = (bytes: Uint8Array): void => {
    try {
      stdout.write(bytes);
    } catch (error) {
      if (codeOf(error) !== "EPIPE") throw toZipkeepError(error, "cannot write to standard output");
      throw new ZipkeepError("io", "standard output was closed before the zip was complete");
    }
  };
  // A shell may have redirected standard output to a file among the sources, and `paths` keeps that out of the zip.
  return { sink, paths: ["/dev/stdout"] };
}

async function withFile<Result>(
  runtime: Runtime,
  path: string,
  { force, offersUpdate, signal }: OutputOptions,
  work: (output: OpenOutput) => Promise<Result>,
): Promise<Result> {
  if (path === "") throw new ZipkeepError("usage", "the zip's name is an empty string; is a shell variable unset?");
  refuseMisread(runtime, path);
  const { files } = runtime;
  const fail = (error: unknown): never => {
    throw toZipkeepError(error, `cannot write ${path}`);
  };
  const writing = <Value>(step: () => Value): Value => {
    try {
      return step();
    } catch (error) {
      return fail(error);
    }
  };
  const refuseExisting = (): void => {
    if (force || !lstatIfPresent(files, path)) return;
    const wayOut = `choose another name, or use --force to replace it${
      offersUpdate ? " or --update to add to it" : ""
    }`;
    throw new ZipkeepError("exists", `${path} already exists; ${wayOut}`);
  };
  const [target, file, permissions] = writing(() => {
    const isLink = lstatIfPresent(files, path)?.type === "symlink";
    const old = isLink ? files.stat(path) : lstatIfPresent(files, path);
    if (old?.type === "folder" || path.endsWith("/")) throw systemError("EISDIR");
    if (old && old.type !== "file") {
      throw new ZipkeepError("usage", `cannot write ${path}: it is a ${old.type}; use - and redirect the output`);
    }
    refuseExisting();
    const [target, permissions] = [isLink ? files.realPath(path) : path, old && old.mode & 0o777];
    ifPossible(() => clearDeadDrafts(runtime, dirname(target)));
    // The draft is named after this process, so that a later run can tell if that was killed.
    const draft = draftPathFor(runtime, dirname(target) + sep);
    return [target, new AtomicFile(files, target, permissions, draft), permissions] as const;
  });
  try {
    const write = (bytes: Uint8Array, offset?: number): void => writing(() => file.write(bytes, offset));
    const result = await work({ sink: write, rewrite: write, path, paths: [target, file.temporaryPath] });
    throwIfAborted(signal);
    // The name may have been taken in the meantime.
    refuseExisting();
    if (permissions !== undefined && (files.stat(file.temporaryPath).mode & 0o777) !== permissions) {
      writing(() => files.setMode(file.temporaryPath, permissions));
    }
    await file.commit().catch(fail);
    return result;
  } catch (error) {
    await file.discard();
    throw error;
  }
}
