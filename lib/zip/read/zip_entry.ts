import type { Timestamp } from "../../base/timestamp.ts";

/** What a zip's directory says about one entry. */
export interface ZipEntry {
  /**
   * With `/` between folders and none at the end. It is as the archive states it, so it may hold `..` or be absolute.
   */
  path: string;
  type: "file" | "folder" | "symlink";
  size: number;
  storedSize: number;
  /** Permission bits with setuid, setgid and sticky. Absent unless the entry was made on Unix. */
  mode?: number;
  mtime: Timestamp;
  /** Such as `stored`, `deflate` or `bzip2`. */
  method: string;
  encryption?: "zipcrypto" | "aes-128" | "aes-192" | "aes-256" | "unknown";
  /** Absent for WinZip AES entries that rely on their authentication code alone. */
  crc32?: number;
  comment?: string;
}

/** An entry and where it lies. */
export interface PlacedEntry extends ZipEntry {
  /** Where its local header starts. */
  offset: number;
  /** Where the next entry or the directory starts. No byte from there on is read for this entry. */
  limit: number;
  /** Where its central header starts. Zero if it was found without one. */
  headerOffset: number;
  /** What the last byte of a ZipCrypto header decrypts to. */
  checkByte: number;
  /** In a split zip, the number of the part in which it starts. Absent for the first, which is 0. */
  part?: number;
  /** Why it cannot be read, if some of it lies in a part that is not all there. */
  lost?: string;
}

/** All that it takes to unpack an entry. */
export type StoredEntry = Pick<
  PlacedEntry,
  "size" | "storedSize" | "method" | "encryption" | "crc32" | "checkByte" | "offset" | "limit" | "lost"
>;
