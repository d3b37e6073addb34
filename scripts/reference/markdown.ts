type Blocks = (string | undefined | Blocks)[];

export function code(text: unknown): string {
  return `\`${text}\``;
}

export function codes(texts: readonly unknown[]): string {
  return texts.map(code).join(", ");
}

export function fenced(language: string, text: string): string {
  return `\`\`\`${language}\n${text}\n\`\`\``;
}

export function table(header: string[], rows: string[][]): string {
  const row = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [row(header), `${"|---".repeat(header.length)}|`, ...rows.map(row)].join("\n");
}

export function meaningsTable(header: [string, string], meanings: Record<string, string>): string {
  return table(
    header,
    Object.entries(meanings).map(([word, meaning]) => [code(word), meaning]),
  );
}

function join(blocks: Blocks): string {
  return blocks
    .map((block) => (Array.isArray(block) ? join(block) : block))
    .filter(Boolean)
    .join("\n\n");
}

export function page(title: string, ...blocks: Blocks): string {
  const notice =
    "<!-- `npm run schema` writes this page from the code's definitions. Change those, not this. -->";
  return `${join([notice, `# ${title}`, blocks])}\n`;
}
