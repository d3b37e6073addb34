import { groupBy, unique } from "../collections.js";
import type { StoredFinding } from "../history/schema.js";
import { count, figure, formatTime, oneLine } from "../text.js";
import { describeOrganization, nameAccount, problemLine } from "./accounts.js";
import type { Instruction } from "./commands.js";
import { type CauseDigest, digestCause, firstOf, nameOf, shortName } from "./digest-cause.js";
import type { Outline } from "./outline.js";
import { outlineOf } from "./outline.js";
import type { Report } from "./report.js";
import { hasMutedFinding } from "./report.js";

/** A report shortened for chat. Unless a field says otherwise, it is plain text that may contain an untrusted name. */
export interface Digest {
  /** The same as the mail's subject. */
  subject: string;
  headline: string;
  context: string;
  /** Worst first. */
  causes: CauseDigest[];
  remarks: string[];
  mute: Instruction[];
  /** Links to the full report, which the next run overwrites. */
  link: string | undefined;
}

export const LINK_LABEL = "The latest full report (in S3)";

const MOST_ROWS = [4, 2];

type Subject = Pick<StoredFinding, "name" | "instanceId" | "region" | "group"> & { account?: string };

/** The nodes of a group are named once, as the group. */
function namesInAccount(subjects: Subject[]): string[] {
  const byGroup = groupBy(subjects, (subject) => subject.group ?? nameOf(subject));
  return [...byGroup].flatMap(([group, members]) => {
    const names = unique(members.map(nameOf));
    return names.length > 1 ? `${count(names.length, "node")} of ${shortName(group)}` : names;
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

function digestOf(report: Report, outline: Outline, shown: number): Digest {
  const { notification } = report;
  const { organization } = outline;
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
    causes: outline.causes.map((cause) => digestCause(cause, outline, shown)),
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
      ...firstOf(outline.filters?.warnings ?? [], (text) => oneLine(text, 300), Math.min(3, shown)),
      ...outline.hints.map((hint) => oneLine(hint.replaceAll("`", ""), 300)),
      ...naming(
        "Resolved",
        notification?.resolved.map(({ finding }) => finding),
      ),
      ...naming(
        "Gone, not fixed",
        notification?.gone.map(({ finding }) => finding),
      ),
      ...naming("Repairs tried", outline.repairs),
      ...naming("Muted", mutes),
    ],
    mute: outline.muteHints.slice(0, shown),
    link: outline.files.find(({ format }) => format === "html")?.link,
  };
}

/**
 * Yields shorter and shorter digests: first with fewer rows, then with one line for each of the least urgent causes,
 * and finally with no names in those lines.
 */
function* digestsOf(report: Report): Generator<Digest> {
  const outline = outlineOf(report);
  for (const shown of MOST_ROWS) yield digestOf(report, outline, shown);
  let digest = digestOf(report, outline, 1);
  yield digest;
  // Keep the details of the worst cause that has any, so that old causes do not push new findings out of the message.
  const kept = digest.causes.findIndex(({ detail }) => detail);
  for (const part of ["detail", "brief"] as const) {
    for (const [at, cause] of [...digest.causes.entries()].reverse()) {
      if (at === kept || !cause[part]) continue;
      digest = { ...digest, causes: digest.causes.with(at, { ...cause, [part]: undefined }) };
      yield digest;
    }
  }
}

/** Lays out the fullest digest that fits, or else the shortest. Every cause keeps its count. */
export function fitDigest<Payload>(
  report: Report,
  layOut: (digest: Digest) => Payload,
  fits: (payload: Payload) => boolean,
): Payload {
  const digests = digestsOf(report);
  let payload = layOut(digests.next().value);
  while (!fits(payload)) {
    const { done, value } = digests.next();
    if (done) break;
    payload = layOut(value);
  }
  return payload;
}

export function bytesOf(payload: unknown): number {
  return Buffer.byteLength(JSON.stringify(payload));
}
