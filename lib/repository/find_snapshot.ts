import { formatCount, formatTime, parseDate } from "../io/units.ts";
import { ZipkeepError } from "../runtime/errors.ts";
import type { Repository } from "./repository.ts";
import { listSnapshots, type Snapshot } from "./snapshot.ts";

/** Finds an id, a unique prefix, `latest`, `latest~N`, or the last snapshot up to a day or time. */
export async function findSnapshot(repo: Repository, reference: string): Promise<Snapshot> {
  const { snapshots, damaged } = await listSnapshots(repo);

  if (/^[0-9a-f]+$/i.test(reference)) {
    const prefix = reference.toLowerCase();
    const broken = damaged.find(({ object }) => object.startsWith(`snapshots/${prefix}`));
    if (broken) throw new ZipkeepError("damaged", `${broken.message}; choose another from "zipkeep snapshots"`);
    const matches = snapshots.filter(({ id }) => id.startsWith(prefix));
    if (matches.length > 1) {
      throw new ZipkeepError("usage", `${matches.length} snapshots start with ${reference}; give more of the id`);
    }
    return matches[0] ?? notFound(`no snapshot has the id ${reference}`);
  }

  const latest = /^latest(?:~(\d+))?$/.exec(reference);
  const date = parseDate(reference);
  if (!latest && !date) {
    throw new ZipkeepError(
      "usage",
      `"${reference}" is no snapshot; give an id, latest, latest~N, or a date such as 2026-03-01 or "2026-03-01 14:30"`,
    );
  }
  // The damaged record may be the one meant, and an older snapshot must not silently take its place.
  if (damaged.length > 0) {
    throw new ZipkeepError(
      "damaged",
      `${damaged[0].message}, so "${reference}" is uncertain; give an id from "zipkeep snapshots"`,
    );
  }
  if (latest) {
    return snapshots.at(-1 - Number(latest[1] ?? 0)) ??
      notFound(`there is no ${reference}: the repository has ${formatCount(snapshots.length, "snapshot")}`);
  }
  const end = endOf(date!, reference);
  return snapshots.findLast(({ time }) => Date.parse(time) <= end) ??
    notFound(`no snapshot was made by ${formatTime(end)}`);
}

/** A date stands for all of its day, minute or second, so that a time copied from a listing finds its snapshot. */
function endOf(date: Date, text: string): number {
  if (!text.includes(":")) return date.setHours(23, 59, 59, 999);
  if (text.includes(".")) return date.getTime();
  return date.getTime() + (/[T ]\d\d:\d\d:/.test(text) ? 999 : 59_999);
}

function notFound(message: string): never {
  throw new ZipkeepError("not-found", `${message}; "zipkeep snapshots" lists them`);
}
