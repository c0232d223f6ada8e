import { concatBytes } from "../../base/bytes.ts";
import { ZipkeepError } from "../../base/errors.ts";
import { ciphersOf } from "../../runtime/ciphers_of.ts";
import type { ZipAes } from "../../runtime/ciphers.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { AES_CODE_SIZE } from "../format.ts";
import { damaged } from "../read/read_fields.ts";
import type { StoredEntry } from "../read/zip_entry.ts";
import { isAscii } from "./password_spellings.ts";
import { ZIP_CRYPTO_HEADER_SIZE, ZipCrypto } from "./zip_crypto.ts";

const SALT_SIZES = { "aes-128": 8, "aes-192": 12, "aes-256": 16 };
const VERIFIER_SIZE = 2;

/** Yields `length` stored bytes from the entry's byte `start` on. */
type ReadStored = (start: number, length: number) => AsyncIterable<Uint8Array>;

type Opened<Cipher> = { spelling: Uint8Array; cipher: Cipher } | undefined;

/** How an entry's password is found. */
export interface PasswordChoice {
  /** From `passwordSpellings`. The one that opens an entry is moved to the front, for the next entry. */
  spellings(): Promise<Uint8Array[]>;
  /** Whether the entry passes its checksum when it is decrypted with this spelling alone. */
  isSoundWith(spelling: Uint8Array): Promise<boolean>;
}

export async function* decryptEntry(
  runtime: Runtime,
  { encryption, storedSize, checkByte }: StoredEntry,
  read: ReadStored,
  password: PasswordChoice,
): AsyncGenerator<Uint8Array> {
  if (encryption === undefined || encryption === "unknown") {
    throw new ZipkeepError("unsupported", "its encryption is neither WinZip AES nor ZipCrypto; try 7-Zip");
  }
  const start = encryption === "zipcrypto" ? ZIP_CRYPTO_HEADER_SIZE : SALT_SIZES[encryption] + VERIFIER_SIZE;
  const end = encryption === "zipcrypto" ? storedSize : storedSize - AES_CODE_SIZE;
  if (end < start) throw damaged("it is too short to be encrypted");
  const header = await collect(read(0, start));
  const spellings = await password.spellings();
  const opened = encryption === "zipcrypto"
    ? await openZipCrypto(header, checkByte, [...spellings], password)
    : openAes(runtime, header, spellings);
  if (!opened) {
    const hint = isAscii(spellings[0]) ? "" : "; if it is right, name the code page it was typed in with --encoding";
    throw new ZipkeepError("wrong-password", `the password is wrong${hint}`);
  }
  const { spelling, cipher } = opened;
  spellings.unshift(...spellings.splice(spellings.indexOf(spelling), 1));

  for await (const bytes of read(start, end - start)) yield cipher.decrypt(bytes);
  if (!(cipher instanceof ZipCrypto) && !startsWith(cipher.finish(), await collect(read(end, AES_CODE_SIZE)))) {
    throw damaged("it fails its authentication check");
  }
}

/**
 * One wrong spelling in 256 passes the header's check of one byte. That is enough for the first spelling, which was
 * given or has opened the last entry. Any other must pass the entry's checksum too, before a byte is handed on.
 */
async function openZipCrypto(
  header: Uint8Array,
  checkByte: number,
  spellings: Uint8Array[],
  { isSoundWith }: PasswordChoice,
): Promise<Opened<ZipCrypto>> {
  const passing = spellings.map((spelling) => ({ spelling, cipher: new ZipCrypto(spelling) }))
    .filter(({ cipher }) => cipher.decrypt(header).at(-1) === checkByte);
  const first = passing.find(({ spelling }) => spelling === spellings[0]);
  for (const other of passing) if (other !== first && await isSoundWith(other.spelling)) return other;
  return first;
}

function openAes(runtime: Runtime, header: Uint8Array, spellings: Uint8Array[]): Opened<ZipAes> {
  for (const spelling of spellings) {
    const cipher = ciphersOf(runtime).createZipAes(spelling, header.subarray(0, -VERIFIER_SIZE));
    if (startsWith(cipher.verifier, header.subarray(-VERIFIER_SIZE))) return { spelling, cipher };
  }
}

function startsWith(bytes: Uint8Array, start: Uint8Array): boolean {
  return start.reduce((difference, byte, at) => difference | byte ^ bytes[at], 0) === 0;
}

async function collect(data: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for await (const part of data) parts.push(part);
  return concatBytes(parts);
}
