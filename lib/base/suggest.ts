/** How many edits turn one word into the other. Swapping two neighbouring letters counts as one. */
export function distance(a: string, b: string): number {
  const table = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? table[i - 2][j - 2] : Infinity;
      const change = table[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      table[i][j] = Math.min(change, 1 + Math.min(table[i - 1][j], table[i][j - 1], swap));
    }
  }
  return table[a.length][b.length];
}

/** The end of a message about a mistyped word: the nearest known one, or else `fallback`. */
export function suggest(typed: string, known: readonly string[], fallback: string): string {
  // Flags join their words with "-" and job keys with "_", and people carry one habit over to the other.
  const word = typed.toLowerCase().slice(0, 64).replaceAll("_", "-");
  const scoreOf = (spelled: string): number => {
    const name = spelled.replaceAll("_", "-");
    const sharesStart = word.length > 3 && (name.startsWith(word) || word.startsWith(name));
    return Math.min(distance(word, name), sharesStart ? 2 : Infinity);
  };
  const [best] = known.filter((name) => scoreOf(name) <= 2).sort((a, b) => scoreOf(a) - scoreOf(b));
  return best === undefined ? fallback : `did you mean ${best}?`;
}
