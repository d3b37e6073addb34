import * as z from "zod";
import { validate } from "../../functions/validation.js";

// Evaluates a resource policy without making the request. The answer is "maybe" if it depends on an unknown value.

export type Truth = "yes" | "no" | "maybe";

export interface Request {
  /** Every name by which a Principal element can refer to the caller. */
  principals: string[];
  action: string;
  resource: string;
  /**
   * By lower-case key. `null` means that the request lacks the key. A trailing * means that only the prefix
   * is known.
   */
  context: Record<string, string | null>;
}

const scalar = z.union([z.string(), z.boolean(), z.number()]).transform(String);
const list = z.union([scalar.transform((one) => [one]), z.array(scalar)]);
const principals = z.union([
  list,
  z.record(z.string(), list).transform((kinds) => Object.values(kinds).flat()),
]);
const statement = z.object({
  Effect: z.enum(["Allow", "Deny"]),
  Principal: principals.optional(),
  NotPrincipal: principals.optional(),
  Action: list.optional(),
  NotAction: list.optional(),
  Resource: list.optional(),
  NotResource: list.optional(),
  Condition: z.record(z.string(), z.record(z.string(), list)).default({}),
});
const policySchema = z.object({
  Statement: z.union([z.array(statement), statement.transform((one) => [one])]),
});

const truth = (fact: boolean): Truth => (fact ? "yes" : "no");
const not = (value: Truth): Truth => (value === "maybe" ? value : truth(value === "no"));
const some = (values: Truth[]): Truth =>
  values.includes("yes") ? "yes" : values.includes("maybe") ? "maybe" : "no";

export function every(values: Truth[]): Truth {
  return not(some(values.map(not)));
}

function fits(pattern: string, text: string): boolean {
  const source = pattern
    .replace(/[.+^${}()|[\]\\]/g, "\\$&")
    .replace(/\*+/g, ".*")
    .replaceAll("?", ".");
  return new RegExp(`^${source}$`).test(text);
}

function compare(pattern: string, value: string, hasWildcards: boolean): Truth {
  if (pattern.includes("${")) return "maybe";
  if (!hasWildcards && /[*?]/.test(pattern)) return "no";
  if (!value.endsWith("*")) return truth(fits(pattern, value));
  const start = value.slice(0, -1);
  if (pattern.endsWith("*") && fits(pattern, start)) return "yes";
  const couldFit = [...pattern].some((_, index) => fits(pattern.slice(0, index + 1), start));
  return couldFit ? "maybe" : "no";
}

function holds(operator: string, patterns: string[], value: string | null | undefined): Truth {
  if (value === undefined) return "maybe";
  if (operator === "Null") return truth(patterns.includes(String(value === null)));
  const [known, negated, ifExists] =
    /^(?:Bool|(?:String|Arn)(Not)?(?:Equals|Like))(IfExists)?$/.exec(operator) ?? [];
  if (!known) return "maybe";
  if (value === null) return truth(Boolean(negated || ifExists));
  const matches = some(patterns.map((pattern) => compare(pattern, value, /Like|Arn/.test(operator))));
  return negated ? not(matches) : matches;
}

function applies(rule: z.output<typeof statement>, request: Request): Truth {
  const covers = (
    named: string[] | undefined,
    excepted: string[] | undefined,
    test: (name: string) => boolean,
  ): Truth => truth(named ? named.some(test) : !excepted?.some(test));
  return every([
    covers(rule.Principal, rule.NotPrincipal, (name) => name === "*" || request.principals.includes(name)),
    covers(rule.Action, rule.NotAction, (name) => fits(name.toLowerCase(), request.action.toLowerCase())),
    covers(rule.Resource, rule.NotResource, (name) => fits(name, request.resource)),
    ...Object.entries(rule.Condition).flatMap(([operator, tests]) =>
      Object.entries(tests).map(([key, patterns]) =>
        holds(operator, patterns, request.context[key.toLowerCase()]),
      ),
    ),
  ]);
}

/** `needsAllow` is false where the caller's own policy is enough, and only a Deny can stop it. */
export function permits(policy: string, request: Request, needsAllow = true): Truth {
  const { Statement } = validate(policySchema, JSON.parse(policy), "policy");
  const hasEffect = (effect: string): Truth =>
    some(Statement.filter(({ Effect }) => Effect === effect).map((rule) => applies(rule, request)));
  return every([needsAllow ? hasEffect("Allow") : "yes", not(hasEffect("Deny"))]);
}
