import { toUtf8 } from "../../base/bytes.ts";
import { charsetName, createCharsetDecoder } from "./charset.ts";
import { MULTI_BYTE_CHARSETS } from "./multi_byte_charset.ts";

/**
 * The bytes of a short text in a charset, or undefined if some character has no code of one or two bytes there.
 * Runtimes can only decode, so each code is decoded in turn until all the characters have come up.
 */
export function encodeCharset(text: string, label: string): Uint8Array | undefined {
  const name = charsetName(label);
  if (name === "utf-8") return toUtf8(text);
  const decoder = createCharsetDecoder(name);
  const wanted = new Set(text);
  const codes = new Map<string, Uint8Array>();
  const end = name === "gb18030" || Object.hasOwn(MULTI_BYTE_CHARSETS, name) ? 0x10000 : 0x100;
  // No code of two bytes starts below 0x81.
  for (let code = 0; code < end && wanted.size > 0; code = code === 0xff ? 0x8100 : code + 1) {
    const bytes = code < 0x100 ? Uint8Array.of(code) : Uint8Array.of(code >> 8, code);
    const character = decoder.decode(bytes, { stream: false });
    if (character !== "\ufffd" && wanted.delete(character)) codes.set(character, bytes);
  }
  return wanted.size > 0 ? undefined : Uint8Array.from([...text].flatMap((character) => [...codes.get(character)!]));
}
