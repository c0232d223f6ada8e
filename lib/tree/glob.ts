const TOKEN = /(?<=^|\/)\*\*\/|\*\*+|\*|\?|\[[!^]?[^\]]+\]|[^]/gu;
const WILDCARDS: Record<string, string> = { "**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]" };

const literally = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");

export function hasWildcard(text: string): boolean {
  return /[*?[]/.test(text);
}

/**
 * Makes a pattern for whole paths from a glob with `*`, `**`, `?` and `[a-z]`. A glob also matches its own text, since
 * a real name may hold those characters.
 */
export function globToRegExp(glob: string): RegExp {
  const source = glob.replace(TOKEN, (token) => {
    if (token.length > 2 && token[0] === "[") {
      return `(?:[${token.slice(1, -1).replace(/[\\[]/g, "\\$&").replace(/^!/, "^")}]|${literally(token)})`;
    }
    return WILDCARDS[token] ?? (token.startsWith("**") ? ".*" : literally(token));
  });
  try {
    return new RegExp(`^${source}$`, "su");
  } catch {
    // A range such as [z-a] can only be meant literally.
    return new RegExp(`^${literally(glob)}$`, "su");
  }
}
