import { ListObjectsV2Command } from "@aws-sdk/client-s3";
import pLimit from "p-limit";
import { pages } from "../functions/aws/caller.js";
import type { Aws } from "../functions/aws/clients.js";
import { getObject } from "../functions/aws/s3.js";
import { dayOf, RECORD_PREFIX, type RecordedFault } from "../functions/history/record.js";
import { type Period, parseLine, Reading } from "../functions/record/reading.js";
import { DAY, Deadline, MINUTE } from "../functions/time.js";

const FILES_AT_ONCE = 40;
/** How far back to search for the last run when the period has none. */
const LOOK_BACK_MS = 7 * DAY;

/** The S3 keys for the period's days, a page at a time, oldest first. */
async function* keysIn(aws: Aws, Bucket: string, { from, to }: Period): AsyncGenerator<string[]> {
  const input = { Bucket, Prefix: RECORD_PREFIX, StartAfter: RECORD_PREFIX + dayOf(from) };
  const listing = pages(async (ContinuationToken) => {
    const { Contents = [], NextContinuationToken } = await aws.call(
      "s3:ListBucket",
      Deadline.in(MINUTE),
      (options) => aws.s3.send(new ListObjectsV2Command({ ...input, ContinuationToken }), options),
    );
    return { keys: Contents.flatMap(({ Key }) => Key ?? []), NextToken: NextContinuationToken };
  });
  for await (const { keys } of listing) {
    const wanted = keys.filter((key) => dayOf(key.slice(RECORD_PREFIX.length)) <= dayOf(to));
    yield wanted;
    if (wanted.length < keys.length) return;
  }
}

/** Adds the period's lines to `reading`. Returns the file and line number of each damaged line. */
async function readLines(aws: Aws, bucket: string, period: Period, reading: Reading): Promise<string[]> {
  const damaged: string[] = [];
  const limit = pLimit(FILES_AT_ONCE);
  for await (const keys of keysIn(aws, bucket, period)) {
    const files = await limit.map(keys, async (key) => {
      // A file may expire between the listing and the read.
      const stored = await getObject(aws, Deadline.in(MINUTE), bucket, key);
      return { key, text: new TextDecoder().decode(stored?.bytes) };
    });
    for (const { key, text } of files)
      for (const [index, written] of text.split("\n").entries()) {
        if (!written.trim()) continue;
        const line = parseLine(written);
        if (line) reading.add(line);
        else damaged.push(`s3://${bucket}/${key}, line ${index + 1}`);
      }
  }
  return damaged;
}

export async function readRecord(
  aws: Aws,
  bucket: string,
  period: Period,
  isWanted: (fault: RecordedFault) => boolean,
): Promise<{ reading: Reading; damaged: string[] }> {
  const readFrom = async (from: string): ReturnType<typeof readRecord> => {
    const reading = new Reading(period, isWanted);
    return { reading, damaged: await readLines(aws, bucket, { ...period, from }, reading) };
  };
  const found = await readFrom(period.from);
  return found.reading.hasRun
    ? found
    : readFrom(new Date(Date.parse(period.from) - LOOK_BACK_MS).toISOString());
}
