import * as z from "zod";
import { withoutUndefined } from "../collections.js";
import { closedObject } from "../validation.js";
import { accountId, matching, ouId } from "./names.js";

export const DEFAULT_MEMBER_ROLE = "AgentWatchdogMember";
const ADMINISTRATOR_ROLE = /^(OrganizationAccountAccessRole|AWSControlTowerExecution)$/i;
/** Two metrics for each of an organisation's nodes would cost thousands, and its report needs more memory. */
const DEFAULTS = { perInstance: "problems", memoryMb: 1536 };

export const organization = closedObject({
  id: matching(/^o-[a-z0-9]{10,32}$/, "an organisation's id such as o-a1b2c3d4e5").describe(
    "The organisation's id, such as `o-a1b2c3d4e5`.",
  ),
  ous: z
    .array(ouId, {
      error: ({ input }) =>
        input === undefined
          ? "missing. For every account, list the root's id. `aws organizations list-roots` shows it."
          : undefined,
    })
    .min(1)
    .max(50)
    .describe("The organizational units to cover, with all below them. The root's id covers every account."),
  excludeAccounts: z.array(accountId).default([]).describe("Accounts to leave out. Default: no account."),
  delegatedAdmin: z
    .boolean()
    .default(false)
    .describe("Set it where the stack is not in the management account."),
  stackSet: z.boolean().default(true).describe("Give the members their role and probe through a StackSet."),
  roleName: matching(/^[\w.-]{1,64}$/, "a role name of letters, digits and . - _")
    .default(DEFAULT_MEMBER_ROLE)
    .describe("The role in each member, which the StackSet creates."),
  readOnly: z
    .boolean()
    .default(true)
    .describe(
      "Send only the probe. Repair needs false, with which this account can stop and reconfigure every member's agents.",
    ),
  maxConcurrency: z
    .int()
    .min(1)
    .max(200)
    .default(40)
    .describe("The most workers at once. The account's Lambda concurrency lowers it."),
})
  .refine(({ stackSet, roleName }) => !stackSet || !ADMINISTRATOR_ROLE.test(roleName), {
    path: ["roleName"],
    error:
      "names the administrator role that accounts already have. The StackSet creates a narrow role, so give that a new name, or leave the key out.",
  })
  .optional()
  .describe(
    `Check the accounts of an organisation, on Step Functions. docs/organization.md lists what must be in place. \`metrics.perInstance\` then defaults to "${DEFAULTS.perInstance}", and \`lambda.memoryMb\` to ${DEFAULTS.memoryMb}. Default: only the stack's account.`,
  );

export type Organization = NonNullable<z.output<typeof organization>>;

const section = z.looseObject({}).default({});
const withOrganization = z.looseObject({
  organization: z.looseObject({}),
  metrics: section,
  lambda: section,
});

export function withOrganizationDefaults(input: unknown): unknown {
  const { data } = withOrganization.safeParse(input);
  if (!data) return input;
  return {
    ...data,
    metrics: { perInstance: DEFAULTS.perInstance, ...withoutUndefined(data.metrics) },
    lambda: { memoryMb: DEFAULTS.memoryMb, ...withoutUndefined(data.lambda) },
  };
}
