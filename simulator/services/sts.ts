import * as z from "zod";
import { SECOND } from "../../functions/time.js";
import type { Sessions } from "../access.js";
import type { Account, Operations } from "../account.js";
import type { Organization } from "../organization.js";
import { checked, ServiceError } from "../wire.js";

const assumeRole = z.object({
  RoleArn: z.string().regex(/^arn:[\w-]+:iam::\d{12}:role\/.+$/),
  RoleSessionName: z.string().regex(/^[\w+=,.@-]{2,64}$/),
  DurationSeconds: z.coerce.number().min(900).max(43_200).default(3600),
  SerialNumber: z.string().optional(),
  TokenCode: z.string().optional(),
});

export function sts(
  account: Account,
  sessions: Sessions,
  organization: () => Organization | undefined,
): Operations {
  return {
    "sts:GetCallerIdentity": () => ({
      Account: account.id,
      Arn: `arn:aws:iam::${account.id}:user/operator`,
      UserId: "AIDAEXAMPLE",
    }),

    "sts:AssumeRole": (call) => {
      const { RoleArn, DurationSeconds, SerialNumber, TokenCode } = checked(
        assumeRole,
        call,
        "ValidationError",
      );
      if (SerialNumber && TokenCode !== account.mfaCode)
        throw new ServiceError(
          "AccessDenied",
          "MultiFactorAuthentication failed with invalid MFA one time pass code.",
          403,
        );
      const expiresAt = Date.now() + DurationSeconds * SECOND;
      const credentials = (key: string): object => ({
        Credentials: {
          AccessKeyId: key,
          SecretAccessKey: "assumed",
          SessionToken: "assumed",
          Expiration: new Date(expiresAt).toISOString(),
        },
      });
      const [, , , , owner = "", resource = ""] = RoleArn.split(":");
      const members = organization()?.members;
      if (!members || owner === account.id) return credentials("assumed");

      const member = members.get(owner);
      const role = resource.slice("role/".length);
      // A missing role, a trust policy that refuses, and a closed account all give the same error.
      if (member?.state !== "ACTIVE" || !member.roles[role])
        throw new ServiceError(
          "AccessDenied",
          `User is not authorized to perform: sts:AssumeRole on resource: ${RoleArn}`,
          403,
        );
      if (member.regionsWithoutSts.includes(call.region) || !member.enabledRegions.includes(call.region))
        throw new ServiceError(
          "RegionDisabledException",
          `STS is not activated in this region for account:${owner}.`,
          403,
        );
      return credentials(sessions.open({ member, role, expiresAt }));
    },
  };
}
