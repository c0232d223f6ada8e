import { bzip2 } from "./bzip2.ts";
import { deflate } from "./deflate.ts";
import { deflate64 } from "./deflate64.ts";
import { lzma } from "./lzma.ts";
import type { Method, WritableMethod } from "./method.ts";
import { stored } from "./stored.ts";
import { xz } from "./xz.ts";
import { zstd } from "./zstd.ts";

/** Every method that zipkeep reads. A new one is a file in this folder, and a name in this list. */
const METHODS: Method[] = [stored, deflate, deflate64, bzip2, lzma, xz, zstd];

/** The specification gave zstd this number at first. */
const OLD_ZSTD = 20;

/** Methods that are known by name only, so that a message can say what an entry needs. */
const UNREADABLE: Record<number, string> = {
  1: "shrink",
  2: "reduce",
  3: "reduce",
  4: "reduce",
  5: "reduce",
  6: "implode",
  10: "dcl-implode",
  94: "mp3",
  96: "jpeg",
  97: "wavpack",
  98: "ppmd",
};

export function nameOfMethod(number: number): string {
  if (number === OLD_ZSTD) return zstd.name;
  return METHODS.find((method) => method.number === number)?.name ?? UNREADABLE[number] ?? `method ${number}`;
}

/** Undefined for a method that zipkeep cannot read. */
export function findMethod(name: string): Method | undefined {
  return METHODS.find((method) => method.name === name);
}

/** The method in which a zip is written at this level. */
export function methodForLevel(level: number): WritableMethod {
  return level === 0 ? stored : deflate;
}
