import type { MemberAccount } from "../checks/result.js";
import { count, figure } from "../text.js";
import type { Problem } from "./accounts.js";
import { MARKS } from "./cause-section.js";
import { table } from "./inline.js";
import type { Layout } from "./layout.js";
import type { Outline } from "./outline.js";

const ROWS_IN_A_MAIL = 10;
const ACCOUNTS_IN_A_LINE = 3;
const GAPS_IN_A_MAIL = 8;
const MISSED = MARKS.run.shape;

function needsAttention({ complete, summary }: MemberAccount): boolean {
  return !complete || summary.failing + summary.unknown > 0;
}

function accountRow({ id, complete, summary }: MemberAccount, layout: Layout): string[] {
  const { failing, unknown, total } = summary;
  return [
    // A backslash in a name could cancel the escaping of "|", which would end the table cell and the code span.
    `${complete ? "" : `${MISSED} `}${layout.account(id).replaceAll("|", "¦")}`,
    ...[failing, unknown].map((amount) => (amount ? figure(amount) : "-")),
    complete || total ? figure(total) : "?",
  ];
}

/** Worst first. In a mail, if many accounts could not be accessed, they share one row to leave room for the others. */
export function accountTable({ organization }: Outline, layout: Layout): string[] {
  const accounts = organization?.accounts ?? [];
  if (!accounts.length) return [];
  const unseen = accounts.filter(({ complete, summary }) => !complete && !summary.total);
  const pooled = new Set(layout.isWhole || unseen.length <= ACCOUNTS_IN_A_LINE ? [] : unseen);
  const others = accounts.filter((account) => !pooled.has(account));
  const troubled = others.filter(needsAttention).length;
  const shown = layout.first(
    others,
    others.length > ROWS_IN_A_MAIL ? Math.min(troubled, ROWS_IN_A_MAIL) : ROWS_IN_A_MAIL,
  );
  layout.isShortened ||= pooled.size > 0;
  const left = others.slice(shown.length);
  const leftTroubled = left.filter(needsAttention).length;
  const legend = [
    accounts.some(({ complete }) => !complete) && `${MISSED} not checked in full.`,
    left.length &&
      `${count(left.length, "more account")}, ${leftTroubled ? `${figure(leftTroubled)} of them with findings` : "with no finding"}.`,
    "Each command and link works only in the account that it names.",
  ];
  return [
    table(
      ["Account", "Failing", "Unknown", "Nodes"],
      [
        ...(pooled.size ? [[`${MISSED} ${count(pooled.size, "account")}`, "-", "-", "?"]] : []),
        ...shown.map((account) => accountRow(account, layout)),
      ],
    ),
    `*${legend.filter(Boolean).join(" ")}*`,
  ];
}

/**
 * Lists accounts at the end of a sentence. A full report names every account, in a list below the line if there are
 * many.
 */
function whichAccounts(accounts: Problem["accounts"], layout: Layout): string {
  const names = layout
    .first(accounts, ACCOUNTS_IN_A_LINE)
    .map(
      ({ id, regions }) => `${layout.account(id)}${regions.length ? ` (${layout.regions(regions)})` : ""}`,
    );
  if (names.length > ACCOUNTS_IN_A_LINE)
    return [`${count(names.length, "account")}:`, ...names].join("\n  - ");
  const left = accounts.length - names.length;
  return `${names.join(", ")}${left ? ` and ${count(left, "more account")}` : ""}`;
}

export function withAccounts(text: string, { accounts }: Problem, layout: Layout): string {
  return accounts.length ? `${text}\n  In ${whichAccounts(accounts, layout)}` : text;
}

export function gapList({ organization }: Outline, layout: Layout): string {
  const { gaps = [], accounts: all = [] } = organization ?? {};
  const shown = layout.first(gaps, GAPS_IN_A_MAIL);
  const lines = shown.map(({ text, accounts }) => {
    const listed = accounts.map((id) => ({ id, regions: [] }));
    const isEvery = accounts.length > 1 && accounts.length === all.length;
    return `${text} in ${isEvery ? "every account" : whichAccounts(listed, layout)}`;
  });
  const left = gaps.length - shown.length;
  return [...lines, ...(left ? [`and ${figure(left)} more`] : [])].map((line) => `- ${line}`).join("\n");
}
