import { equalBytes, toUtf8 } from "../../base/bytes.ts";
import { encodeName } from "../../base/names.ts";
import { encodeCharset } from "../../io/text/encode_charset.ts";

/** The code pages of DOS and Windows in Europe and the Americas. */
const ALPHABETIC = ["cp437", "cp850", "cp852", "cp866", "windows-1250", "windows-1251", "windows-1252"];
const EAST_ASIAN = ["gbk", "shift_jis", "big5", "euc-kr"];

/**
 * The byte strings that a password may have been when the zip was made, likeliest first. A zip does not say in which
 * charset its password is, and older programs used the system's code page. `guess` adds the common ones.
 */
export function passwordSpellings(password: string, encoding: string | undefined, guess: boolean): Uint8Array[] {
  const spellings = [encodeName(password)];
  if (isAscii(spellings[0]) || !password.isWellFormed()) return spellings;
  const composed = password.normalize();
  // Encoding in the East Asian charsets is slow, so they are tried only for their own scripts.
  const guessed = guess ? /[\u2e80-\uffef]/.test(composed) ? EAST_ASIAN : ALPHABETIC : [];
  const others = [...encoding === undefined ? [] : [encoding], ...guessed].map((name) => encodeCharset(composed, name));
  if (guess) others.push(toUtf8(composed), toUtf8(password.normalize("NFD")));
  for (const bytes of others) {
    if (bytes && !spellings.some((known) => equalBytes(known, bytes))) spellings.push(bytes);
  }
  return spellings;
}

export function isAscii(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte < 0x80);
}
