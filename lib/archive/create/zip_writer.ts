import { throwIfAborted, toZipkeepError, ZipkeepError } from "../../base/errors.ts";
import { encodeName } from "../../base/names.ts";
import { checkOptions, refuseOptions } from "../../io/options/check_options.ts";
import { AMOUNT, DATE, PERMISSIONS, SIGNAL, TEXT } from "../../io/options/checks.ts";
import { RUNTIME_OPTIONS } from "../../io/options/operation_options.ts";
import type { OptionTable } from "../../io/options/option_table.ts";
import { isBytes } from "../../io/streams/bytes_of.ts";
import { ByteBuffer } from "../../io/streams/byte_buffer.ts";
import { type HeldInput, holdInput, type StreamInput } from "../../io/streams/stream_input.ts";
import { writerOf } from "../../io/streams/stream_output.ts";
import { chooseRuntime, nativeRuntime, type RuntimeOptions } from "../../runtime/detect.ts";
import { Pace } from "../../tasks/operation.ts";
import { parentOf } from "../../tree/path_order.ts";
import { checkPassword } from "../../zip/encryption/entry_encryptor.ts";
import { MAX_16 } from "../../zip/format.ts";
import { methodForLevel } from "../../zip/methods/methods.ts";
import { isPlainPath } from "../../zip/plain_path.ts";
import { EntryWriter } from "../../zip/write/entry_writer.ts";
import type { EntryLabel } from "../../zip/write/headers.ts";
import { addWhole, NO_CONTENT, packPiece, packWhole, PIECE_SIZE } from "../../zip/write/pack.ts";
import { ZipBuilder } from "../../zip/write/zip_builder.ts";
import { isMediaTypeFile } from "./leading_entries.ts";
import { zipLevel } from "./zip_level.ts";

/** The options of a {@link ZipWriter}. */
export interface ZipWriterOptions extends RuntimeOptions {
  /** Deflate's level, 0 to 9. Defaults to 4, and to 3 with Bun's native codec. */
  level?: number;
  /** Encrypts the content, but not the names, with WinZip AES-256. */
  password?: string;
  signal?: AbortSignal;
}

/** The attributes of an entry that a {@link ZipWriter} adds. */
export interface NewEntryOptions {
  /** Permission bits. Defaults to 644 for a file and 755 for a folder. */
  mode?: number;
  /** Defaults to now. */
  mtime?: Date;
  /** Overrides the writer's level for a file. */
  level?: number;
  /**
   * The length of a stream, if it is known. An entry of over 4 GiB then announces its size in front, without which
   * bsdtar cannot read it from a pipe. A stream of another length fails the zip.
   */
  expectedSize?: number;
}

interface ContentFacts extends Pick<NewEntryOptions, "level" | "expectedSize"> {
  /** Whether it is a string or bytes, and not a stream. */
  isOneChunk?: boolean;
  /** Whether `expectedSize` is the caller's word, which the content must bear out. */
  isPromised?: boolean;
}

const OPTIONS: OptionTable<ZipWriterOptions> = { ...RUNTIME_OPTIONS, level: AMOUNT, password: TEXT, signal: SIGNAL };
const ENTRY_OPTIONS: OptionTable<NewEntryOptions> = {
  mode: PERMISSIONS,
  mtime: DATE,
  level: AMOUNT,
  expectedSize: AMOUNT,
};

const DEFAULT_MODES = { file: 0o644, folder: 0o755, symlink: 0o777 };

/**
 * Streams generated content of any length into a zip, in bounded memory and on the calling thread. Calls take effect in
 * the order in which they are made. If content or the output fails, the output is aborted, so that a part is never
 * taken for the whole. Needs no permissions.
 *
 * @example
 * ```ts
 * import { ZipWriter } from "zipkeep";
 * import { openFile } from "zipkeep/io";
 *
 * const writer = new ZipWriter((await openFile("report.zip", { mode: "write" })).writable);
 * await writer.add("README.txt", "Generated today\n");
 * await writer.add("data/rows.csv", ["id,name\n", "1,Ada\n"]);
 * await writer.close();
 * ```
 */
export class ZipWriter {
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;
  readonly #builder = new ZipBuilder((bytes) => this.#writer.write(bytes.slice()));
  readonly #options: ZipWriterOptions;
  readonly #pace: Pace;
  readonly #piece = new ByteBuffer();
  /** The type of each path that is taken. `parent` is a folder that has no entry of its own so far. */
  readonly #paths = new Map<string, EntryLabel["type"] | "parent">();
  #queue: Promise<void> = Promise.resolve();
  #isClosed = false;

  constructor(output: WritableStream<Uint8Array>, options: ZipWriterOptions = {}) {
    options = checkOptions(options, OPTIONS);
    zipLevel(nativeRuntime, options.level);
    checkPassword(options.password);
    this.#options = options;
    this.#pace = new Pace({ signal: options.signal });
    this.#writer = writerOf(output);
  }

  /**
   * Adds a file. A stream belongs to the writer from this call on, and loses nothing while it waits for its turn. Bytes
   * are not copied, so leave them alone until the call resolves.
   *
   * A backslash in the path is stored as `/`. A path that is taken, absolute, starts with a drive letter or holds `..`
   * is the `usage` error, and the writer stays usable.
   *
   * For an EPUB or OpenDocument file, add `mimetype` first. For a jar, add `META-INF/MANIFEST.MF` first.
   */
  async add(path: string, content: StreamInput, options: NewEntryOptions = {}): Promise<void> {
    refuseOptions(options, "add", this.#options.password === undefined ? ["password"] : []);
    options = checkOptions(options, ENTRY_OPTIONS);
    zipLevel(nativeRuntime, options.level);
    const label = this.#label(path, "file", options);
    const held = holdInput(content, `the content of ${path}`);
    const knownSize = held.size ?? (content instanceof Blob ? content.size : undefined);
    const facts = {
      level: options.level ?? this.#options.level,
      expectedSize: knownSize ?? options.expectedSize,
      isPromised: knownSize === undefined && options.expectedSize !== undefined,
      isOneChunk: typeof content === "string" || isBytes(content),
    };
    try {
      await this.#enqueueEntry(label, () => this.#addContent(label, held, facts));
    } catch (error) {
      // If an earlier entry failed, nobody will read this stream, and a child process would wait on it for ever.
      await held.cancel();
      throw error;
    }
  }

  /** Only an empty folder, or one with attributes of its own, needs an entry. */
  async addFolder(path: string, options: NewEntryOptions = {}): Promise<void> {
    const label = this.#label(
      TEXT(path, "the path").replace(/[/\\]$/, ""),
      "folder",
      checkOptions(options, ENTRY_OPTIONS),
    );
    await this.#enqueueEntry(label, () => addWhole(this.#builder, label, NO_CONTENT));
  }

  async addSymlink(path: string, target: string, options: NewEntryOptions = {}): Promise<void> {
    const label = this.#label(path, "symlink", checkOptions(options, ENTRY_OPTIONS));
    if (TEXT(target, "the target") === "" || target.includes("\0")) {
      throw new ZipkeepError(
        "usage",
        `cannot add "${path}": a link's target must be a path, not empty and without NUL`,
      );
    }
    await this.#enqueueEntry(
      label,
      () => this.#addContent(label, holdInput(encodeName(target), "the target"), { level: 0 }),
    );
  }

  /** Completes the zip and closes the output. May be called more than once. */
  close(): Promise<void> {
    if (this.#isClosed) return this.#queue;
    this.#isClosed = true;
    return this.#enqueue(() => this.#builder.finish().then(() => this.#writer.close()));
  }

  /** Aborts the output unless `close` was called, since a scope also ends by an exception. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#isClosed) {
      this.#isClosed = true;
      this.#enqueue(() => Promise.reject(new ZipkeepError("usage", "the zip writer was disposed of before close()")));
    }
    await this.#queue.catch(() => {});
  }

  /** Checks a new entry and makes its label. It changes nothing, so the writer stays usable if the entry is refused. */
  #label(given: string, type: EntryLabel["type"], options: NewEntryOptions): EntryLabel {
    // The format allows only `/` between folders, and a path that was joined on Windows has backslashes there.
    const path = TEXT(given, "the path").replaceAll("\\", "/");
    const { mode = DEFAULT_MODES[type], mtime = new Date() } = options;
    const refuse = (reason: string): never => {
      throw new ZipkeepError("usage", `cannot add "${given.slice(0, 200)}": ${reason}`);
    };
    if (this.#isClosed) refuse("the zip writer was closed");
    if (!isPlainPath(path)) refuse("a path must be relative, with no empty, . or .. part");
    if (/^[a-z]:/i.test(path)) refuse("a path must be relative, with no drive letter");
    if (encodeName(path).length >= MAX_16) refuse("a path must be under 65,535 bytes");
    if ((mode & 0o7777) !== mode) refuse("the mode must be permission bits, as in 0o644");
    const taken = this.#paths.get(path);
    if (taken && !(taken === "parent" && type === "folder")) refuse("the zip has that path already");
    for (let folder = parentOf(path); folder !== ""; folder = parentOf(folder)) {
      const above = this.#paths.get(folder);
      if (above === "file" || above === "symlink") refuse(`${folder} is a ${above}`);
      if (above) break;
    }
    return { path, type, mode, mtime: mtime.getTime() };
  }

  #enqueueEntry({ path, type }: EntryLabel, step: () => void | Promise<void>): Promise<void> {
    this.#paths.set(path, type);
    for (let folder = parentOf(path); folder !== "" && !this.#paths.has(folder); folder = parentOf(folder)) {
      this.#paths.set(folder, "parent");
    }
    return this.#enqueue(step);
  }

  #enqueue(step: () => void | Promise<void>): Promise<void> {
    return this.#queue = this.#queue.then(async () => {
      try {
        throwIfAborted(this.#options.signal);
        await step();
        await this.#breathe();
      } catch (cause) {
        const error = toZipkeepError(cause, "cannot write the zip");
        await this.#writer.abort(error).catch(() => {});
        throw error;
      }
    });
  }

  async #breathe(): Promise<void> {
    if (this.#builder.isFull) await this.#builder.flush();
    if (this.#pace.due) await this.#pace.breathe();
  }

  async #addContent(label: EntryLabel, content: HeldInput, facts: ContentFacts): Promise<void> {
    const runtime = await chooseRuntime(this.#options);
    const [level, password, piece] = [zipLevel(runtime, facts.level), this.#options.password, this.#piece];
    const { expectedSize, isOneChunk } = facts;
    let entry: EntryWriter | undefined;
    piece.length = 0;
    for await (let chunk of content.chunks) {
      // With all the content at hand, its size and checksum can go in front of it, as a stored entry needs.
      if (isOneChunk && chunk.length > PIECE_SIZE && level === 0 && password === undefined) {
        return await this.#builder.addStored(label, chunk, runtime.hashes.crc32(chunk), () => this.#breathe());
      }
      while (piece.length + chunk.length > PIECE_SIZE) {
        const count = PIECE_SIZE - piece.length;
        entry ??= new EntryWriter(runtime, this.#builder, label, {
          method: methodForLevel(level),
          expectedSize,
          password,
        });
        entry.add(packPiece(runtime, piece.append(chunk.subarray(0, count)).bytes, level));
        piece.length = 0;
        chunk = chunk.subarray(count);
        await this.#breathe();
      }
      piece.append(chunk);
      throwIfAborted(this.#options.signal);
    }
    // The header may have announced wide sizes by now, and Java cannot read a small entry that has those.
    const size = (entry?.size ?? 0) + piece.length;
    if (facts.isPromised && size !== expectedSize) {
      const fault = `it has ${size} bytes, but expectedSize is ${expectedSize}; give the exact length, or none`;
      throw new ZipkeepError("usage", `cannot add "${label.path}": ${fault}`);
    }
    if (!entry && this.#builder.offset === 0 && isMediaTypeFile({ ...label, size: piece.length })) {
      const packed = packWhole(runtime, piece.bytes, { level: 0, password });
      return addWhole(this.#builder, { ...label, isDosTimeOnly: true }, packed);
    }
    if (!entry) return addWhole(this.#builder, label, packWhole(runtime, piece.bytes, { level, password }));
    entry.add(packPiece(runtime, piece.bytes, level));
    entry.end();
  }
}
