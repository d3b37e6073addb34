import * as z from "zod";
import { oneLine } from "../text.js";

// What the result and each check's verdict are built from.

export const PLATFORMS = ["linux", "windows", "macos"] as const;
export const SSM_STATES = {
  online: "SSM lists the node as online.",
  offline: "SSM has lost contact.",
  unmanaged: "EC2 lists the node as running, and SSM's whole listing lacks it.",
};

/** Unknown fields pass through, as the function may be of a later release than its reader. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  return z.looseObject(shape);
}

/** An enumeration to which a later release may add. */
export function word<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  return z
    .custom<Word>((value) => typeof value === "string" && /^[\w-]+$/.test(value))
    .meta({ enum: [...words] });
}

/** The same, with what each word means, for the reference. */
export function explained<Word extends string>(meanings: Record<Word, string>): z.ZodType<Word> {
  return word(Object.keys(meanings) as Word[]).meta({ meanings });
}

export const line = z.string().overwrite((text) => oneLine(text, 1000));

/** Each check lists its own causes. The package's declarations name them all. */
export const causeSchema = z.string().optional().describe("Set when the check failed or could not be made.");

export const evidence = fields({
  reason: line.describe(
    "The evidence in the watchdog's own words. It quotes no tag, and of a node only the plain words of SSM Agent's own error.",
  ),
  cause: causeSchema,
  output: line
    .optional()
    .describe("What the node or AWS said, shortened to one line. Treat it as untrusted text."),
  since: z.iso
    .datetime()
    .optional()
    .describe("In a run of the function on demand: when a scheduled run first saw this finding, if one has."),
});

export const justStarted = z
  .literal(true)
  .optional()
  .describe("Set on a fault that a recent start of the node or the service can explain.");

export const repair = fields({ outcome: word(["started", "failed", "unconfirmed"]), reason: line });

/** What a node was made from and where it runs. Nodes with one fault often share one of these. */
export const origin = z.object({
  imageId: line.optional().describe("The image that it was launched from."),
  launchTemplateId: line.optional().describe("The template that it was launched from."),
  instanceProfile: line.optional().describe("The name of the instance profile, or of a hybrid node's role."),
  subnetId: line.optional().describe("The subnet that it runs in."),
});

export type Evidence = z.output<typeof evidence>;
export type Origin = z.output<typeof origin>;
export type Platform = (typeof PLATFORMS)[number];
export type RepairResult = z.output<typeof repair>;
export type SsmState = keyof typeof SSM_STATES;
