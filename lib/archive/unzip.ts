import { lstatIfPresent } from "../io/file_helpers.ts";
import { concatBytes, MiB } from "../runtime/bytes.ts";
import { chooseRuntime } from "../runtime/detect.ts";
import { ZipkeepError } from "../runtime/errors.ts";
import { decodeName } from "../runtime/names.ts";
import { Pace, type Problem } from "../runtime/operation.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { type Attributes, FileDraft } from "../tree/file_draft.ts";
import { type Overwrite, TreeWriter, writeProblem } from "../tree/tree_writer.ts";
import type { ZipEntry } from "../zip/zip_entry.ts";
import {
  entryProblem,
  type OpenSelection,
  prepareToUnpack,
  type ReadZipOptions,
  tidyPath,
  withSelection,
} from "./open_selection.ts";

/** The options of {@link unzip}. */
export interface UnzipOptions extends ReadZipOptions {
  /** The folder to extract into. It is made if missing. */
  target: string;
  /** How many leading folders to drop from each path. Entries with no more than that are left out. */
  stripComponents?: number;
  /** Defaults to `never`. */
  overwrite?: Overwrite;
}

/** What {@link unzip} did. */
export interface UnzipResult {
  files: number;
  folders: number;
  symlinks: number;
  bytes: number;
  /** Files and symlinks that were already right. */
  unchanged: number;
  /** Whether names were read as CP437 for want of the `encoding` option. */
  guessedEncoding: boolean;
  /** What could not be extracted. All else was. */
  problems: Problem[];
}

const ESCAPING_PATH = /^\/|^[a-z]:\/|(^|\/)\.\.(\/|$)/i;
const MAX_LINK_TARGET = 4096;

/**
 * Extracts a zip from a path, an http(s) URL, `-` for standard input, or bytes. Nothing is written outside the target,
 * and a file gets its name only after its checksum was checked.
 *
 * On Deno it needs `--allow-read` and `--allow-write`, and `--allow-net` for a URL.
 *
 * @example
 * ```ts
 * import { unzip } from "zipkeep";
 *
 * const emptyZip = Uint8Array.of(0x50, 0x4b, 5, 6, ...new Uint8Array(18));
 * const { files, problems } = await unzip(emptyZip, { target: "unpacked" });
 * console.log(files, problems);
 * ```
 */
export function unzip(input: string | Uint8Array, options: UnzipOptions): Promise<UnzipResult> {
  return withSelection(input, options, async (selection) => {
    const { stripComponents = 0 } = options;
    if (!Number.isInteger(stripComponents) || stripComponents < 0) {
      throw new ZipkeepError("usage", `stripComponents must be a whole number, not ${stripComponents}`);
    }
    const pace = new Pace(options);
    pace.totalBytes = await prepareToUnpack(selection, options);
    return await new Extraction(await chooseRuntime(options), selection, pace, options).run();
  });
}

/** Setuid, setgid and sticky bits are dropped. A folder that its owner could not enter is a writer's mistake. */
function attributesOf({ type, mode, mtime }: ZipEntry): Attributes {
  if (type === "folder") return { mtime, mode: mode !== undefined && mode & 0o100 ? mode & 0o777 : 0o755 };
  return { mtime, mode: (mode ?? 0) & 0o777 || 0o644 };
}

class Extraction {
  readonly #result: UnzipResult;
  readonly #tree: TreeWriter;
  readonly #taken = new Set<string>();
  #buffer: Uint8Array | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly selection: OpenSelection,
    private readonly pace: Pace,
    private readonly options: UnzipOptions,
  ) {
    const { problems, reader: { guessedEncoding } } = selection;
    this.#result = { files: 0, folders: 0, symlinks: 0, bytes: 0, unchanged: 0, guessedEncoding, problems };
    this.#tree = new TreeWriter(runtime, options.target, { overwrite: options.overwrite, onProblem: this.#report });
  }

  async run(): Promise<UnzipResult> {
    for (const [entry, data] of this.selection.reader.each(this.selection.entries)) {
      if (this.pace.due) await this.pace.breathe();
      const path = this.#place(entry);
      if (path === undefined) continue;
      try {
        if (entry.type === "file") await this.#file(path, entry, data);
        else if (entry.type === "symlink") await this.#symlink(path, entry, data);
        else if (this.#tree.folder(path, attributesOf(entry))) this.#result.folders++;
      } catch (error) {
        this.#report(entryProblem(path, error));
      }
    }
    this.#tree.finish();
    return this.#result;
  }

  readonly #report = (problem: Problem): void => void this.#result.problems.push(problem);

  /** Where the entry goes below the target, if anywhere. */
  #place(entry: ZipEntry): string | undefined {
    const refuse = (message: string): undefined => void this.#report({ path: entry.path, kind: "unsafe", message });
    if (ESCAPING_PATH.test(entry.path)) return refuse("the path is absolute or holds .., so it was not written");
    const whole = tidyPath(entry.path);
    if (whole === "" && entry.type !== "folder") return refuse("an entry has no name, so it was not written");
    const path = whole.split("/").slice(this.options.stripComponents).join("/");
    if (path === "") return undefined;
    if (this.#taken.has(path)) return refuse("an earlier entry has the same path, so this one was not written");
    for (let end = path.indexOf("/"); end >= 0; end = path.indexOf("/", end + 1)) {
      if (this.#taken.has(path.slice(0, end))) return refuse("it lies below a link or file, so it was not written");
    }
    if (entry.type !== "folder") this.#taken.add(path);
    return path;
  }

  async #symlink(path: string, entry: ZipEntry, data: AsyncIterable<Uint8Array>): Promise<void> {
    if (entry.size > MAX_LINK_TARGET) throw new ZipkeepError("damaged", "its link target is too long to be one");
    const parts: Uint8Array[] = [];
    for await (const part of data) parts.push(part);
    const verdict = this.#tree.symlink(path, decodeName(concatBytes(parts)), attributesOf(entry));
    if (verdict !== "skip") this.#result[verdict === "same" ? "unchanged" : "symlinks"]++;
  }

  async #file(path: string, entry: ZipEntry, data: AsyncIterable<Uint8Array>): Promise<void> {
    const diskPath = this.#tree.diskPathOf(path);
    const crc32 = entry.crc32 ?? await this.#findCrc32(entry, diskPath);
    let isShared = false;
    const verdict = this.#tree.claim(path, ({ type, size, links }) => {
      isShared = links > 1;
      return type === "file" && size === entry.size && this.#crc32OnDisk(diskPath) === crc32;
    });
    if (verdict === "write") return await this.#write(path, entry, data);
    this.pace.bytes += entry.size;
    if (verdict === "skip") return;
    this.#result.unchanged++;
    // Attributes belong to all names of a file, and another name may lie outside the target.
    if (this.options.overwrite === "changed" && !isShared) this.#tree.setAttributes(path, attributesOf(entry));
  }

  async #write(path: string, entry: ZipEntry, data: AsyncIterable<Uint8Array>): Promise<void> {
    const draft = new FileDraft(this.runtime.files, this.#tree.diskPathOf(path));
    try {
      for await (const bytes of data) {
        draft.handle.write(bytes, null);
        this.pace.bytes += bytes.length;
        if (this.pace.due) await this.pace.breathe();
      }
      const failure = draft.commit(attributesOf(entry));
      if (failure) this.#report({ path, ...writeProblem(failure, "cannot set its attributes") });
    } catch (error) {
      draft.discard();
      throw error;
    }
    this.pace.files = ++this.#result.files;
    this.#result.bytes += entry.size;
  }

  /** An AES entry may state no CRC-32. It is worked out only if there is a file to compare with. */
  async #findCrc32(entry: ZipEntry, diskPath: string): Promise<number | undefined> {
    if (lstatIfPresent(this.runtime.files, diskPath)?.size !== entry.size) return undefined;
    const [[, data]] = this.selection.reader.each([entry]);
    let crc32 = 0;
    for await (const bytes of data) crc32 = this.runtime.hashes.crc32(bytes, crc32);
    return crc32;
  }

  #crc32OnDisk(diskPath: string): number {
    const buffer = this.#buffer ??= new Uint8Array(MiB);
    const handle = this.runtime.files.open(diskPath, "scan");
    try {
      let crc32 = 0;
      for (let count; (count = handle.read(buffer, null)) > 0;) {
        crc32 = this.runtime.hashes.crc32(buffer.subarray(0, count), crc32);
      }
      return crc32;
    } finally {
      handle.close();
    }
  }
}
