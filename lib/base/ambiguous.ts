import { ZipkeepError } from "./errors.ts";

/** The error for typed text that has several readings. `what` names the setting, and each choice spells one reading. */
export function ambiguous(what: string, text: string, choices: string[]): ZipkeepError {
  const listed = `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}`;
  return new ZipkeepError("usage", `${what} cannot be "${text}", which is ambiguous; write ${listed}`);
}

/** A comma in a number is the decimal mark in half of the world, and parts thousands in the other half. */
export function refuseComma(what: string, text: string): void {
  const comma = /(?<=\d),(?=\d)/;
  if (comma.test(text)) throw ambiguous(what, text, [`"${text.replace(comma, ".")}"`, `"${text.replace(comma, "")}"`]);
}
