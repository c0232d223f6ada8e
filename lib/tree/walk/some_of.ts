const SHOWN = 3;

/** The first few items and the count of the others, so that a warning stays short however many there are. */
export function someOf(items: string[]): string {
  return items.slice(0, SHOWN).join(", ") + (items.length > SHOWN ? ` and ${items.length - SHOWN} more` : "");
}
