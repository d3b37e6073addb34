import { isHybrid } from "../model/node.js";

/** Undefined in the isolated partitions, whose consoles have no public address. */
function consoleHost(region: string): string | undefined {
  if (region.includes("-iso")) return undefined;
  if (region.startsWith("cn-")) return "console.amazonaws.cn";
  if (region.startsWith("us-gov-")) return "console.amazonaws-us-gov.com";
  return region.startsWith("eusc-") ? "console.amazonaws-eusc.eu" : "console.aws.amazon.com";
}

export function consoleLink(region: string, instanceId: string): string | undefined {
  const host = consoleHost(region);
  const path = isHybrid(instanceId)
    ? `systems-manager/fleet-manager/managed-nodes/${instanceId}/general?region=${region}`
    : `ec2/home?region=${region}#InstanceDetails:instanceId=${instanceId}`;
  return host && `https://${host}/${path}`;
}

/** The object's page, which opens or downloads it for whoever may read the bucket. */
export function objectLink(region: string, bucket: string, key: string): string | undefined {
  const host = consoleHost(region);
  return host && `https://${host}/s3/object/${bucket}?region=${region}&prefix=${encodeURI(key)}`;
}
