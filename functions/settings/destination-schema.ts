import * as z from "zod";
import { accountId, matching, ouId } from "../model/names.js";
import { tagFilter } from "../model/tag-filter.js";
import { CREDENTIAL, closedObject, quote } from "../validation.js";
import { to } from "./mail-schema.js";

const MAX_ROUTES = 200;

const STORE_IT = "Store the webhook's address in Secrets Manager, and name that secret";

// Without "https://", a Slack webhook address would be a valid secret name. The errors do not quote the value,
// because it may be an address.
const secret = z
  .string({ error: `must be the name or ARN of a secret. ${STORE_IT} here.` })
  .trim()
  .regex(
    /^(?!hooks\.slack)(arn:[a-z-]+:secretsmanager:[a-z0-9-]+:\d{12}:secret:)?[\w/+=.@-]{1,512}$/,
    `is not the name or ARN of a secret. ${STORE_IT} here.`,
  )
  .refine(
    (name) => !CREDENTIAL.test(name),
    `is a token or a part of a webhook's address, and so is itself secret. ${STORE_IT} here.`,
  )
  .describe(
    "The name or ARN of the Secrets Manager secret that holds the webhook's address. Never the address.",
  );

const webhook = closedObject({ secret }, `${STORE_IT}: { "secret": "NAME" }.`).optional();
export const slack = webhook.describe("A Slack incoming webhook. Default: no Slack message.");
export const teams = webhook.describe("A Teams Workflows webhook. Default: no Teams card.");

export const events = closedObject({
  enabled: z
    .boolean()
    .optional()
    .describe("Whether events are sent. Default: true, once this section is given."),
  bus: matching(
    /^(arn:[a-z-]+:events:[a-z0-9-]+:\d{12}:event-bus\/)?[\w./-]{1,256}$/,
    "the name or ARN of an event bus",
  )
    .optional()
    .describe('The name or ARN of a bus that exists. Default: "default".'),
})
  .transform(({ bus, enabled = true }) => ({ enabled, bus: bus ?? "default" }))
  .prefault({ enabled: false })
  .describe("An EventBridge event when a finding opens, changes or closes. Default: no events.");

const route = closedObject({
  name: matching(
    /^[\p{L}\p{N}]([\p{L}\p{M}\p{N}_.&+'/ -]{0,62}[\p{L}\p{M}\p{N}+])?$/u,
    "a name of up to 64 letters, digits, spaces and . - _ & + ' /, with a letter or digit at each end",
    z.string().normalize(),
  ).describe("It appears in the route's messages. A route with a new name starts afresh."),
  tags: tagFilter.optional().describe("Only nodes that match every key. Default: nodes with any tags."),
  accounts: z
    .array(accountId)
    .min(1)
    .optional()
    .describe("Only nodes of these accounts. Default: nodes of any account."),
  ous: z
    .array(ouId)
    .min(1)
    .optional()
    .describe("Only nodes of accounts in or below these organizational units. Default: nodes of any unit."),
  to: to.optional().describe(`${to.description} It needs the top-level \`from\`. Default: no mail.`),
  slack,
  teams,
}).refine(
  ({ to, slack, teams }) => to || slack || teams,
  'needs somewhere to send: "to", "slack" or "teams".',
);

/**
 * The folder for a route's reports. Spaces and symbols are replaced, because they would break the link or create a
 * subfolder.
 */
export function folderOfRoute(name: string): string {
  return `routes/${name.replace(/[ &+'/]/g, "_")}`;
}

export const routes = z
  .array(route)
  .max(MAX_ROUTES)
  .superRefine((all, context) => {
    const folders = all.map(({ name }) => folderOfRoute(name).toLowerCase());
    for (const [index, { name }] of all.entries()) {
      if (folders.indexOf(folderOfRoute(name).toLowerCase()) < index)
        context.addIssue({
          code: "custom",
          path: [index, "name"],
          message: `${quote(name)} names two routes. Give each its own.`,
        });
    }
  })
  .default([])
  .describe(
    "Teams that hear only of their own nodes. Each needs `to`, `slack` or `teams`. The top-level destinations hear of every node. Default: no routes.",
  );

export type Route = z.output<typeof route>;
