import { basename } from "../../../runtime/paths.ts";
import { SIGNATURE } from "../../format.ts";
import { localHeaderLength } from "../parse_header.ts";
import { LOCAL_HEADER_SIZE, readRange, u32, type ZipSource } from "../read_fields.ts";
import type { PlacedEntry } from "../zip_entry.ts";
import { isPiece } from "./find_parts.ts";
import type { Part } from "./joined_parts.ts";

const MAX_NAMED = 5;

/** A part that an entry needs, and that is missing, cut short, or else `isWrong`. */
interface Culprit {
  part: Part;
  /** It has other bytes where the entry should start, as when two parts have each other's names. */
  isWrong?: boolean;
}

/**
 * Marks the entries that are not all there, and returns the parts that they needed. `end` is where the directory
 * starts. Offsets that count from the start of a part are changed to count from the start of the first.
 */
export async function markLostEntries(
  source: ZipSource,
  entries: PlacedEntry[],
  end: number,
  countsFromParts: boolean,
): Promise<Culprit[]> {
  const parts = source.parts!;
  const culprits = new Map<PlacedEntry, Culprit>();
  for (const entry of countsFromParts ? entries : []) {
    const part = parts[entry.part ?? 0];
    if (part && entry.offset >= part.length) culprits.set(entry, { part });
    entry.offset = part ? part.start + Math.min(entry.offset, part.length) : end;
  }
  const padded = parts.filter(({ size = 0, length }) => size < length);
  const sorted = entries.toSorted((a, b) => a.offset - b.offset || (a.part ?? 0) - (b.part ?? 0));
  for (const [at, entry] of sorted.entries()) {
    if (culprits.has(entry)) continue;
    const { offset: limit, part: nextPart = 0 } = sorted[at + 1] ?? { offset: end, part: parts.length - 1 };
    if (countsFromParts) {
      // If the start of the next entry is lost, the end of this one may have been lost from the same part.
      const between = parts.slice(entry.part ?? 0, nextPart + (culprits.has(sorted[at + 1]) ? 1 : 0));
      const culprit = await culpritAmong(between, source, entry, limit);
      if (culprit) culprits.set(entry, culprit);
    } else {
      const part = padded.find(({ start, size = 0, length }) => start + size < limit && entry.offset < start + length);
      if (part) culprits.set(entry, { part });
    }
  }
  for (const [entry, culprit] of culprits) Object.assign(entry, { offset: end, lost: `it needs ${describe(culprit)}` });
  return [...culprits.values()];
}

/**
 * If an entry does not fit before `limit`, where the next one starts, bytes were lost from the end of one of the parts
 * between the two. Those were all of about one size, so the shortest is at fault.
 */
async function culpritAmong(
  between: Part[],
  source: ZipSource,
  { offset, storedSize }: PlacedEntry,
  limit: number,
): Promise<Culprit | undefined> {
  if (between.length === 0) return undefined;
  const [first, header] = [between[0], await readRange(source, offset, offset + LOCAL_HEADER_SIZE)];
  const hasRoomForHeader = offset + LOCAL_HEADER_SIZE <= first.start + first.length;
  if (hasRoomForHeader && u32(header, 0) !== SIGNATURE.localHeader) return { part: first, isWrong: true };
  return offset + localHeaderLength(header) + storedSize > limit ? { part: shortestOf(between)! } : undefined;
}

function shortestOf(parts: Part[]): Part | undefined {
  return parts.toSorted((a, b) => (a.size ?? -1) - (b.size ?? -1))[0];
}

/** Names the parts that are at fault, if any are. `culprits` are those that entries were found to lack. */
export function describeFaults(parts: Part[], culprits: Culprit[]): string | undefined {
  const known = new Map(culprits.map((culprit) => [culprit.part, culprit]));
  const faulty = parts.flatMap((part) => known.get(part) ?? ((part.size ?? -1) < part.length ? { part } : []));
  if (faulty.length === 0) return undefined;
  const more = faulty.length > MAX_NAMED ? `, and ${faulty.length - MAX_NAMED} more` : "";
  const named = faulty.slice(0, MAX_NAMED).map(describe).join(", and ");
  return `it is a split zip that needs ${named}${more}; put all of its parts, whole, in one folder`;
}

/** For a split zip whose directory cannot be found although no part is known to be at fault. */
export function describeLostEnd(parts: Part[]): string {
  const last = parts.at(-1)!;
  const shortest = shortestOf(parts.slice(0, -1));
  if (isPiece(last.path) && last.length >= parts[0].length) {
    const next = basename(last.path).replace(/\d+$/, (digits) => String(Number(digits) + 1).padStart(3, "0"));
    return `it is a split zip that needs ${next}, which is missing, or else ${basename(last.path)} is cut short`;
  }
  const suspects = shortest && parts.some(({ length }) => length > shortest.length) ? [shortest, last] : [last];
  return `it is a split zip, and ${suspects.map(({ path }) => basename(path)).join(" or ")} is cut short or damaged`;
}

function describe({ part: { path, size }, isWrong }: Culprit): string {
  const fault = isWrong ? "damaged or swapped with another part" : size === undefined ? "missing" : "cut short";
  return `${basename(path)}, which is ${fault}`;
}
