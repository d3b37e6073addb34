import type * as z from "zod";
import { resultSchema } from "../../functions/checks/result.js";
import { EVENT_TYPES, findingDetail } from "../../functions/destinations/event-detail.js";
import { manualEvent, SETTINGS_QUERY } from "../../functions/event.js";
import { evidence } from "../../functions/model/verdict.js";
import { EVENT_SOURCE } from "../../functions/settings/deployment.js";
import { boundsOf } from "../settings-props.js";
import { type Field, fieldsOf, jsonSchemaOf, typeOf } from "./fields.js";
import { code, codes, meaningsTable, page, table } from "./markdown.js";

const LIMITS = `- A finding that closes by moving to another group has no fields from \`summary\` on. Do not filter closing events by them.
- A finding that opened and ended while the bus was unreachable sends only its closing event.
- An opening event can stay without its closing one: if the history could not be saved at all and the fault ended
  meanwhile, or if its reply was lost and its nodes changed group before it was sent again.
- An event can come twice, after a lost reply or a failed save. EventBridge keeps no order: compare \`checkedAt\`.`;

const fieldsIn = (schema: z.ZodType): Field[] => fieldsOf(jsonSchemaOf(schema));

function fieldsTable(fields: Field[]): string {
  const rows = fields.map(({ path, schema, isRequired }) => [
    code(isRequired ? path : `${path}?`),
    schema.meanings ? `[state](causes.md#${path.replaceAll(".", "").toLowerCase()})` : typeOf(schema),
    (schema.description ?? "") + boundsOf(schema),
  ]);
  return table(["Field", "Type", "Meaning"], rows);
}

function result(): string[] {
  const node = fieldsIn(resultSchema.shape.instances.element);
  const verdicts = node.filter(({ schema }) => schema.properties?.cause).map(({ path }) => path);
  const shared = verdicts.flatMap((verdict) =>
    Object.keys(evidence.shape).map((name) => `${verdict}.${name}`),
  );
  return [
    "## The result",
    "The function returns it, and `--json` prints it. Its type is `WatchdogResult`. A release may add fields and values.",
    fieldsTable(fieldsIn(resultSchema).filter(({ path }) => !path.startsWith("instances[]"))),
    "### Each of `instances`",
    fieldsTable(node.filter(({ path }) => !shared.includes(path))),
    `Each of ${codes(verdicts)} also has:`,
    fieldsTable(fieldsIn(evidence)),
  ];
}

export function eventsPage(): string {
  return page(
    "Events and the result",
    "A `?` marks a field that can be absent.",
    "## Events that the watchdog puts",
    `With [\`events\`](settings.md#events) on, a scheduled run puts one EventBridge event when a finding opens, changes or closes. A group's
nodes share one finding for each [cause](causes.md), and so do a region's when the trouble is the region's. Reminders, summaries,
nodes that come and go, and a stop for the night send none. The \`source\` is ${code(EVENT_SOURCE)}.`,
    meaningsTable(["`detail-type`", "When"], EVENT_TYPES),
    "### The detail",
    fieldsTable(fieldsIn(findingDetail)),
    LIMITS,
    "## Events that the function takes",
    `${manualEvent.description} So does the Lambda console's sample.`,
    fieldsTable(fieldsIn(manualEvent)),
    "These runs repair nothing, only read the history, and leave the heartbeat alone. An unknown key is refused, which counts as\na failed run.",
    `${code(JSON.stringify(SETTINGS_QUERY))} checks nothing, and returns the deployed \`settings\`.`,
    result(),
  );
}
