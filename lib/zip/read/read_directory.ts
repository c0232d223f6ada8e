import { formatCount } from "../../base/units.ts";
import { MiB } from "../../base/bytes.ts";
import { throwIfAborted, ZipkeepError } from "../../base/errors.ts";
import type { Hashes } from "../../runtime/runtime.ts";
import { type DirectoryPlace, searchDirectory } from "./end_record.ts";
import { SIGNATURE } from "../format.ts";
import { NameDecoder } from "./name_decoder.ts";
import { centralHeaderLength, parseCentralHeader } from "./parse_header.ts";
import { CENTRAL_HEADER_SIZE, damaged, u32, type ZipSource } from "./read_fields.ts";
import { ReadWindow } from "./read_window.ts";
import { walkLocalHeaders } from "./salvage.ts";
import { startsAsFirstPart } from "./split/find_parts.ts";
import { describeFaults, describeLostEnd, markLostEntries } from "./split/lost_entries.ts";
import { unwrapOffsets, unwrapStoredSize, WRAP } from "./wrapped_fields.ts";
import type { PlacedEntry } from "./zip_entry.ts";

const DEFAULT_MAX_ENTRIES = 2_000_000;

/** How to read a zip's directory. */
export interface DirectoryOptions {
  /** The charset of names that are not marked as Unicode, such as `gbk`, `shift_jis` or `cp866`. */
  encoding?: string;
  /** An archive with more entries is refused with the `limit` error. Defaults to 2,000,000. */
  maxEntries?: number;
  signal?: AbortSignal;
}

export interface Directory {
  entries: PlacedEntry[];
  comment: string;
  rawComment: Uint8Array;
  guessedEncoding: boolean;
  /** Why entries may be missing. */
  damage?: string;
}

type Add = (entry: PlacedEntry) => void;

export async function readDirectory(source: ZipSource, hashes: Hashes, options: DirectoryOptions): Promise<Directory> {
  const { maxEntries = DEFAULT_MAX_ENTRIES, signal } = options;
  if (!(maxEntries >= 0)) throw new ZipkeepError("usage", `the entry limit must be 0 or more, not ${maxEntries}`);
  const names = new NameDecoder(hashes, options.encoding);
  const collectIn = (entries: PlacedEntry[]): Add => (entry) => {
    throwIfAborted(signal);
    if (entries.push(entry) <= maxEntries) return;
    throw new ZipkeepError("limit", `it has more than ${maxEntries} entries; if you trust it, raise --max-entries`);
  };

  const { parts } = source;
  const place = await searchDirectory(source);
  if (place?.lastPart && !parts) {
    if (await startsAsFirstPart(source)) {
      const wayOut = 'give the path of one of the parts instead, or extract this file with "cat IN.zip | bsdtar -xf -"';
      throw new ZipkeepError("unsupported", `it is the parts of a split zip joined end to end; ${wayOut}`);
    }
    const wayOut = "put all the parts in one folder, as NAME.z01 and on and NAME.zip, and give the path of one";
    throw new ZipkeepError("unsupported", `it is the last part of a split zip; ${wayOut}`);
  }
  const listed: PlacedEntry[] = [];
  if (place && !await liesInEntry(source, hashes, place)) {
    const isRead = await readCentralHeaders(source, place.start, place.end, names, collectIn(listed));
    const faults = await placeEntries(source, listed, place, isRead);
    const damage = faults ??
      (listed.length < place.count
        ? `its directory is damaged: only ${listed.length} of ${place.count} entries can be read`
        // Without Zip64 the stated count wraps around at 65,536, so a directory can break off and still have given more
        // entries than it states.
        : !isRead && listed.length % 2 ** 16 !== place.count % 2 ** 16
        ? `its directory is damaged after entry ${listed.length}`
        : undefined);
    const rawComment = place.comment;
    return { entries: listed, comment: names.comment(rawComment), rawComment, guessedEncoding: names.guessed, damage };
  }

  const walked: PlacedEntry[] = [];
  const addWalked = collectIn(walked);
  let end = 0;
  for await (const { entry, next } of walkLocalHeaders(source, names)) {
    addWalked(entry);
    end = next;
  }
  const faults = parts && (describeFaults(parts, []) ?? describeLostEnd(parts));
  if (walked.length === 0) {
    throw damaged(faults ?? "it is not a zip, or it was cut short: it has no directory of entries");
  }
  await readCentralHeaders(source, end, source.size, names, collectIn(listed));
  // If only the end record is lost, the directory still accounts for every entry.
  const isWhole = listed.length === walked.length && listed.every(({ offset }, at) => offset === walked[at].offset);
  const entries = isWhole ? listed : walked;
  setLimits(entries, end);
  const damage = isWhole ? faults : `${faults ?? "it was cut short or its directory is damaged"}; ` +
    `${formatCount(walked.length, "item")} found from the start, without modes or links, and more may be missing`;
  return { entries, comment: "", rawComment: new Uint8Array(0), guessedEncoding: names.guessed, damage };
}

/** Gives the entries their true offsets and limits. For a split zip, it returns what is wrong with the parts. */
async function placeEntries(
  source: ZipSource,
  entries: PlacedEntry[],
  { start, shift, lastPart }: DirectoryPlace,
  areAllListed: boolean,
): Promise<string | undefined> {
  for (const entry of entries) entry.offset += shift;
  const isWrapped = shift >= WRAP && lastPart === 0;
  if (isWrapped) await unwrapOffsets(source, entries, start);
  const { parts } = source;
  const faults = parts && describeFaults(parts, await markLostEntries(source, entries, start, lastPart > 0));
  setLimits(entries, start);
  // Room after an entry says nothing about its size if entries that the directory has lost may lie there.
  if (isWrapped && areAllListed && !faults) entries.forEach(unwrapStoredSize);
  return faults;
}

/**
 * Whether the directory that was found lies inside an entry. That happens when an archive has lost its end, and holds
 * another zip as an uncompressed entry.
 */
async function liesInEntry(source: ZipSource, hashes: Hashes, { shift, start }: DirectoryPlace): Promise<boolean> {
  if (shift % WRAP === 0) return false;
  for await (const { next } of walkLocalHeaders(source, new NameDecoder(hashes, undefined))) {
    if (next > shift) return next > start;
  }
  return false;
}

/** Stops, and returns false, at the first thing that is not a whole central header. */
async function readCentralHeaders(
  source: ZipSource,
  start: number,
  end: number,
  names: NameDecoder,
  add: Add,
): Promise<boolean> {
  const window = new ReadWindow(source, end, 4 * MiB);
  let position = start;
  for (let needed = CENTRAL_HEADER_SIZE; position + needed <= end;) {
    const bytes = await window.from(position, needed);
    let at = 0;
    while (at + (needed = CENTRAL_HEADER_SIZE) <= bytes.length) {
      if (u32(bytes, at) !== SIGNATURE.centralHeader) return false;
      if (at + (needed = centralHeaderLength(bytes, at)) > bytes.length) break;
      const entry = parseCentralHeader(bytes.subarray(at, at + needed), names);
      entry.headerOffset = position + at;
      add(entry);
      at += needed;
    }
    position += at;
  }
  return position === end;
}

/**
 * Ends each entry where the next one starts, so that no byte belongs to two. That defeats zip bombs made of overlapping
 * entries.
 */
function setLimits(entries: PlacedEntry[], end: number): void {
  const sorted = [...entries].sort((a, b) => a.offset - b.offset);
  let owner: PlacedEntry | undefined;
  for (const entry of sorted) {
    entry.limit = entry.offset;
    if (entry.offset >= end || entry.offset === owner?.offset) continue;
    if (owner) owner.limit = entry.offset;
    owner = entry;
  }
  if (owner) owner.limit = end;
}
