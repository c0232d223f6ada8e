import { equalBytes, toUtf8 } from "../../base/bytes.ts";
import { ifPossible } from "../../io/files/attempt.ts";
import type { FileSystem } from "../../runtime/runtime.ts";
import type { FilterOptions } from "./filter_options.ts";

const CACHE_TAG = "CACHEDIR.TAG";
const CACHE_SIGNATURE = "Signature: 8a477f597d28d172789f06886806bc55";

/** A name that marks its folder's other content as unwanted. With a header, it must be a file that starts so. */
export interface Marker {
  name: string;
  header: string;
}

export function markersOf({ excludeCaches, excludeIfPresent = [] }: FilterOptions): Marker[] {
  return [...excludeIfPresent, ...excludeCaches ? [`${CACHE_TAG}:${CACHE_SIGNATURE}`] : []].map((text) => {
    const [name, ...header] = text.split(":");
    return { name, header: header.join(":") };
  });
}

/** If the file cannot be read, its folder is kept. The error is reported when the file is read to be saved. */
export function isMarker(files: FileSystem, diskPath: string, { header }: Marker): boolean {
  return ifPossible(() => {
    const { type } = files.lstat(diskPath);
    if (header === "" || type !== "file") return header === "";
    const wanted = toUtf8(header);
    const head = new Uint8Array(wanted.length);
    const handle = files.open(diskPath, "scan");
    try {
      return equalBytes(head.subarray(0, handle.read(head, 0)), wanted);
    } finally {
      handle.close();
    }
  }) ?? false;
}
