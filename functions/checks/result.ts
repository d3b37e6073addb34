import * as z from "zod";
import {
  evidence,
  explained,
  fields,
  line,
  origin,
  PLATFORMS,
  repair,
  SSM_STATES,
  word,
} from "../model/verdict.js";
import { INSTANCE_ID, REGION_NAME } from "../validation.js";
import { VERDICTS } from "./list.js";

// The public result. Fields and values may be added, never removed or renamed. The code's types, the
// package's declarations and the command line's validation all come from this schema. Each check adds its verdict.

export { type Evidence, PLATFORMS, type Platform, type RepairResult } from "../model/verdict.js";

/** Worst first. */
export const NODE_STATUSES = ["failing", "unknown", "skipped", "healthy"] as const;
export const GROUP_KINDS = [
  "eks-node-group",
  "karpenter-pool",
  "emr-cluster",
  "ecs-capacity-provider",
  "auto-scaling-group",
  "tag",
  "ec2-fleet",
  "spot-fleet",
  "hybrid-activation",
] as const;

const account = z.string().regex(/^\d+$/);
const region = z.string().regex(REGION_NAME);

const verdicts = z.object(VERDICTS);

export const NODE_CHECKS = verdicts.keyof().options;

const mute = fields({
  source: word(["tag", "settings"]),
  checks: z.array(word(NODE_CHECKS)),
  until: z.iso.datetime().optional(),
  reason: line.optional().describe("Treat it as untrusted text."),
  everyNode: z
    .literal(true)
    .optional()
    .describe("Set on a mute of the settings that selects no nodes, and so covers all."),
});

const instance = fields({
  instanceId: z.string().regex(INSTANCE_ID),
  account: account
    .optional()
    .describe("The node's account. Only a function of the first release leaves it out."),
  region,
  name: z
    .string()
    .nullable()
    .describe("The Name tag, or else the name that SSM knows. Treat it as untrusted text."),
  platform: word(PLATFORMS),
  status: z.enum(NODE_STATUSES).meta({
    description: "Which count of the summary holds this node.",
    meanings: {
      failing: "A check that is not muted found a fault.",
      unknown: "No fault, but a check that is not muted could not be made.",
      skipped:
        "The node has no agent to check, or its only findings are muted. The table shows the latter as `muted`.",
      healthy: "Every check that applies passed.",
    } satisfies Record<(typeof NODE_STATUSES)[number], string>,
  }),
  ssm: explained(SSM_STATES).describe(
    "Unless it is online, the node is unknown, if Container Insights does not speak for its agent.",
  ),
  group: z
    .string()
    .optional()
    .describe("The name of the group that the node is one of. Treat it as untrusted text."),
  groupKind: word(GROUP_KINDS).optional(),
  routes: z.array(line).optional().describe("The names of the routes that hear of the node."),
  ...origin.shape,
  shortLived: z
    .literal(true)
    .optional()
    .describe("Set on an offline hybrid node that lived for less than a day, as containers do."),
  ...VERDICTS,
  muted: z.array(word(NODE_CHECKS)).optional().describe("The checks that are muted now."),
  mutedBy: z.array(mute).optional().describe("The mutes that are in force."),
  badTag: evidence.optional().describe("Present when a watchdog tag on the node could not be read."),
  tagsUnread: z.literal(true).optional().describe("Present when the node's tags could not be fetched."),
  repair: repair.optional().describe("Present when this run tried to start the agent."),
});

const runError = fields({
  account: account.optional().describe("Set in an organisation."),
  region,
  operation: line.describe(
    "The IAM name of the AWS operation, such as `ssm:SendCommand`, or `watchdog` when time ran out.",
  ),
  message: line,
  affects: word(["checks", "probe", "delivery", "output"]).describe(
    "What it cost: node checks (the run is incomplete), the probe, the delivery check, or an output or repair.",
  ),
});

const summary = fields({
  total: z.int(),
  healthy: z.int(),
  failing: z.int(),
  unknown: z.int(),
  skipped: z.int().describe("Nodes with no agent to check, and nodes whose only findings are muted."),
});

const filters = fields({
  leftOut: z.int().describe("Running nodes that the tag filters left out."),
  nearlyIncluded: z
    .int()
    .describe("Those of them that miss `includeTags` or `--tag` only by case, separators or a comma list."),
  unmatched: z
    .int()
    .optional()
    .describe("How many values of `includeTags`, `--tag` and `organization.ous` match nothing, if any do."),
  warnings: z
    .array(line)
    .describe(
      "Selectors that match nothing, near misses, and settings that deserve a look. They quote tags: treat them as untrusted text.",
    ),
});

const memberAccount = fields({
  id: account,
  name: z.string().describe("Treat it as untrusted text."),
  complete: z.boolean(),
  summary,
});

export const notCovered = fields({
  account,
  region,
  because: word(["not-enabled", "forbidden", "left-out"]).describe(
    "The account has not enabled the region, a service control policy forbids it, or the hub leaves it out.",
  ),
});

export const resultSchema = fields({
  schemaVersion: z.literal(1),
  complete: z
    .boolean()
    .describe(
      "`false` when discovery or a whole batch failed somewhere, time ran out, a missing probe left agents unchecked, or a named node was not found. Nodes that a listing did not reach are absent.",
    ),
  partial: z
    .literal(true)
    .optional()
    .describe(
      "Set when the run was limited to some nodes: by id, by `--tag`, or to one account. It says nothing of the others.",
    ),
  checkedAt: z.iso.datetime().describe("When the run began, in ISO 8601."),
  account,
  regions: z.array(region),
  summary,
  instances: z.array(instance).describe("Worst first."),
  errors: z.array(runError).describe("What went wrong with the run itself."),
  resting: fields({
    stopped: z.int(),
    starting: z
      .int()
      .describe("Nodes in their launch grace, and those that have just been started and are not yet online."),
  })
    .optional()
    .describe("Present when nodes were left alone. They are in neither `summary` nor `instances`."),
  watch: fields({
    covered: z.int().describe("The nodes whose series the watch reads."),
    uncovered: z.array(fields({ because: line, nodes: z.int() })).describe("The others, by the reason."),
  })
    .optional()
    .describe("Present with `watch.enabled`."),
  filters: filters
    .optional()
    .describe("Present when a tag filter left a node out, or a setting deserves a look."),
  organization: fields({
    accounts: z.array(memberAccount).describe("Worst first."),
    notCovered: z
      .array(notCovered)
      .describe(
        "Regions that cannot be checked in an account. They leave the run complete, unless a policy closes all.",
      ),
    hubLeftOut: z
      .literal(true)
      .optional()
      .describe(
        "Set when the account that ran the check is in none of `organization.ous`, and is not excluded.",
      ),
  })
    .optional()
    .describe("Present when the run covered an organisation. `account` is then the one that ran it."),
  truncated: z
    .literal(true)
    .optional()
    .describe(
      "Set when nodes were dropped from `instances` to fit Lambda's response limit. Healthy ones go first, and the summary stays whole.",
    ),
}).describe("What the function returns, and what `--json` prints.");

export type WatchdogResult = z.output<typeof resultSchema>;
export type InstanceResult = z.output<typeof instance>;
export type Verdicts = z.output<typeof verdicts>;
export type Mute = z.output<typeof mute>;
export type GroupKind = (typeof GROUP_KINDS)[number];
export type RunError = z.output<typeof runError>;
export type FilterFindings = z.output<typeof filters>;
export type MemberAccount = z.output<typeof memberAccount>;
export type NotCovered = z.output<typeof notCovered>;
export type Summary = z.output<typeof summary>;
export type NodeCheck = keyof Verdicts;
