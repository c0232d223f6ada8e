import { ZipkeepError } from "../../base/errors.ts";
import { checkOptions, refuseOptions } from "../../io/options/check_options.ts";
import { TEXTS } from "../../io/options/checks.ts";
import { BlobIndex } from "../../repository/blobs/blob_index.ts";
import { findSnapshots } from "../../repository/snapshots/find_snapshot.ts";
import { JOB_TAG } from "../../repository/snapshots/series.ts";
import { withReviser } from "./reviser.ts";
import { TAG_OPTIONS, type TagOptions } from "./tag_options.ts";

/** What {@link tag} did, or would do. */
export interface TagResult {
  /** Each snapshot that was named, with the tags that it has afterwards. */
  snapshots: { id: string; time: string; tags: string[]; changed: boolean }[];
  /** The tags that were to be removed, and that none of these snapshots had. */
  absent: string[];
}

/**
 * Adds tags to snapshots and removes tags from them. The snapshots keep their ids. A tag alone pins nothing: `forget`
 * spares a tagged snapshot only if the policy has that tag in `keep.tags`.
 *
 * On Deno it needs `--allow-read` and `--allow-write`.
 *
 * @example
 * ```ts
 * import { backup, forget, tag } from "zipkeep";
 *
 * await backup(["docs"], { repo: "backups" });
 * await tag(["latest"], { repo: "backups", add: ["pinned"] });
 * await forget([], { repo: "backups", keep: { daily: 7, tags: ["pinned"] } });
 * ```
 */
export async function tag(references: string[], options: TagOptions): Promise<TagResult> {
  refuseOptions(options, "tag", ["snapshots"]);
  options = checkOptions(options, TAG_OPTIONS);
  references = TEXTS(references ?? [], "the snapshots");
  const add = [...new Set(options.add?.flatMap(splitTags))];
  if (references.length === 0) throw new ZipkeepError("usage", "no snapshot was given; name one, such as latest");
  checkTags(add, options.remove?.flatMap(splitTags) ?? []);
  return await withReviser(options, "changing tags", async (repo, reviser) => {
    const chosen = await findSnapshots(repo, references, options);
    const isInUse = (name: string): boolean => chosen.some(({ tags }) => tags.includes(name));
    // A backup takes a comma as part of the tag, and such a tag can be removed too.
    const remove = [...new Set(options.remove?.flatMap((name) => isInUse(name) ? name : splitTags(name)))];
    const absent = remove.filter((name) => !isInUse(name));
    for (const name of absent) {
      repo.warn(`none of the given snapshots has the tag "${name}"; "zipkeep snapshots" shows the tags of each`);
    }
    await reviser?.tidy(chosen);
    const snapshots: TagResult["snapshots"] = [];
    for (const snapshot of chosen) {
      const kept = snapshot.tags.filter((name) => !remove.includes(name));
      const tags = [...kept, ...add.filter((name) => !kept.includes(name))];
      const changed = kept.length < snapshot.tags.length || kept.length < tags.length;
      // The manifest stays as it is, so no index has to be loaded.
      if (changed) await reviser?.revise(snapshot, new BlobIndex(), () => ({ tags }));
      snapshots.push({ id: snapshot.id, time: snapshot.time, tags, changed });
    }
    return { snapshots, absent };
  });
}

/** As in a retention policy, `a,b` means both tags. */
function splitTags(text: string): string[] {
  return text.includes(",") ? text.split(",").map((name) => name.trim()) : [text];
}

function checkTags(add: string[], remove: string[]): void {
  const refuse = (message: string): never => {
    throw new ZipkeepError("usage", message);
  };
  if (add.length + remove.length === 0) refuse("no tag was given; use --add TAG or --remove TAG");
  // A backup can have been given an empty tag, so removing one is allowed.
  if (add.some((name) => name.trim() === "")) refuse("a tag to add is empty; is a shell variable unset?");
  for (const name of [...add, ...remove]) {
    if (add.includes(name) && remove.includes(name)) refuse(`"${name}" is to be both added and removed; choose one`);
    if (!name.startsWith(JOB_TAG)) continue;
    refuse(
      `"${name}" cannot be added or removed: a tag that starts with ${JOB_TAG} decides which series a snapshot ` +
        "belongs to, and so which retention policy may forget it; use another tag",
    );
  }
}
