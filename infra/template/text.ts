import { isDeepStrictEqual } from "node:util";
import { escapeInJson } from "../../functions/text.js";

// Rewrites a synthesized template as the shortest text that deploys the same resources, so that it fits the limit in
// inline.ts.

/** CDK does not accept a token as a stack name. This placeholder becomes a Ref in the finished template. */
export const LATE_STACK_NAME = "StackNameKnownOnlyAtDeploy";

export type Template = { Resources: Record<string, object>; Conditions?: object };
type Rewrite = (value: unknown) => unknown;

const join = (separator: string, list: unknown): object => ({ "Fn::Join": [separator, list] });
const split = (separator: string, text: unknown): object => ({ "Fn::Split": [separator, text] });
const select = (index: number, list: unknown): object => ({ "Fn::Select": [index, list] });

function field(value: unknown, key: string | number): unknown {
  return typeof value === "object" && value !== null ? Reflect.get(value, key) : undefined;
}

/** The second argument of the innermost of these nested functions. */
function inside(value: unknown, ...functions: string[]): unknown {
  return functions.reduce((outer, name) => field(field(outer, `Fn::${name}`), 1), value);
}

function withStackName(value: unknown): unknown {
  if (typeof value !== "string" || !value.includes(LATE_STACK_NAME)) return value;
  const parts = value.split(LATE_STACK_NAME).flatMap((part) => [{ Ref: "AWS::StackName" }, part]);
  return join("", parts.slice(1).filter(Boolean));
}

/** The pattern of To allows no semicolons and no display names, so the construct's handling of those can be removed. */
function withPlainRecipients(value: unknown): unknown {
  const to = { Ref: "To" };
  if (isDeepStrictEqual(value, join(",", split(";", to)))) return to;
  const entry = field(inside(value, "Select", "Split", "Select", "Split", "Join"), 0);
  const unnamed = select(0, split(">", select(1, split("<", join("<", [entry, entry])))));
  const isOfTo = isDeepStrictEqual(field(inside(entry, "Select", "Split", "Join"), 0), to);
  return isOfTo && isDeepStrictEqual(value, unnamed) ? entry : value;
}

/** Every address in To has a domain, so testing for an empty entry is enough to recognise the padding. */
function withPlainPresence(value: unknown): unknown {
  const entry = field(inside(value, "Select", "Split", "Join"), 0);
  return isDeepStrictEqual(value, select(1, split("@", join("", [entry, "@"])))) ? entry : value;
}

/** Removes the Sid from a role's statements. A topic policy's statements need theirs. */
function withoutSid(value: unknown): unknown {
  return field(value, "Sid") && !field(value, "Principal")
    ? Object.assign({}, value, { Sid: undefined })
    : value;
}

function subTextOf(part: unknown): string | undefined {
  // Fn::Sub would read a ${ in the text, even one that two parts make together.
  if (typeof part === "string") return /\$(\{|$)/.test(part) ? undefined : part;
  const sub = field(part, "Fn::Sub");
  if (typeof sub === "string") return sub;
  const name = [field(part, "Ref") ?? field(part, "Fn::GetAtt")].flat();
  return name.every((step) => typeof step === "string") ? `\${${name.join(".")}}` : undefined;
}

/** Rewrites an Fn::Join of text and references as an Fn::Sub. The probe's scripts are never inside a join. */
function asSub(value: unknown): unknown {
  const parts = inside(value, "Join");
  if (!Array.isArray(parts) || !isDeepStrictEqual(value, join("", parts))) return value;
  const texts = parts.map(subTextOf);
  return texts.includes(undefined) ? value : { "Fn::Sub": texts.join("") };
}

/** Innermost values first. */
function rewrite(value: unknown, rule: Rewrite): unknown {
  if (Array.isArray(value)) return rule(value.map((entry) => rewrite(entry, rule)));
  if (typeof value !== "object" || value === null) return rule(value);
  return rule(Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, rewrite(inner, rule)])));
}

/** Grants permission to send mail only if From is set. */
export function withOptionalSender({ Resources, Conditions, ...others }: Template): Template {
  const guard: Rewrite = (value) =>
    field(value, "Action") === "ses:SendEmail"
      ? { "Fn::If": ["HasFrom", value, { Ref: "AWS::NoValue" }] }
      : value;
  return {
    ...others,
    Conditions: { ...Conditions, HasFrom: { "Fn::Not": [{ "Fn::Equals": [{ Ref: "From" }, ""] }] } },
    Resources: rewrite(Resources, guard) as Template["Resources"],
  };
}

/** Shortens the names of conditions. Unlike a resource's logical id, they can change without replacing anything. */
function withShortConditions(text: string, { Conditions = {} }: Template): string {
  return Object.keys(Conditions).reduce(
    (shorter, name) =>
      shorter.replaceAll(`"${name}"`, `"${name.replace(/^Watchdog(?:Topic)?(.+)[0-9A-F]{8}$/, "$1")}"`),
    text,
  );
}

/** Minified, without CDK's metadata, and in ASCII, which every tool on the way reads alike. */
export function templateText(template: Template): string {
  const Resources = Object.fromEntries(
    Object.entries(template.Resources).map(([id, resource]) => [id, { ...resource, Metadata: undefined }]),
  );
  const conditions = [withPlainRecipients, withPlainPresence].reduce<unknown>(rewrite, template.Conditions);
  const rules = [withStackName, withPlainRecipients, withoutSid, asSub];
  const plain = {
    AWSTemplateFormatVersion: "2010-09-09",
    ...template,
    // Conditions stay as close as they can to what the construct deploys.
    Conditions: conditions,
    Resources: rules.reduce<unknown>(rewrite, Resources),
    Outputs: rules.reduce<unknown>(rewrite, field(template, "Outputs")),
  };
  return escapeInJson(withShortConditions(JSON.stringify(plain), template), /[^ -~]/g);
}
