import * as z from "zod";
import { withoutUndefined } from "../collections.js";
import { accountId, matching, ouId, regionName } from "../model/names.js";
import { closedObject, InputError } from "../validation.js";

export const DEFAULT_MEMBER_ROLE = "AgentWatchdogMember";
const ADMINISTRATOR_ROLE = /^(OrganizationAccountAccessRole|AWSControlTowerExecution)$/i;
/** In an organisation, two metrics for every node would cost thousands of dollars, and the report needs more memory. */
const DEFAULTS = { perInstance: "problems", memoryMb: 1536 };

const IAM_NAME = "[\\w+=,.@-]+";

/** IAM demands a slash at both ends, and either is easily left out. */
const rolePath = matching(new RegExp(`^(/|/?${IAM_NAME}(/${IAM_NAME})*/?)$`), "a path such as /platform/")
  .overwrite((path) => `/${path}/`.replace(/\/+/g, "/"))
  .max(512);

const policyName = matching(
  new RegExp(`^/?${IAM_NAME}(/${IAM_NAME})*$`),
  "a policy's name, such as Boundary or platform/Boundary. Each member has its own copy, so give only what follows policy/ in the ARN",
).overwrite((name) => name.replace(/^\//, ""));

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
  excludeHubRegions: z
    .array(regionName)
    .optional()
    .describe(
      "Entries of `regions` that the stack's own account is denied or has not enabled. It gets no probe stack there, and is not checked there. Default: no region.",
    ),
  delegatedAdmin: z
    .boolean()
    .default(false)
    .describe("Set it where the stack is not in the management account."),
  stackSet: z
    .boolean()
    .default(true)
    .describe(
      "Give the members their role and probe through a StackSet. `false` leaves it to you to deploy the member template.",
    ),
  roleName: matching(/^[\w.-]{1,64}$/, "a role name of letters, digits and . - _")
    .default(DEFAULT_MEMBER_ROLE)
    .describe("The role in each member, which the StackSet creates."),
  roleRegion: regionName
    .optional()
    .describe(
      "The entry of `regions` whose stack creates the role. Every member must be allowed to use it. Default: the stack's region if it is listed and needs no opt-in, or else the first such entry, which a plain template always takes.",
    ),
  rolePath: rolePath
    .optional()
    .describe("The role's IAM path. To change it later, change `roleName` too. Default: `/`."),
  permissionsBoundary: policyName
    .optional()
    .describe(
      "The name of a policy in each member, after its path if it has one, that becomes the role's permissions boundary. Default: no boundary.",
    ),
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

type Regional = { regions?: string[]; organization?: Organization };

/** What follows `role/` in the member role's ARN. */
export function memberRoleOf({ rolePath = "/", roleName }: Organization): string {
  return rolePath.slice(1) + roleName;
}

export function isLeftOutByHub({ organization }: Regional, region: string): boolean {
  return organization?.excludeHubRegions?.includes(region) ?? false;
}

/** The entries of `regions` in which the stack's own account is checked. */
export function ownRegionsOf(settings: Regional): string[] {
  return settings.regions?.filter((region) => !isLeftOutByHub(settings, region)) ?? [];
}

/**
 * Both settings must name entries of `regions`. Otherwise no stack would create the member role, or a mistyped region
 * would not be excluded.
 */
export function refuseUnlistedRegions({ regions, organization }: Regional): void {
  for (const key of ["roleRegion", "excludeHubRegions"] as const) {
    const stray = [organization?.[key] ?? []].flat().find((region) => !regions?.includes(region));
    if (stray)
      throw new InputError(
        `organization.${key}: ${stray} is not in "regions". List it there, or name one that is.`,
      );
  }
}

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
