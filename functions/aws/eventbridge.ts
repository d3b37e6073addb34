import { PutEventsCommand } from "@aws-sdk/client-eventbridge";
import { chunk } from "../collections.js";
import { type Deadline, sleep } from "../time.js";
import { patiently } from "./caller.js";
import type { Aws } from "./clients.js";
import { AwsError, classify } from "./errors.js";

export interface BusEvent {
  source: string;
  type: string;
  detail: object;
}

const OPERATION = "events:PutEvents";
const EVENTS_PER_PUT = 10;
const ATTEMPTS = 3;
const RETRYABLE_CODES = ["InternalFailure", "InternalException", "ThrottlingException"];

/** Calls `onAccepted` for each event that the bus accepted. If it rejected any, throws after trying the rest. */
export async function putEvents<Event extends BusEvent>(
  aws: Aws,
  deadline: Deadline,
  bus: string,
  events: Event[],
  onAccepted: (event: Event) => void,
): Promise<void> {
  const rejections: Error[] = [];
  const put = async (batch: Event[], attempt: number): Promise<void> => {
    const input = batch.map(({ source, type, detail }) => ({
      EventBusName: bus,
      Source: source,
      DetailType: type,
      Detail: JSON.stringify(detail),
    }));
    const { Entries = [] } = await aws.call(
      OPERATION,
      deadline,
      (options) => aws.events.send(new PutEventsCommand({ Entries: input }), options),
      patiently(deadline),
    );
    // A successful reply can contain failed entries. They are matched to the events by position.
    const again = batch.filter((event, index) => {
      const { EventId, ErrorCode = "NoResult", ErrorMessage } = Entries[index] ?? {};
      if (EventId) onAccepted(event);
      else if (attempt < ATTEMPTS && RETRYABLE_CODES.includes(ErrorCode)) return true;
      else rejections.push(Object.assign(new Error(ErrorMessage), { name: ErrorCode }));
      return false;
    });
    if (!again.length) return;
    await sleep(attempt * 200);
    await put(again, attempt + 1);
  };
  for (const batch of chunk(events, EVENTS_PER_PUT)) await put(batch, 1);
  if (rejections[0])
    throw new AwsError(
      OPERATION,
      aws.region,
      classify(rejections[0]) === "denied" ? "denied" : "refused",
      rejections[0],
    );
}
