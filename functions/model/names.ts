import * as z from "zod";
import { INSTANCE_ID, quote, REGION_NAME } from "../validation.js";

export const MANAGE_AGENT_DOCUMENT = "AmazonCloudWatch-ManageAgent";

export function matching(pattern: RegExp, expected: string, text = z.string()): z.ZodString {
  return text.trim().regex(pattern, { error: (issue) => `${quote(issue.input)} is not ${expected}.` });
}

export const regionName = matching(REGION_NAME, "a region name such as eu-west-1", z.string().toLowerCase());
export const instanceId = matching(
  INSTANCE_ID,
  "an id such as i-0123456789abcdef0",
  z.string().toLowerCase(),
);

const NAMESPACE_FORM = "a namespace of letters, digits, spaces and . - _ / # :";
export const anyNamespace = matching(/^[\w./#-][\w./#: -]{0,254}$/, NAMESPACE_FORM);
export const ownNamespace = anyNamespace.refine(
  (name) => !name.startsWith("AWS/"),
  'must not start with "AWS/", which is reserved.',
);

const ACCOUNT_FORM = "an account id of twelve digits. Put one that begins with 0 in quotes";
export const accountId = matching(
  /^\d{12}$/,
  ACCOUNT_FORM,
  z.string({ error: (issue) => `${quote(issue.input)} is not ${ACCOUNT_FORM}.` }),
);
export const ouId = matching(
  /^(r-[0-9a-z]{4,32}|ou-[0-9a-z]{4,32}-[0-9a-z]{8,32})$/,
  "the id of an organizational unit (ou-…) or of the root (r-…)",
);

export function isRoot(id: string): boolean {
  return id.startsWith("r-");
}

/** Undefined for a plain name. */
export function regionOfArn(nameOrArn: string): string | undefined {
  return nameOrArn.startsWith("arn:") ? nameOrArn.split(":")[3] : undefined;
}

/** The regions that had no SES in August 2026. */
export const WITHOUT_SES = /^(ap-east-[12]|ap-southeast-[467]|eu-south-2|mx-central-1|cn-.*)$/;

const PARTITIONS = [
  { prefix: "cn-", name: "aws-cn", mainRegion: "cn-northwest-1" },
  { prefix: "us-gov-", name: "aws-us-gov", mainRegion: "us-gov-west-1" },
  { prefix: "eusc-", name: "aws-eusc", mainRegion: "eusc-de-east-1" },
];

/** `mainRegion` is one that no account of the partition can turn off. */
export function partitionOf(region: string): { name: string; mainRegion: string } {
  return (
    PARTITIONS.find(({ prefix }) => region.startsWith(prefix)) ?? { name: "aws", mainRegion: "us-east-1" }
  );
}
