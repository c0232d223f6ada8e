const TOKEN = /(?<=^|\/)\*\*\/|\*\*+|\*|\?|\[[!^]?[^\]]+\]|[^]/gu;
const WILDCARDS: Record<string, string> = { "**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]" };

const literally = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");

/** Matches whole paths against `*`, `**`, `?` and `[a-z]`. A glob always matches its own text too, as names may hold those. */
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
