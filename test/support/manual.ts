import { readdirSync, readFileSync } from "node:fs";
import { marked } from "marked";

export const read = (path) => readFileSync(path, "utf8");

export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`);

export const PAGES = [...readdirSync("."), ...filesIn("docs"), ...filesIn("infra")].filter((path) =>
  path.endsWith(".md"),
);

const lexed = new Map();

/** A page's Markdown tokens of these types, at any depth. */
export function tokensOf(page, ...types) {
  if (!lexed.has(page)) {
    const tokens = [];
    void marked.walkTokens(marked.lexer(read(page)), (token) => void tokens.push({ ...token, page }));
    lexed.set(page, tokens);
  }
  return lexed.get(page).filter(({ type }) => types.includes(type));
}

export const allTokens = (...types) => PAGES.flatMap((page) => tokensOf(page, ...types));
