import type { FileSystem } from "../../../runtime/runtime.ts";
import { searchDirectory } from "../end_record.ts";
import type { ZipSource } from "../read_fields.ts";
import { findParts, isPiece } from "./find_parts.ts";
import { type FoundPart, JoinedParts } from "./joined_parts.ts";

/** Opens the split zip of which `source`, the file at `path`, is a part. Undefined if it stands alone. */
export async function openParts(
  files: FileSystem,
  path: string,
  source: ZipSource,
  signal: AbortSignal | undefined,
): Promise<JoinedParts | undefined> {
  const parts = await findParts(files, path, source);
  if (!parts) return undefined;
  const padded = isPiece(path) ? withEqualLengths(parts) : undefined;
  if (!padded) return new JoinedParts(files, parts, signal);
  // 7-Zip can also be told to make pieces of several sizes. They are complete if the directory is where it should be.
  const joined = new JoinedParts(files, parts, signal);
  const place = await searchDirectory(joined).finally(() => joined.close());
  return new JoinedParts(files, place?.shift === 0 ? parts : padded, signal);
}

/**
 * Gives each piece but the last the room of the largest. If pieces are missing or short, the rest then lie where the
 * directory says. Undefined if that changes nothing.
 */
function withEqualLengths(pieces: FoundPart[]): FoundPart[] | undefined {
  const length = pieces.reduce((most, piece) => Math.max(most, piece.length), 0);
  const padded = pieces.map((piece, at) => at < pieces.length - 1 ? { ...piece, length } : piece);
  return padded.some((piece, at) => piece.length !== pieces[at].length) ? padded : undefined;
}
