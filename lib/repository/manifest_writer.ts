import { MiB, toUtf8 } from "../runtime/bytes.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { PageRef } from "./manifest_reader.ts";
import { formatRow, type Row } from "./row.ts";

/** Cuts rows, which must come in path order, into pages. */
export class ManifestWriter {
  #page = "";
  #first = "";
  #pageList = "";

  /** `store` gets each page, and at last the page list. */
  constructor(private readonly runtime: Runtime, private readonly store: (hash: string, bytes: Uint8Array) => void) {}

  add(row: Row): void {
    if (this.#page === "") this.#first = row.path;
    this.#page += formatRow(row);
    if (endsPage(row.path) || this.#page.length >= MiB) this.#closePage();
  }

  /** Returns the hash of the page list. */
  finish(): string {
    if (this.#page !== "") this.#closePage();
    return this.#storeText(this.#pageList);
  }

  #closePage(): void {
    const page: PageRef = { first: this.#first, hash: this.#storeText(this.#page) };
    this.#pageList += JSON.stringify(page) + "\n";
    this.#page = "";
  }

  #storeText(text: string): string {
    const bytes = toUtf8(text);
    const hash = this.runtime.hashes.sha256(bytes);
    this.store(hash, bytes);
    return hash;
  }
}

/** True for one path in 256, by FNV-1a. As it depends on the path alone, an edit leaves all other pages as they were. */
function endsPage(path: string): boolean {
  let hash = 0x811c9dc5;
  for (let at = 0; at < path.length; at++) hash = Math.imul(hash ^ path.charCodeAt(at), 0x01000193);
  return Math.imul(hash ^ hash >>> 15, 0x2c1b3c6d) >>> 24 === 0;
}
