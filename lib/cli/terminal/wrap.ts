import { textWidth } from "./text_width.ts";

/**
 * Fills lines with words. The first line starts with `lead`, and the others with `indent` spaces. A word that is longer
 * than a line stays whole.
 */
export function wrap(words: string[], width: number, lead = "", indent = textWidth(lead)): string[] {
  const lines = [lead + (words[0] ?? "")];
  for (const word of words.slice(1)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (textWidth(longer) <= width) lines[lines.length - 1] = longer;
    else lines.push(" ".repeat(indent) + word);
  }
  return lines;
}

/** The words of a sentence. A time, or a short text in double quotes such as a command to type, counts as one word. */
export function wordsOf(sentence: string): string[] {
  return sentence.match(/(?:"[^"]{1,32}"|\d{4}-\d\d-\d\d \d\d:|[^ ])+/g) ?? [];
}
