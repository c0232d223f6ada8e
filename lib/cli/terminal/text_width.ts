/** Accents, joiners, and the vowels and finals of a Korean syllable that is spelled in parts, as macOS stores names. */
const TAKES_NO_CELL = /[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff\ud7b0-\ud7ff]/u;

/** The blocks that Unicode calls wide or fullwidth. JavaScript has no property for that, except for emoji. */
const WIDE_BLOCKS = [
  [0x1100, 0x115f], // Korean initials
  [0x2e80, 0x303e], // Radicals and CJK punctuation
  [0x3041, 0xa4cf], // Kana, ideographs and Yi
  [0xa960, 0xa97f], // More Korean initials
  [0xac00, 0xd7a3], // Korean syllables
  [0xf900, 0xfaff], // Compatibility ideographs
  [0xfe10, 0xfe6f], // Vertical and small forms
  [0xff01, 0xff60], // Fullwidth letters
  [0xffe0, 0xffe6], // Fullwidth signs
  [0x16fe0, 0x1b2ff], // Tangut and historic kana
  [0x1f200, 0x1f2ff], // Enclosed ideographs
  [0x20000, 0x3fffd], // Rare ideographs
];

/** A flag is two regional indicators, which take one cell each. */
const WIDE_EMOJI = /(?!\p{Regional_Indicator})\p{Emoji_Presentation}/u;

/** How many cells printable text takes on a terminal. */
export function textWidth(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  let width = 0;
  for (const character of text) {
    if (TAKES_NO_CELL.test(character)) continue;
    const code = character.codePointAt(0)!;
    width += WIDE_BLOCKS.some(([first, last]) => code >= first && code <= last) || WIDE_EMOJI.test(character) ? 2 : 1;
  }
  return width;
}
