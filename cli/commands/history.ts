import { stringify } from "csv-stringify/sync";
import { Connections } from "../../functions/aws/clients.js";
import type { PastIncident, Period, Reading } from "../../functions/record/reading.js";
import { count, formatAge, formatTime, oneLine } from "../../functions/text.js";
import { MINUTE, msBetween } from "../../functions/time.js";
import { quote } from "../../functions/validation.js";
import { findStack } from "../deployed.js";
import { EXIT, type ExitCode } from "../exit-codes.js";
import { printJson } from "../output.js";
import { parsePeriod } from "../period.js";
import { readRecord } from "../record.js";
import { parseInstanceIds, parseStackRegion } from "../selection.js";
import { type AwsOptions, openSession } from "../session/session.js";
import { screenOf, withProgress } from "../terminal.js";

export interface HistoryOptions extends AwsOptions {
  stack: string;
  since?: string;
  until?: string;
  instanceId?: string[];
  json?: boolean;
  csv?: boolean;
}

const CSV_COLUMNS = [
  "account",
  "region",
  "instanceId",
  "name",
  "group",
  "check",
  "cause",
  "causes",
  "startedAt",
  "startedBy",
  "endedAt",
  "resolution",
  "durationMinutes",
  "reason",
] as const;

const RESOLUTIONS: Record<string, string> = {
  fixed: "fixed",
  lapsed: "no longer applies",
  gone: "no longer watched",
  muted: "muted",
  unknown: "its end was not recorded",
};

const NO_RECORD =
  "So this does not show that all was well. The record begins with the first scheduled run of a release that keeps one, and reaches back for incidents.retentionDays.";

/** Puts an apostrophe before any value that a spreadsheet would run as a formula. */
function csvOf(incidents: PastIncident[]): string {
  const cell = (value: PastIncident[keyof PastIncident]): string =>
    oneLine([value ?? ""].flat().join(" "), 2000);
  const rows = incidents.map((incident) => CSV_COLUMNS.map((column) => cell(incident[column])));
  return stringify([CSV_COLUMNS, ...rows], { escape_formulas: true, quoted_match: ";" });
}

function describeIncident(incident: PastIncident): string[] {
  const { title, name, instanceId, account, region, causes, startedAt, startedBy, endedAt, resolution } =
    incident;
  const start = `${formatTime(startedAt)} (${startedBy === "last-sample" ? "last good sample" : "first sighting"})`;
  const end = endedAt
    ? `to ${formatTime(endedAt)}, ${RESOLUTIONS[resolution ?? ""] ?? resolution}`
    : "and still open at the end of the period";
  const later = causes.length > 1 ? `, then ${causes.slice(1).join(", ")}` : "";
  return [
    oneLine(`${title}${later}: ${oneLine(name ?? "", 60)} ${instanceId} in ${account} ${region}`, 400),
    oneLine(`${formatAge(incident.durationMinutes * MINUTE)}, from ${start} ${end}`),
  ];
}

function describeRuns(reading: Reading): string[] {
  const gaps = reading
    .gaps()
    .map(({ from, to }) => `  ${formatTime(from)} to ${formatTime(to)}, ${formatAge(msBetween(from, to))}`);
  const incomplete = reading.incompleteRuns ? `, ${reading.incompleteRuns} of them incomplete` : "";
  return [
    `${count(reading.runs, "scheduled run")}${incomplete}. ${gaps.length ? "No run is recorded from:" : "None was missed."}`,
    ...gaps,
    ...(reading.hasRun ? [] : [NO_RECORD]),
  ];
}

function print(reading: Reading, { from, to }: Period): void {
  const { paint, hang } = screenOf(process.stdout);
  const incidents = reading.incidents();
  console.log(
    paint("bold", `${count(incidents.length, "incident")} from ${formatTime(from)} to ${formatTime(to)}\n`),
  );
  for (const [what = "", when = ""] of incidents.map(describeIncident))
    console.log(`${hang(2, what)}\n  ${hang(2, when)}\n`);
  console.log(describeRuns(reading).join("\n"));
}

export async function history(options: HistoryOptions): Promise<ExitCode> {
  const period = parsePeriod(options, Date.now());
  const wanted = parseInstanceIds(options.instanceId);
  const session = await openSession({ ...options, region: parseStackRegion(options.region, "history") });
  const { bucket } = await findStack(session, options.stack);
  if (!bucket)
    throw new Error(
      `The stack ${quote(options.stack)} is of a release that keeps no record. Deploy this one.`,
    );

  const isWanted = ({ instanceId }: { instanceId: string }): boolean => wanted?.includes(instanceId) ?? true;
  const connections = new Connections(session.account, Number.POSITIVE_INFINITY, session.clientOptions);
  const { reading, damaged } = await withProgress(
    () => "Reading the record of incidents",
    () => readRecord(connections.in(session.region), bucket, period, isWanted),
  ).finally(() => connections.close());

  const { runs, incompleteRuns } = reading;
  if (options.json)
    printJson({
      since: period.from,
      until: period.to,
      incidents: reading.incidents(),
      runs,
      incompleteRuns,
      gaps: reading.gaps(),
      damaged,
    });
  else if (options.csv) {
    process.stdout.write(csvOf(reading.incidents()));
    // The rows cannot show periods without a run, so report those on stderr.
    console.error(describeRuns(reading).join("\n"));
  } else print(reading, period);
  for (const place of damaged) console.error(oneLine(`Skipped a damaged line: ${place}`, 1200));
  return EXIT.healthy;
}
