/**
 * Strings, comments, numbers, words, blanks, and any other character. A regular expression is recognised by the token
 * before it.
 */
const TOKEN = /"(?:\\.|[^"\\])*"|#.*|\d[\d.e]*|\w+|(?: |\\\n)+|\n|./y;
const PATTERN = /\/(?:\\.|[^/\\])+\//y;
const RESERVED =
  /^([A-Z]+|break|close|continue|delete|do|else|exit|for|function|getline|g?sub|if|in|index|int|length|match|next|printf?|return|split|sprintf|substr|to(lower|upper)|while)$/;

function tokensOf(program: string): string[] {
  const tokens: string[] = [];
  let previous = "\n";
  for (let at = 0; at < program.length; ) {
    const form = program[at] === "/" && !/[\w)\]"]$/.test(previous) ? PATTERN : TOKEN;
    form.lastIndex = at;
    const [token] = form.exec(program) ?? [];
    if (!token) throw new Error(`An awk pattern does not end: ${program.slice(at, at + 40)}`);
    at += token.length;
    const isBlank = /^[ \\]/.test(token);
    if (!token.startsWith("#")) tokens.push(isBlank ? " " : token);
    if (!isBlank && !token.startsWith("#")) previous = token;
  }
  return tokens;
}

/** Short names for the program's own variables and functions. The most frequent get the shortest names. */
function shortNames(tokens: string[], kept: string[]): Map<string, string> {
  const counts = new Map<string, number>();
  for (const token of tokens)
    if (/^[a-z]\w*$/.test(token) && !RESERVED.test(token) && !kept.includes(token))
      counts.set(token, (counts.get(token) ?? 0) + 1);
  const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
  return new Map(
    [...counts]
      .sort((a, b) => b[1] - a[1])
      .map(([name], rank) => [
        name,
        `${letters[rank % letters.length]}${Math.floor(rank / letters.length) || ""}`,
      ]),
  );
}

function needsSpace(left: string, right: string): boolean {
  // A name before a bracket would be a call, and SSM takes double braces for a parameter.
  if (/\w$/.test(left)) return /^\w/.test(right) || (right === "(" && !/^(if|for|while)$/.test(left));
  return left === right && /^[-+{}]$/.test(left);
}

/** The same program in fewer bytes, as the document must fit into a request. `kept` are the names that the shell sets. */
export function shrinkAwk(program: string, kept: string[]): string {
  const tokens = tokensOf(program);
  const names = shortNames(tokens, kept);
  let [text, left, gap] = ["", "", ""];
  for (const token of tokens) {
    if (token === " " || token === "\n") {
      gap = gap === "\n" ? gap : token;
      continue;
    }
    const endsStatement = gap === "\n" && left !== "" && left !== "{" && token !== "}";
    text += endsStatement ? "\n" : gap && needsSpace(left, token) ? " " : "";
    text += names.get(token) ?? token;
    [left, gap] = [token, ""];
  }
  if (text.includes("'")) throw new Error("An awk program cannot hold a single quote. Write \\047.");
  return text;
}
