// Some formats are zips in which certain entries must come first. EPUB and OpenDocument are recognised by the text of
// `mimetype` at byte 38, so that entry must also be stored and have no extra field. Java's JarInputStream looks for the
// manifest only in the first two entries, and for signatures only right after it.

const MEDIA_TYPE_FILE = "mimetype";
/** A media type has at most 255 characters. A longer file of that name is something else. */
const MAX_MEDIA_TYPE = 255;
const JAR_FOLDER = "META-INF";
const JAR_ENTRIES = [/^META-INF$/i, /^META-INF\/MANIFEST\.MF$/i, /^META-INF\/([^/]+\.(SF|RSA|DSA|EC)|SIG-[^/]+)$/i];

/** A zip has leading entries only if it has one of these names at its top. */
export const LEADING_NAMES = [MEDIA_TYPE_FILE, JAR_FOLDER];

export interface EntryFacts {
  path: string;
  type: string;
  size: number;
}

export function isMediaTypeFile({ path, type, size }: EntryFacts): boolean {
  return path === MEDIA_TYPE_FILE && type === "file" && size <= MAX_MEDIA_TYPE;
}

/** The paths among `entries` that must come first, in their order. */
export function leadingPaths(entries: EntryFacts[], zipName = ""): string[] {
  const mediaType = entries.some(isMediaTypeFile) ? [MEDIA_TYPE_FILE] : [];
  const [folder, manifest, signatures] = JAR_ENTRIES.map((name) =>
    entries.filter(({ path }) => name.test(path)).map(({ path }) => path)
  );
  // A zip cannot start with both, so its name decides.
  const isJar = manifest.length > 0 && (mediaType.length === 0 || /\.[jwe]ar$/i.test(zipName));
  return isJar ? [...new Set([...folder, ...manifest, ...signatures])] : mediaType;
}
