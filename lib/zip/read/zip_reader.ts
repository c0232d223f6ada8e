import { concatBytes, MiB } from "../../base/bytes.ts";
import { toZipkeepError, ZipkeepError } from "../../base/errors.ts";
import { kindOf } from "../../base/kind_of.ts";
import { checkOptions } from "../../io/options/check_options.ts";
import { AMOUNT, type Check, listOf, PATH_OR_URL, SIGNAL, TEXT } from "../../io/options/checks.ts";
import { RUNTIME_OPTIONS } from "../../io/options/operation_options.ts";
import type { OptionTable } from "../../io/options/option_table.ts";
import { type ByteSource, describeSource, isPath, openByteSource } from "../../io/streams/byte_source.ts";
import { type Bytes, bytesOf, isBytes } from "../../io/streams/bytes_of.ts";
import { streamOf } from "../../io/streams/stream_of.ts";
import { chooseRuntime, type RuntimeOptions } from "../../runtime/detect.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { isWorthReadingOver } from "../../tasks/join_ranges.ts";
import { passwordSpellings } from "../encryption/password_spellings.ts";
import { entryData, measureWrappedSize } from "./entry_data.ts";
import { type Directory, type DirectoryOptions, readDirectory } from "./read_directory.ts";
import { damaged, type ZipSource } from "./read_fields.ts";
import { ReadWindow } from "./read_window.ts";
import { openParts } from "./split/open_parts.ts";
import { sizeMayHaveWrapped } from "./wrapped_fields.ts";
import type { PlacedEntry, ZipEntry } from "./zip_entry.ts";

/** How to open a zip. */
export interface ZipReaderOptions extends RuntimeOptions, DirectoryOptions {
  /**
   * A function is called at most once, and only if an encrypted entry is read. With `encoding`, the password is tried
   * in that charset too.
   */
  password?: string | (() => Promise<string>);
}

export const ZIP_READER_OPTIONS: OptionTable<ZipReaderOptions> = {
  ...RUNTIME_OPTIONS,
  encoding: TEXT,
  maxEntries: AMOUNT,
  signal: SIGNAL,
  password: (value, name) => typeof value === "function" ? value as () => Promise<string> : TEXT(value, name),
};

/** Checks the argument that names the zip to read. */
const ZIP_INPUT: Check<string | Uint8Array> = (value, name) => {
  if (isBytes(value)) return bytesOf(value, name);
  if (typeof value === "string" || value instanceof URL) return PATH_OR_URL(value, name);
  const wayOut = "a zip is read from its end, so save a stream to a file first";
  throw new ZipkeepError("usage", `${name} must be a path, a URL or bytes, not ${kindOf(value)}; ${wayOut}`);
};

/** What zipkeep's own operations need of a reader, besides its public methods. */
export interface ReaderInternals {
  source: ZipSource;
  directory: Directory;
  passwordSpellings(): Promise<Uint8Array[]>;
  /**
   * Whether the password is tried in common code pages too. An update must not do that, since its new entries would
   * get the password in other bytes than the old ones.
   */
  guessesCodePage: boolean;
  /**
   * How many bytes entries may have in all beyond their stated sizes, where those have wrapped around at 4 GiB. Unset,
   * no entry may, so that whoever uses a reader directly can rely on `entry.size`.
   */
  spareOutput?: number;
}

const internals = new WeakMap<ZipReader, ReaderInternals>();

export function internalsOf(reader: ZipReader): ReaderInternals {
  return internals.get(reader)!;
}

const PLACED_ENTRIES = listOf((entry): PlacedEntry => {
  if (typeof Object(entry).limit === "number") return entry as PlacedEntry;
  throw new ZipkeepError("usage", `an entry must be an item of reader.entries, not ${kindOf(entry)}`);
});

const READ_STEP = 2 * MiB;
/**
 * Reads the entries of a zip in any order, in bounded memory.
 *
 * Needs `--allow-read` for a path and `--allow-net` for a URL. Standard input, and a server that ignores `Range`, also
 * need `--allow-env`, `--allow-read` and `--allow-write` for a temporary file.
 *
 * @example
 * ```ts
 * import { ZipReader } from "zipkeep";
 *
 * const emptyZip = Uint8Array.of(0x50, 0x4b, 5, 6, ...new Uint8Array(18));
 * const reader = await ZipReader.open(emptyZip);
 * for (const entry of reader.entries) console.log(entry.path, await new Response(reader.stream(entry)).text());
 * await reader.close();
 * ```
 */
export class ZipReader {
  readonly entries: readonly ZipEntry[];
  readonly comment: string;
  /** The archive's length in bytes. */
  readonly size: number;
  /** Whether names were read as CP437 for want of the `encoding` option. */
  readonly guessedEncoding: boolean;
  /** Set when the directory is damaged or a split zip lacks a part, so that entries may be missing. */
  readonly damage: string | undefined;
  readonly #runtime: Runtime;
  readonly #source: ByteSource;
  readonly #askPassword: ZipReaderOptions["password"];
  readonly #encoding: string | undefined;
  #spellings: Promise<Uint8Array[]> | undefined;

  private constructor(runtime: Runtime, source: ByteSource, directory: Directory, options: ZipReaderOptions) {
    this.entries = directory.entries;
    this.comment = directory.comment;
    this.size = source.size;
    this.guessedEncoding = directory.guessedEncoding;
    this.damage = directory.damage;
    this.#runtime = runtime;
    this.#source = source;
    this.#askPassword = options.password;
    this.#encoding = options.encoding;
    const spell = (): Promise<Uint8Array[]> => this.#spellings ??= this.#spellPassword();
    internals.set(this, { source, directory, passwordSpellings: spell, guessesCodePage: false });
  }

  /**
   * Opens a path, an http(s) URL, `-` for standard input, or bytes, and reads the directory. The path may be that of any
   * part of a split zip.
   */
  static async open(zip: string | URL | Bytes, options: ZipReaderOptions = {}): Promise<ZipReader> {
    const input = ZIP_INPUT(zip, "the zip");
    options = checkOptions(options, ZIP_READER_OPTIONS);
    const runtime = await chooseRuntime(options);
    let source = await openByteSource(runtime, input, { signal: options.signal });
    try {
      const parts = isPath(input) && await openParts(runtime.files, input, source, options.signal);
      if (parts) {
        await source.close();
        source = parts;
      }
      return new ZipReader(runtime, source, await readDirectory(source, runtime.hashes, options), options);
    } catch (cause) {
      await source.close();
      const error = toZipkeepError(cause);
      if (!["damaged", "limit", "unsupported"].includes(error.code)) throw error;
      throw new ZipkeepError(error.code, `cannot open ${describeSource(input)}: ${error.message}`, { cause });
    }
  }

  /** An entry's content, or a link's target. The stream fails at its end if the checksum is wrong. */
  stream(entry: ZipEntry): ReadableStream<Uint8Array> {
    const [[, data]] = this.each([entry]);
    return streamOf(data);
  }

  /** An entry's whole content, checked. Look at `entry.size` first if the archive is not trusted. */
  async bytes(entry: ZipEntry): Promise<Uint8Array> {
    const [[, data]] = this.each([entry]);
    const parts: Uint8Array[] = [];
    for await (const part of data) parts.push(part);
    return concatBytes(parts);
  }

  /**
   * Pairs entries with their content, which is read on demand. Entries that lie next to each other share a read buffer,
   * so finish with one entry's content before you start on the next.
   */
  *each(entries: readonly ZipEntry[] = this.entries): Generator<[ZipEntry, AsyncGenerator<Uint8Array>]> {
    const placed = PLACED_ENTRIES(entries, "the entries");
    const follows = (at: number): boolean => isWorthReadingOver(placed[at].offset - placed[at - 1].limit);
    for (let start = 0, end = 1; start < placed.length; start = end++) {
      while (end < placed.length && follows(end)) end++;
      const window = new ReadWindow(this.#source, placed[end - 1].limit, READ_STEP);
      for (const entry of placed.slice(start, end)) {
        const findTrueSize = (): Promise<void> => this.#findTrueSize(window, entry);
        yield [entry, entryData(this.#runtime, window, entry, internalsOf(this).passwordSpellings, findTrueSize)];
      }
    }
  }

  close(): Promise<void> {
    return this.#source.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #findTrueSize(window: ReadWindow, entry: PlacedEntry): Promise<void> {
    const own = internalsOf(this);
    if (own.spareOutput === undefined || !sizeMayHaveWrapped(entry)) return;
    const size = await measureWrappedSize(this.#runtime, window, entry, entry.size + own.spareOutput);
    if (size === undefined) return;
    if (size === Infinity) {
      throw damaged("it is longer than stated, and over the output limit; if you trust it, raise --max-output");
    }
    own.spareOutput -= size - entry.size;
    entry.size = size;
  }

  async #spellPassword(): Promise<Uint8Array[]> {
    const password = typeof this.#askPassword === "function" ? await this.#askPassword() : this.#askPassword;
    if (password === undefined) throw new ZipkeepError("wrong-password", "it is encrypted, and no password was given");
    const text = TEXT(password, "what the password function returns");
    return passwordSpellings(text, this.#encoding, internalsOf(this).guessesCodePage);
  }
}
