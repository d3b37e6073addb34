import { styleText } from "node:util";
import wrapAnsi from "wrap-ansi";
import { SECOND } from "../functions/time.js";

export type Style = "red" | "yellow" | "green" | "bold" | "dim";

export interface Screen {
  /** Undefined in a pipe. */
  columns: number | undefined;
  paint: (style: Style, text: string) => string;
  /** On a terminal, wraps text that starts at column `indent`, and indents the following lines to match. */
  hang: (indent: number, text: string) => string;
  /** Like `hang`, but a command at the end of the text gets its own unwrapped line, so that it can be pasted. */
  hangAdvice: (indent: number, text: string) => string;
}

const COMMAND = /(?<=: )(?=(?:aws|npx|agent-watchdog) )/;

function isInteractive(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && process.env.TERM !== "dumb";
}

export function screenOf(stream: NodeJS.WriteStream): Screen {
  const hasColor = isInteractive(stream) && !process.env.NO_COLOR;
  const columns = stream.isTTY ? stream.columns || 80 : undefined;
  const hang: Screen["hang"] = (indent, text) =>
    columns
      ? wrapAnsi(text, Math.max(20, columns - indent)).replaceAll("\n", `\n${" ".repeat(indent)}`)
      : text;
  return {
    columns,
    hang,
    hangAdvice: (indent, text) => {
      const at = text.search(COMMAND);
      if (at < 0 || !columns || indent + text.length <= columns) return hang(indent, text);
      return `${hang(indent, text.slice(0, at).trimEnd())}\n${" ".repeat(indent)}${text.slice(at)}`;
    },
    paint: (style, text) => (hasColor ? styleText(style, text, { validateStream: false }) : text),
  };
}

/** Prints one note on stderr. */
export function note(text: string): void {
  console.error(screenOf(process.stderr).hangAdvice(0, text));
}

/** Shows `status()` on stderr while `work` runs: a live line on a terminal, and one plain line elsewhere. */
export async function withProgress<T>(status: () => string, work: () => Promise<T>): Promise<T> {
  const { stderr } = process;
  if (!isInteractive(stderr)) {
    stderr.write(`${status()}\n`);
    return work();
  }
  const startedAt = Date.now();
  const draw = (text: string): void =>
    void stderr.write(`\r\u001b[K${text.slice(0, (stderr.columns || 80) - 1)}`);
  const timer = setInterval(
    () => draw(`${status()} (${Math.round((Date.now() - startedAt) / SECOND)} s)`),
    200,
  );
  try {
    return await work();
  } finally {
    clearInterval(timer);
    draw("");
  }
}
