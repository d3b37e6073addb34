import { AssumeRoleCommand, type AssumeRoleResponse } from "@aws-sdk/client-sts";
import { partitionOf } from "../model/names.js";
import type { Deadline } from "../time.js";
import type { Aws, Connections } from "./clients.js";
import { hasCode } from "./errors.js";

/** One session is used for all regions. It lasts an hour, which is the limit for role chaining. */
export async function assumeRole(
  hub: Connections,
  homeRegion: string,
  deadline: Deadline,
  account: string,
  roleName: string,
): Promise<Connections> {
  const { name: partition, mainRegion } = partitionOf(homeRegion);
  const input = {
    RoleArn: `arn:${partition}:iam::${account}:role/${roleName}`,
    RoleSessionName: "agent-watchdog",
  };
  const assumeIn = ({ call, sts }: Aws): Promise<AssumeRoleResponse> =>
    call("sts:AssumeRole", deadline, (options) => sts.send(new AssumeRoleCommand(input), options));
  // STS may be inactive for the member in this region, which can appear as AccessDenied. If so, try the main region.
  const { Credentials } = await assumeIn(hub.in(homeRegion)).catch((error) => {
    if (homeRegion === mainRegion || !hasCode(error, "RegionDisabledException", "AccessDenied")) throw error;
    return assumeIn(hub.in(mainRegion)).catch(() => Promise.reject(error));
  });
  const {
    AccessKeyId: accessKeyId,
    SecretAccessKey: secretAccessKey,
    SessionToken: sessionToken,
  } = Credentials ?? {};
  if (!accessKeyId || !secretAccessKey) throw new Error("sts:AssumeRole returned no credentials");
  return hub.as(account, { accessKeyId, secretAccessKey, sessionToken });
}
