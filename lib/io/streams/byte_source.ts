import { MiB } from "../../base/bytes.ts";
import { systemError, throwIfAborted, toZipkeepError, ZipkeepError } from "../../base/errors.ts";
import { networkOf } from "../../runtime/network_of.ts";
import type { FileHandle, Runtime } from "../../runtime/runtime.ts";
import { openNamelessFile } from "../files/nameless_file.ts";
import { RemoteFile, safeUrl } from "./remote_file.ts";

/** Bytes that can be read at any offset. */
export interface ByteSource {
  readonly size: number;
  /** Fills all of `into`. Throws `damaged` if that reaches past the end. Calls may overlap. */
  read(offset: number, into: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

export interface ByteSourceOptions {
  signal?: AbortSignal;
  /** How many milliseconds a server may stay silent. Defaults to 30 seconds. */
  timeout?: number;
}

function isUrl(input: string): boolean {
  return /^https?:\/\//i.test(input);
}

export function isPath(input: string | Uint8Array): input is string {
  return typeof input === "string" && input !== "-" && !isUrl(input);
}

/** What to call a source in messages. A URL loses its user, password and query. */
export function describeSource(input: string | Uint8Array): string {
  if (typeof input !== "string") return "the data in memory";
  return input === "-" ? "standard input" : isUrl(input) ? safeUrl(input) : input;
}

/** Opens a path, an http(s) URL, `-` for standard input, or bytes. What cannot seek goes to a temporary file first. */
export async function openByteSource(
  runtime: Runtime,
  input: string | Uint8Array,
  options: ByteSourceOptions = {},
): Promise<ByteSource> {
  const name = describeSource(input);
  const failure = (error: unknown): ZipkeepError => toZipkeepError(error, `cannot read ${name}`);
  let source: ByteSource;
  try {
    throwIfAborted(options.signal);
    source = await openUnchecked(runtime, input, options);
  } catch (error) {
    throw failure(error);
  }
  let closing: Promise<void> | undefined;
  return {
    size: source.size,
    async read(offset: number, into: Uint8Array): Promise<void> {
      throwIfAborted(options.signal);
      if (closing) throw new ZipkeepError("usage", `cannot read ${name}: it was closed`);
      if (!Number.isSafeInteger(offset) || offset < 0 || offset + into.length > source.size) {
        throw new ZipkeepError("damaged", `${name} is cut short or damaged: it has no data at offset ${offset}`);
      }
      try {
        if (into.length > 0) await source.read(offset, into);
      } catch (error) {
        throw failure(error);
      }
    },
    close: () => closing ??= source.close(),
  };
}

async function openUnchecked(
  runtime: Runtime,
  input: string | Uint8Array,
  { signal, timeout = 30_000 }: ByteSourceOptions,
): Promise<ByteSource> {
  if (typeof input !== "string") {
    return {
      size: input.length,
      read: (offset, into) => Promise.resolve(into.set(input.subarray(offset, offset + into.length))),
      close: () => Promise.resolve(),
    };
  }
  if (input === "-") {
    if (runtime.host.stdinIsTerminal()) throw new ZipkeepError("usage", "standard input is a terminal; pipe a file in");
    return await spool(runtime, runtime.host.stdin(), signal);
  }
  if (isUrl(input)) {
    const remote = new RemoteFile(networkOf(runtime), input, timeout, signal);
    const whole = await remote.open();
    return whole ? await spool(runtime, whole, signal) : remote;
  }
  const { type, size } = runtime.files.stat(input);
  if (type === "folder") throw systemError("EISDIR");
  const handle = runtime.files.open(input, "read");
  if (type === "file") return fileSource(handle, size);
  try {
    return await spool(runtime, pipeChunks(handle), signal);
  } finally {
    handle.close();
  }
}

function fileSource(handle: FileHandle, size: number): ByteSource {
  return {
    size,
    read(offset: number, into: Uint8Array): Promise<void> {
      if (handle.read(into, offset) < into.length) throw new Error("it became shorter while it was read");
      return Promise.resolve();
    },
    close: () => Promise.resolve(handle.close()),
  };
}

async function* pipeChunks(handle: FileHandle): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(MiB);
  for (let count; (count = handle.read(buffer, null)) > 0;) yield buffer.subarray(0, count);
}

async function spool(runtime: Runtime, data: AsyncIterable<Uint8Array>, signal?: AbortSignal): Promise<ByteSource> {
  const chunks = data[Symbol.asyncIterator]();
  let handle: FileHandle | undefined;
  try {
    handle = openSpoolFile(runtime);
    for (let size = 0;;) {
      const { done, value } = await unlessAborted(chunks.next(), signal);
      throwIfAborted(signal);
      if (done) return fileSource(handle, size);
      handle.write(value, size);
      size += value.length;
    }
  } catch (error) {
    handle?.close();
    // This is not awaited, because a silent pipe would hold it up for ever.
    chunks.return?.().catch(() => {});
    throw error;
  }
}

function openSpoolFile({ files, host }: Runtime): FileHandle {
  const folder = host.tempFolder();
  try {
    return openNamelessFile(files, folder);
  } catch (error) {
    throw toZipkeepError(error, `cannot make a temporary file in ${folder} (TMPDIR chooses the folder)`);
  }
}

function unlessAborted<Value>(pending: Promise<Value>, signal?: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(new DOMException("aborted", "AbortError"));
    signal?.addEventListener("abort", stop);
    pending.then(resolve, reject).finally(() => signal?.removeEventListener("abort", stop));
  });
}
