import type { Evidence } from "../model/verdict.js";

/** One line of `explain`. The text may quote a tag or the node: the command makes it printable. */
export interface ExplainLine {
  /** A word or two. Lines in a row may share it. */
  label: string;
  text: string;
}

export function verdictLine(
  label: string,
  { state, reason, output }: Evidence & { state: string },
): ExplainLine {
  return { label, text: `${state}. ${reason} ${output ?? ""}` };
}
