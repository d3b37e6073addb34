import { randomUUID } from "node:crypto";
import { MANAGE_AGENT_DOCUMENT, memberProbeOf } from "../functions/settings/deployment.js";
import { refusalFor } from "./faults.js";
import type { Organization, SimulatedMember } from "./organization.js";
import { type Call, PROMQL_RANGE, ServiceError } from "./wire.js";

// Identifies the caller, and decides whether the call is allowed.

export interface Session {
  member: SimulatedMember;
  role: string;
  expiresAt: number;
}

/** The sessions that STS has given out in the members, by access key. */
export class Sessions extends Map<string, Session> {
  open(session: Session): string {
    const key = `ASIA${randomUUID().replaceAll("-", "").slice(0, 16).toUpperCase()}`;
    this.set(key, session);
    return key;
  }
}

/** Global operations, which disabled regions and region policies do not block. */
const GLOBAL = /^(sts|organizations|webhook):/;
/** The actions that the member template allows on any resource. A test checks that this list matches the template. */
const MEMBER_READS = [
  "ec2:DescribeRegions",
  "ec2:DescribeInstances",
  "ssm:DescribeInstanceInformation",
  "tag:GetResources",
  "ssm:ListCommands",
  "ssm:ListCommandInvocations",
  "cloudwatch:GetMetricStatistics",
  "cloudwatch:ListMetrics",
  "cloudwatch:GetMetricData",
];

function denial(call: Call, reason: string): ServiceError {
  const { code = "AccessDenied", status = 403 } = refusalFor("denied", call) ?? {};
  return new ServiceError(code, `User is not authorized to perform: ${call.operation} ${reason}`, status);
}

export function isAllowed({ member, role }: Session, { operation, input }: Call): boolean {
  const permissions = member.roles[role];
  if (!permissions || permissions === "administrator") return Boolean(permissions);
  if (operation === "ssm:ListTagsForResource") return input.ResourceType === "ManagedInstance";
  if (operation === PROMQL_RANGE)
    return ["cloudwatch:GetMetricData", "cloudwatch:ListMetrics"].every((action) =>
      MEMBER_READS.includes(action),
    );
  if (operation !== "ssm:SendCommand") return MEMBER_READS.includes(operation);
  return (
    input.DocumentName === memberProbeOf(role.replace(/.*\//, "")) ||
    (permissions === "manage-agent" && input.DocumentName === MANAGE_AGENT_DOCUMENT)
  );
}

function regionalRefusal(
  organization: Organization,
  member: SimulatedMember,
  call: Call,
): ServiceError | undefined {
  if (GLOBAL.test(call.operation)) return undefined;
  if (member.state !== "ACTIVE" || !member.enabledRegions.includes(call.region))
    return refusalFor("bad-credentials", call);
  // Control Tower's region deny exempts the listing of regions.
  if (organization.forbids(member, call.region) && call.operation !== "ec2:DescribeRegions")
    return denial(call, "with an explicit deny in a service control policy");
  return undefined;
}

/** Why an account of an organisation refuses a call. The hub's own calls have no session. */
export function refusalIn(
  organization: Organization,
  session: Session | undefined,
  call: Call,
): ServiceError | undefined {
  if (session && Date.now() >= session.expiresAt)
    return new ServiceError("ExpiredTokenException", "The security token included in the request is expired");
  const refusal = regionalRefusal(organization, session?.member ?? organization.hub, call);
  if (refusal || !session || call.operation === "sts:GetCallerIdentity" || isAllowed(session, call))
    return refusal;
  return denial(call, `because no identity-based policy allows the ${call.operation} action`);
}
