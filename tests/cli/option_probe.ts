import { ZipkeepError } from "../../mod.ts";

/** For each kind, what a user types and what the library must get. */
const SAMPLES = {
  switch: [true, true],
  text: ["word", "word"],
  texts: [["a", "b"], ["a", "b"]],
  path: ["file", "file"],
  paths: [["a", "b"], ["a", "b"]],
  patterns: [["*.a", "!b"], ["*.a", "!b"]],
  location: ["place", "place"],
  count: [7, 7],
  size: ["3k", 3072],
  rate: ["3kB/s", 3072],
  duration: ["2m", 120_000],
  age: ["2d", 172_800_000],
  share: ["25%", 0.25],
  span: ["1y6m", "1y6m"],
  date: ["2026-03-01T14:30Z", new Date(Date.UTC(2026, 2, 1, 14, 30))],
};

export function sampleOf({ kind, choices }) {
  const [typed, value] = kind === "choice" ? [choices.at(-1), choices.at(-1)] : SAMPLES[kind];
  return { typed, value };
}

/**
 * The value that a library function first gets for one option while `work` runs, or undefined if it gets none. The probe
 * takes the place of the option's check, and stops the function there.
 */
export async function valueAtCheck(table, key, work) {
  const entry = table[key];
  const stop = new ZipkeepError("usage", "stopped by the probe");
  let seen;
  const check = (value) => {
    seen ??= value;
    throw stop;
  };
  table[key] = { ...entry, check };
  try {
    await work();
  } catch (error) {
    if (error !== stop) throw new Error(`the option ${key} was not reached`, { cause: error });
  } finally {
    table[key] = entry;
  }
  return seen;
}
