import { ifPossible } from "../../../io/files/attempt.ts";
import { basename, dirname } from "../../../runtime/paths.ts";
import type { FileSystem } from "../../../runtime/runtime.ts";
import { SIGNATURE } from "../../format.ts";
import { searchDirectory } from "../end_record.ts";
import { damaged, readRange, u32, type ZipSource } from "../read_fields.ts";
import { WRAP } from "../wrapped_fields.ts";
import { type FoundPart, JoinedParts } from "./joined_parts.ts";

/** A set that lacks more parts than this is taken for a damaged end record, or for a name that only looks numbered. */
const MAX_MISSING = 10_000;

/** WinZip's `x.zipx` has the parts `x.zx01` and on. */
const PKWARE_NAME = /^(?<stem>.*\.z)(?:ip(?<lastX>x?)|(?<x>x?)(?<number>\d{2,}))$/is;
const PIECE_NAME = /^(?<stem>.*\.)(?<number>\d{3,})$/s;

/**
 * The parts of the split zip to which the file at `path` belongs, in order. Undefined if it stands alone, as a whole zip
 * does under any name.
 */
export async function findParts(files: FileSystem, path: string, source: ZipSource): Promise<FoundPart[] | undefined> {
  const place = await searchDirectory(source);
  // A part can hold a whole zip as an entry's content, but that one then does not reach to the file's start.
  if (place?.lastPart === 0 && (place.start === place.end ? place.start : place.shift % WRAP) === 0) return undefined;
  if (place?.lastPart && await startsAsFirstPart(source)) return undefined;
  const piece = PIECE_NAME.exec(path)?.groups;
  if (piece) return findPieces(files, piece.stem, piece.number);

  // A last part may have any extension, such as `.jar`.
  const name = PKWARE_NAME.exec(path)?.groups ??
    (place?.lastPart ? { stem: path.replace(/(\.\w*)?$/, ".z") } : undefined);
  if (!name) return undefined;
  const numbered = new NumberedFiles(files, name.stem + (name.x ?? name.lastX ?? ""), 2);
  if (name.number === undefined) {
    const count = place?.lastPart || numbered.highest;
    return count === 0 ? undefined : [...numbered.upTo(count), partAt(files, path)];
  }
  const last = partAt(files, name.stem + (name.stem.endsWith("Z") ? "IP" : "ip") + name.x);
  const alone = new JoinedParts(files, [last], undefined);
  const end = await searchDirectory(alone).finally(() => alone.close());
  if (end && end.shift === 0 && end.lastPart < Number(name.number)) {
    throw damaged(`it is one part of a split zip, but ${last.path} is another zip, and not the last part of this one`);
  }
  return [...numbered.upTo(end?.lastPart || Math.max(numbered.highest, Number(name.number))), last];
}

function findPieces(files: FileSystem, stem: string, number: string): FoundPart[] | undefined {
  const numbered = new NumberedFiles(files, stem, 3);
  if (Number(number) === 0 || (numbered.count < 2 && !/\.zip\.$/i.test(stem))) return undefined;
  return numbered.upTo(Math.max(numbered.highest, Number(number)));
}

/** The first of PKWARE's parts starts with a mark. A file that also ends as the last part is all of them, joined. */
export async function startsAsFirstPart(source: ZipSource): Promise<boolean> {
  const start = await readRange(source, 0, 8);
  return u32(start, 0) === SIGNATURE.dataDescriptor && u32(start, 4) === SIGNATURE.localHeader;
}

export function isPiece(path: string): boolean {
  return PIECE_NAME.test(path);
}

function partAt(files: FileSystem, path: string): FoundPart {
  const info = ifPossible(() => files.stat(path));
  const size = info?.type === "file" ? info.size : undefined;
  return { path, size, length: size ?? 0 };
}

/** The files whose paths are `stem` and a number, which has at least so many digits and counts from 1. */
class NumberedFiles {
  readonly count: number;
  readonly highest: number;

  constructor(private readonly files: FileSystem, private readonly stem: string, private readonly digits: number) {
    const start = basename(`${stem}1`).slice(0, -1);
    const numbers = (ifPossible(() => files.list(dirname(`${stem}1`))) ?? []).flatMap((name) => {
      const number = Number(name.slice(start.length));
      return Number.isInteger(number) && number > 0 && name === start + this.#padded(number) ? number : [];
    });
    this.count = numbers.length;
    this.highest = numbers.reduce((most, number) => Math.max(most, number), 0);
  }

  upTo(last: number): FoundPart[] {
    if (last > this.count + MAX_MISSING) throw damaged(`it is one part of a split zip that lacks over ${MAX_MISSING}`);
    return Array.from({ length: last }, (_, at) => partAt(this.files, this.stem + this.#padded(at + 1)));
  }

  #padded(number: number): string {
    return String(number).padStart(this.digits, "0");
  }
}
