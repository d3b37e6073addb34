import { createHandler } from "../functions/handler.js";
import { HOUR, MINUTE } from "../functions/time.js";
import { lambdaContext } from "../simulator/account.js";
import { deployedEnvironment } from "../simulator/deployment.js";
import { inProcess, inVirtualTime } from "../simulator/in-process.js";
import { Simulator } from "../simulator/simulator.js";
import { LivingFleet, type Outage } from "./living-fleet.js";

const START = Date.parse("2027-03-01T08:00:00Z");
const SETTINGS = { readOnly: true, metrics: { perInstance: "none" } } as const;

export interface Soak {
  outages: Outage[];
  /** `occasion` is the text in brackets in the subject. */
  mails: { hour: number; occasion: string; text: string }[];
  /** After each run. */
  histories: string[];
  /** For every node of the simulation: the last hour in which it existed. */
  lastSeen: Map<string, number>;
}

/** Hourly runs of the real handler over the living fleet, in virtual time. */
export async function soak(days: number, seed = 1): Promise<Soak> {
  const fleet = new LivingFleet(seed);
  const record: Soak = { outages: fleet.outages, mails: [], histories: [], lastSeen: new Map() };
  let bucket = new Map<string, Buffer>();
  for (let hour = 0; hour < days * 24; hour++) {
    if (hour) fleet.advanceHour();
    // Use a new simulator each hour and keep only the bucket, because a simulator stores every call, command and page
    // that it has served.
    const simulator = new Simulator(fleet.nodes);
    const { account } = simulator;
    for (const [key, body] of bucket) account.objects.set(key, body);
    bucket = account.objects;
    const handler = createHandler(deployedEnvironment(SETTINGS), inProcess(simulator));
    const event = { source: "aws.events", "detail-type": "Scheduled Event", id: `run-${hour}`, detail: {} };
    await inVirtualTime(START + hour * HOUR, () => handler(event, lambdaContext(10 * MINUTE)));
    for (const { subject, text } of account.mails)
      record.mails.push({ hour, occasion: /\(([^()]*)\)[^()]*$/.exec(subject)?.[1] ?? "", text });
    record.histories.push(String(account.objects.get("history.json")));
    for (const { id } of fleet.nodes) record.lastSeen.set(id, hour);
  }
  return record;
}

export async function countMails(days: number): Promise<Record<string, number>> {
  const { outages, mails, histories, lastSeen } = await soak(days);
  const countWith = (word: string): number => mails.filter(({ occasion }) => occasion.includes(word)).length;
  return {
    runs: histories.length,
    "nodes seen": lastSeen.size,
    incidents: outages.length,
    mails: mails.length,
    new: countWith("new"),
    resolved: countWith("resolved"),
    reminders: countWith("reminder"),
    "mails per incident": Number((mails.length / outages.length).toFixed(2)),
    "largest history kB": Math.round(Math.max(...histories.map(({ length }) => length)) / 1000),
  };
}
