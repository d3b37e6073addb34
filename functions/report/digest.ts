import type { StoredFinding } from "../alerts/history.js";
import type { Cause } from "../checks/check.js";
import { groupBy, unique } from "../collections.js";
import { count, formatTime, oneLine } from "../text.js";
import { describeOrganization, nameAccount, problemLine } from "./accounts.js";
import { figure } from "./inline.js";
import type { Outline } from "./outline.js";
import { outlineOf } from "./outline.js";
import type { Report } from "./report.js";
import { hasMutedFinding } from "./report.js";
import type { Row } from "./rows.js";

/** A report cut down for a chat. All of it is plain text, and any of it may quote a name. */
export interface Digest {
  /** Has no word from a tag or a node. */
  subject: string;
  headline: string;
  context: string;
  /** Worst first. */
  causes: { urgency: Cause["urgency"]; heading: string; lines: string[] }[];
  remarks: string[];
  /** To the whole report. */
  link: string | undefined;
}

const SHOWN = 4;
/** As fewer rows are shown, so are fewer causes with rows. */
const CAUSES_PER_ROW = 2;
const NAME_LENGTH = 60;

function firstOf<T>(items: T[], say: (item: T) => string, shown: number): string[] {
  const left = items.length - shown;
  return [...items.slice(0, shown).map(say), ...(left > 0 ? [`and ${figure(left)} more`] : [])];
}

type Subject = Pick<StoredFinding, "name" | "instanceId" | "region" | "group"> & { account?: string };

function nameOf({ name, instanceId, region }: Subject): string {
  return name ? `${oneLine(name, NAME_LENGTH)} (${instanceId})` : instanceId || region;
}

function tally(fresh: number, open: number): string {
  if (fresh === open) return `${figure(fresh)} new`;
  return `${figure(open)} open${fresh ? `, ${figure(fresh)} of them new` : ""}`;
}

/** The nodes of a group are named once, as the group. */
function namesInAccount(subjects: Subject[]): string[] {
  const byGroup = groupBy(subjects, (subject) => subject.group ?? nameOf(subject));
  return [...byGroup].flatMap(([group, members]) => {
    const names = unique(members.map(nameOf));
    return names.length > 1 ? `${count(names.length, "node")} of ${oneLine(group, NAME_LENGTH)}` : names;
  });
}

function namesOf(subjects: Subject[], { organization }: Outline): string[] {
  if (!organization) return namesInAccount(subjects);
  return [...groupBy(subjects, ({ account }) => account)].flatMap(([account, own]) =>
    namesInAccount(own).map((name) =>
      account ? `${name} in ${nameAccount(account, organization.names)}` : name,
    ),
  );
}

function worstAccounts({ organization }: Outline, shown: number): string[] {
  const failing = (organization?.accounts ?? [])
    .filter(({ summary }) => summary.failing)
    .sort((a, b) => b.summary.failing - a.summary.failing);
  if (!organization || failing.length < 2) return [];
  const named = firstOf(
    failing,
    ({ id, summary }) => `${figure(summary.failing)} in ${nameAccount(id, organization.names)}`,
    shown,
  );
  return [`Failing by account: ${named.join(", ")}`];
}

function describeRow({ nodes, group, account, region }: Row, outline: Outline): string {
  const { organization } = outline;
  const owner = organization
    ? nameAccount(account, organization.names)
    : account !== outline.account && account;
  const where = [owner, outline.regions.length > 1 && region].filter(Boolean).join(" ");
  const ids = firstOf(nodes, ({ instanceId }) => instanceId, 2).join(", ");
  const what = group
    ? `${oneLine(group.name, NAME_LENGTH)} (${group.noun}): ${figure(nodes.length)} of ${count(group.size, "node")}, ${ids}`
    : nameOf(nodes[0]);
  return where ? `${what} in ${where}` : what;
}

function digestOf(report: Report, outline: Outline, shown: number): Digest {
  const { news } = report;
  const { organization } = outline;
  const causes = outline.causes.map(({ urgency, title, fresh, open, rows }, rank) => ({
    urgency,
    heading: `${title}: ${tally(fresh, open)}`,
    // The worst causes with something to list, so that old ones do not crowd out the news.
    lines:
      outline.causes.slice(0, rank).filter((cause) => cause.rows.length).length < CAUSES_PER_ROW * shown
        ? firstOf(rows, (row) => describeRow(row, outline), shown)
        : [],
  }));
  const naming = (label: string, subjects: Subject[] = []): string[] =>
    subjects.length ? [`${label}: ${firstOf(namesOf(subjects, outline), String, shown).join(", ")}`] : [];
  const mutes = outline.mutes.length ? report.result.instances.filter(hasMutedFinding) : [];
  return {
    subject: outline.subject,
    headline: outline.occasion ? `${outline.verdict} (${outline.occasion})` : outline.verdict,
    context: [
      "Agent watchdog",
      outline.route && `route ${outline.route}`,
      organization ? describeOrganization(organization.accounts.length) : `account ${outline.account}`,
      oneLine(outline.regions.join(", ")),
      formatTime(outline.checkedAt),
    ]
      .filter(Boolean)
      .join(" · "),
    causes,
    remarks: [
      ...worstAccounts(outline, shown),
      ...firstOf(
        [
          ...outline.notices,
          ...outline.errors.map((problem) => problemLine(problem, organization?.names ?? new Map())),
        ],
        (text) => oneLine(text, organization ? 500 : 300),
        Math.min(3, shown),
      ),
      ...outline.hints.map((hint) => oneLine(hint.replaceAll("`", ""), 300)),
      ...naming(
        "Resolved",
        news?.resolved.map(({ finding }) => finding),
      ),
      ...naming(
        "Gone, not fixed",
        news?.gone.map(({ finding }) => finding),
      ),
      ...naming("Repairs tried", outline.repairs),
      ...naming("Muted", mutes),
    ],
    link: outline.files.find(({ format }) => format === "html")?.link,
  };
}

/** Lays out the digest, with fewer nodes until its JSON is within `maxBytes`. Every cause keeps its count. */
export function fitDigest<Payload>(
  report: Report,
  layOut: (digest: Digest) => Payload,
  maxBytes: number,
): Payload {
  const outline = outlineOf(report);
  for (let shown = SHOWN; ; shown--) {
    const payload = layOut(digestOf(report, outline, shown));
    if (shown === 1 || Buffer.byteLength(JSON.stringify(payload)) <= maxBytes) return payload;
  }
}
