import pLimit from "p-limit";
import type { Run } from "../alerts/run.js";
import { putObject } from "../aws/s3.js";
import type { WatchdogResult } from "../checks/result.js";
import type { RecordFile } from "../history/record.js";
import type { History } from "../history/schema.js";
import { fileOf, recordAfter, runLineOf } from "../record/lines.js";
import { nextRunAfter } from "../settings/schedule.js";
import type { Settings } from "../settings/schema.js";
import { MINUTE } from "../time.js";
import type { RunContext } from "./context.js";
import type { Outputs } from "./outputs.js";

const FILES_AT_ONCE = 8;

export function recordOf(
  { incidents, schedule }: Settings,
  history: History,
  run: Run,
  result: WatchdogResult,
): History["record"] {
  return incidents.retentionDays
    ? recordAfter(history, run, result, nextRunAfter(schedule, run.at))
    : undefined;
}

/** Without a history, the record gets only the proof that the run took place. */
export function bareRecordOf(
  { incidents, schedule }: Settings,
  run: Run,
  result: WatchdogResult,
): RecordFile[] {
  return incidents.retentionDays ? [fileOf(run, [runLineOf(result, nextRunAfter(schedule, run.at))])] : [];
}

/** Returns the keys of the files that were written. The others stay owed. */
export async function writeRecord(
  { connections, homeRegion, bucket, deadline }: RunContext,
  outputs: Outputs,
  files: RecordFile[],
): Promise<Set<string>> {
  const writtenBy = deadline.allowing(MINUTE, 0.3);
  const written = new Set<string>();
  const failures: unknown[] = [];
  await pLimit(FILES_AT_ONCE).map(files, async ({ key, lines }) => {
    if (failures.length) return;
    const Body = lines.map((line) => `${JSON.stringify(line)}\n`).join("");
    await putObject(connections.in(homeRegion), writtenBy, {
      Bucket: bucket,
      Key: key,
      Body,
      ContentType: "application/x-ndjson",
    }).then(
      () => written.add(key),
      (error) => failures.push(error),
    );
  });
  if (failures.length) outputs.fail(failures[0]);
  return written;
}
