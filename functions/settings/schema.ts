import * as z from "zod";
import { CHECK_SETTINGS } from "../checks/list.js";
import { unique } from "../collections.js";
import { asMeant } from "../model/as-meant.js";
import { metrics } from "../model/metric-settings.js";
import { matching, regionName } from "../model/names.js";
import { tagFilter } from "../model/tag-filter.js";
import { closedObject, InputError, reading, validate } from "../validation.js";
import { events, routes, slack, teams } from "./destination-schema.js";
import { from, to } from "./mail-schema.js";
import { mute } from "./mute-schema.js";
import { organization, withOrganizationDefaults } from "./organization-schema.js";
import { normalizeSchedule } from "./schedule.js";
import { watch } from "./watch-schema.js";

// Every output of this schema is also a valid input: the function reads back what the stack wrote.
// The descriptions become the reference and the comments of the construct's props. Where a default needs words,
// they end in "Default: …".

const LOG_RETENTION_DAYS = [
  1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
] as const;

const shape = {
  $schema: z.string().optional(),
  from: from.optional(),
  to: to
    .optional()
    .describe(
      `${to.description} They are subscribed to a new topic, for the alarms. Required unless \`sns.topicArn\` or the construct's \`topic\` names a topic of your own. Default: reports go to your own topic as text.`,
    ),
  schedule: z
    .string()
    .transform(reading(normalizeSchedule))
    .prefault("rate(1 hour)")
    .describe(
      "An EventBridge rate or cron, a five-field cron, or a short form such as `6h`. Times are UTC. The construct also takes a `Schedule`.",
    ),
  regions: z
    .union([z.string().transform((names) => names.split(",")), z.array(z.string())], {
      error: "must be a list of region names.",
    })
    .pipe(z.array(regionName).min(1).max(40))
    .transform((names) => unique(names))
    .optional()
    .describe(
      "The regions to check. List the stack's own too if you want it checked. In a CDK app of your own, call `addProbeStacks()` to put the probe in the further ones. Default: the stack's region.",
    ),
  includeTags: tagFilter
    .prefault({})
    .describe("Check only nodes that match every key. `*` is a wildcard. Default: every node."),
  excludeTags: tagFilter
    .prefault({})
    .describe(
      "Leave out nodes that match any key. They are sent no command. `*` is a wildcard. Default: no node.",
    ),
  readOnly: z
    .boolean()
    .default(false)
    .describe(
      "Read the agent's status through the probe, not ManageAgent. The role then cannot stop or reconfigure an agent. `organization.readOnly` turns it on too.",
    ),
  launchGraceMinutes: z
    .int()
    .min(0)
    .max(1440)
    .default(15)
    .describe("How long a newly launched or registered node is left alone."),
  answerTimeoutSeconds: z
    .int()
    .min(30)
    .max(600)
    .default(120)
    .describe("How long to wait for a node's answer. A short function timeout shortens it."),
  maxCallsPerSecond: z
    .number()
    .min(1)
    .max(100)
    .default(20)
    .describe(
      "The cap for each AWS operation in each region, apart from S3's. Lower it to leave room for other automation.",
    ),
  reminderHours: z
    .number()
    .min(0)
    .max(8760)
    .default(24)
    .describe("The time between reminders while findings stay open. 0 sends none."),
  groupByTags: z
    .array(
      z
        .string()
        .overwrite((key) => key.trim().replace(/^tag:/i, ""))
        .min(1),
    )
    .max(20)
    .default([])
    .describe(
      "Further tag keys whose values make groups. A group's nodes share one finding for each cause. Default: only the groups that AWS knows, such as Auto Scaling groups.",
    ),
  mutes: z
    .array(mute)
    .default([])
    .describe(
      "Findings to keep quiet, for nodes that cannot be tagged. A mute covers what matches all of its keys. Default: only the `watchdog:mute` tag mutes.",
    ),
  watch,
  metrics,
  ...CHECK_SETTINGS,
  repair: closedObject({
    enabled: z.boolean().default(false).describe("Start agents that are stopped and configured."),
    tags: tagFilter.prefault({}).describe("Repair only nodes that match every key. Default: every node."),
    maxNodesPerRun: z.int().min(1).max(50).default(5).describe("The most nodes that one run repairs."),
  })
    .prefault({})
    .describe("Starting agents that are stopped and configured. It cannot be combined with `readOnly`."),
  ses: closedObject({
    region: regionName
      .optional()
      .describe(
        "Where mail is sent from. Set it if the stack's region has no SES, or the sender is verified elsewhere. Default: the region of `sourceArn`, or else the stack's.",
      ),
    sourceArn: matching(/^arn:[a-z-]+:ses:[a-z0-9-]+:\d{12}:identity\/\S+$/, "the ARN of an SES identity")
      .optional()
      .describe("Another account's identity that lets this one send. Default: an identity of this account."),
    configurationSet: matching(/^[\w-]{1,64}$/, "the name of a configuration set")
      .optional()
      .describe("The configuration set to send with. Default: the identity's default set, if it has one."),
  })
    .prefault({})
    .describe("How mail is sent."),
  sns: closedObject({
    topicArn: matching(/^arn:[a-z-]+:sns:[a-z0-9-]+:\d{12}:[\w-]{1,256}$/, "the ARN of a standard SNS topic")
      .optional()
      .describe(
        "Your own topic, in the stack's region. It is the construct's `topic`, by ARN. Default: a new topic.",
      ),
    keyArn: matching(/^arn:[a-z-]+:kms:[a-z0-9-]+:\d{12}:key\/[\w-]+$/, "the ARN of a KMS key")
      .optional()
      .describe(
        "The customer-managed key that encrypts your own topic. Default: the `masterKey` of the construct's `topic`, if it has one.",
      ),
    everyReport: z.boolean().default(false).describe("Send every mailed report to the topic as well."),
  })
    .prefault({})
    .describe("The topic's settings."),
  slack,
  teams,
  events,
  routes,
  organization,
  incidents: closedObject({
    retentionDays: z
      .int()
      .min(0)
      .max(36_500)
      .default(400)
      .describe("How long the stack's own bucket keeps the record. 0 keeps no record."),
  })
    .prefault({})
    .describe("The record of incidents and runs, which `agent-watchdog history` reads."),
  runAfterDeploy: z
    .boolean()
    .default(true)
    .describe("Run once when a deploy of the stack ends. That run repairs nothing."),
  alarmWarmUp: z
    .boolean()
    .default(true)
    .describe(
      "Let a new heartbeat alarm wait for the first run. Turn it off where a region refuses `WarmUpConfiguration`.",
    ),
  fleetAlarms: z
    .boolean()
    .default(false)
    .describe("Alarm on failing nodes and failing clocks, under one composite alarm."),
  dashboard: z.boolean().default(true).describe("Create a CloudWatch dashboard."),
  lambda: closedObject({
    memoryMb: z
      .int()
      .min(256)
      .max(10240)
      .default(512)
      .describe("The function's memory. 256 is too little for 5,000 nodes or more."),
    timeoutSeconds: z.int().min(60).max(900).default(600).describe("The function's timeout."),
    logRetentionDays: z
      .literal(LOG_RETENTION_DAYS)
      .default(30)
      .describe("How long its logs are kept: one of the periods that CloudWatch Logs offers."),
  })
    .prefault({})
    .describe("The function's size and logs."),
};

export const settingsSchema = closedObject(shape)
  .refine(({ readOnly, repair }) => !(readOnly && repair.enabled), {
    path: ["repair", "enabled"],
    error:
      "cannot be combined with readOnly, which removes the right to start an agent. Turn one of them off.",
  })
  .refine(({ organization, repair }) => !(organization?.readOnly && repair.enabled), {
    path: ["repair", "enabled"],
    error:
      "needs organization.readOnly set to false, which lets this account start, stop and reconfigure every member's agents.",
  })
  .refine(({ watch, delivery }) => !watch.enabled || delivery.enabled, {
    path: ["watch", "enabled"],
    error: "needs delivery.enabled, as the watch reads the series that the delivery check finds.",
  })
  .refine(({ organization, routes }) => organization || routes.every(({ ous }) => !ous), {
    path: ["routes"],
    error: 'a route with "ous" matches nothing without "organization". Set that, or select by tags.',
  });

export type Settings = z.output<typeof settingsSchema>;
export type { TagFilter } from "../model/tag-filter.js";

export function parseSettings(input: unknown): Settings {
  const settings = validate(
    settingsSchema,
    withOrganizationDefaults(asMeant(settingsSchema, input)),
    "settings",
  );
  return settings.organization?.readOnly ? { ...settings, readOnly: true } : settings;
}

/** Like parseSettings, but for a deployment: it also checks that reports and alarms have a recipient. */
export function parseMailingSettings(input: unknown, hasOwnTopic = false): Settings {
  const settings = parseSettings(input);
  const problem = findDeliveryProblem(settings, hasOwnTopic || settings.sns.topicArn !== undefined);
  if (problem) throw new InputError(`Invalid settings: ${problem}`);
  return settings;
}

function findDeliveryProblem({ from, to, routes }: Settings, hasOwnTopic: boolean): string | undefined {
  const sender =
    'Give a sender that is verified in SES: -c from=ADDRESS, ALERT_EMAIL_FROM, or "from" in the settings.';
  const mailingRoute = routes.findIndex((route) => route.to);
  if (!to && !hasOwnTopic)
    return 'to: missing, so the watchdog\'s own alarms would reach nobody. Give the recipients: -c to=ADDRESS[,ADDRESS], ALERT_EMAIL_TO, or "to" in the settings. Or name a topic of your own in sns.topicArn.';
  if (!from && mailingRoute >= 0)
    return `from: missing, and routes[${mailingRoute}].to is mailed through SES. ${sender}`;
  if (!from && to && hasOwnTopic)
    return `to: has no effect, as without "from" reports go to your own topic, to which the stack subscribes nobody. Subscribe them there and remove "to". Or else: ${sender}`;
  return undefined;
}

/** For editors. `to` is optional in it, as it may come from the command line. */
export function settingsJsonSchema(): z.core.JSONSchema.JSONSchema {
  return {
    title: "Agent watchdog settings",
    ...z.toJSONSchema(settingsSchema, { io: "input", target: "draft-7" }),
  };
}
