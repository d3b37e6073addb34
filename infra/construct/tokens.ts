import { Lazy, Token } from "aws-cdk-lib";
import { InputError } from "../../functions/validation.js";

// The schema cannot validate a CDK token. Each token is replaced by a valid placeholder for parsing, and is restored
// afterwards.

type Path = (string | number)[];
/** Returns a valid value that contains `serial`, and that the schema does not change. */
type Placeholder = (serial: string, given: string) => string;

const name: Placeholder = (serial) => `late-${serial}`;
const address: Placeholder = (serial) => `late-${serial}@example.invalid`;

/** Keeps the fields of the ARN that are known, so that they are checked. */
function arn(service: string, resource: string): Placeholder {
  return (serial, given) => {
    const fields = ["arn", "aws", service, "us-east-1", serial, resource];
    const known = given.split(":");
    if (known.length !== fields.length) return fields.join(":");
    return known
      .map((field, index) => (field && (index === 4 || Token.isUnresolved(field)) ? fields[index] : field))
      .join(":");
  };
}

/** The settings that may be tokens, by their path without list indexes. All others must be known at synth. */
const PLACEHOLDERS: [path: RegExp, placeholder: Placeholder][] = [
  [/^(from|(routes\.)?to)$/, address],
  [/^((routes\.)?(slack|teams)\.secret|events\.bus)$/, name],
  [/(^(include|exclude)Tags|\.tags)\./, name],
  [/^(groupByTags|mutes\.reason|delivery\.namespaces|ses\.configurationSet)$/, name],
  [/^metrics\.(namespace|clockNamespace|clockDimension)$/, name],
  [/^mutes\.instanceIds$/, (serial) => `i-fffff${serial}`],
  [/^rules\.minVersion$/, (serial) => `0.${serial}`],
  [/^organization\.id$/, (serial) => `o-late${serial}`],
  [/^organization\.ous$/, (serial) => `ou-late-${serial}`],
  [/^ses\.region$/, () => "zz-late-1"],
  [/^ses\.sourceArn$/, arn("ses", "identity/example.invalid")],
  [/^sns\.topicArn$/, arn("sns", "late")],
  [/^sns\.keyArn$/, arn("kms", "key/late")],
];

/** What `valueFromLookup` returns until the CDK CLI has looked the value up and synthesizes again. */
const LOOKUP_DUMMY = "dummy-value-for-";
const LIST_TOKEN = "#{Token[";

function refuse(path: Path, problem: string): never {
  const label = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("");
  throw new InputError(`${label.slice(1)}: ${problem}`);
}

function refuseToken(path: Path): never {
  return refuse(path, "holds a CDK token, but must be known at synth. Give a plain value.");
}

function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

class Substitution {
  private readonly tokens = new Map<string, { token: string | string[]; path: Path }>();
  private readonly restored = new Set<string>();

  hide(value: unknown, path: Path): unknown {
    if (typeof value === "string") return this.hideText(value, path);
    if (Array.isArray(value)) {
      if (Token.isUnresolved(value)) return [this.placeholderFor(value, path) ?? refuseToken(path)];
      const entries = value.map((entry, index) => this.hide(entry, [...path, index]));
      // A list that contains an unfinished lookup uses its default.
      return entries.some((entry, index) => entry === undefined && value[index]) ? undefined : entries;
    }
    if (Token.isUnresolved(value)) refuseToken(path);
    if (typeof value !== "object" || value === null) return value;
    if (!isPlainObject(value))
      refuse(path, `takes no ${value.constructor.name}. Check the prop's name and type.`);
    return Object.fromEntries(
      Object.entries(value).map(([key, inner]) =>
        Token.isUnresolved(key) ? refuseToken(path) : [key, this.hide(inner, [...path, key])],
      ),
    );
  }

  restore(value: unknown): unknown {
    if (typeof value === "string") {
      this.restored.add(value);
      return this.tokens.get(value)?.token ?? value;
    }
    if (Array.isArray(value)) {
      const entries = value.map((entry) => this.restore(entry));
      return entries.find((entry) => Array.isArray(entry) && Token.isUnresolved(entry)) ?? entries;
    }
    if (typeof value !== "object" || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, this.restore(inner)]));
  }

  /**
   * Throws if the schema changed a placeholder or used it as a key, because it would then be deployed instead of its
   * token.
   */
  refuseLost(): void {
    for (const [placeholder, { path }] of this.tokens) if (!this.restored.has(placeholder)) refuseToken(path);
  }

  private hideText(text: string, path: Path): string | undefined {
    if (text.includes(LIST_TOKEN)) refuse(path, "holds part of a list token. Give the whole list, alone.");
    if (text.includes(LOOKUP_DUMMY)) {
      const placeholder: string | undefined = this.placeholderFor(
        Lazy.string({ produce: () => placeholder }),
        path,
      );
      return placeholder;
    }
    if (!Token.isUnresolved(text)) return text;
    // Split a string of recipients, so that those that are not tokens are still validated.
    const parts =
      path.findLast((step) => typeof step === "string") === "to" && text.match(/(?:"[^"]*"|[^,;])+/g);
    return (parts || [text])
      .map((part) =>
        Token.isUnresolved(part) ? (this.placeholderFor(part, path) ?? refuseToken(path)) : part,
      )
      .join(",");
  }

  private placeholderFor(token: string | string[], path: Path): string | undefined {
    const keys = path.filter((step) => typeof step === "string").join(".");
    const serial = String(this.tokens.size).padStart(12, "0");
    const placeholder = PLACEHOLDERS.find(([pattern]) => pattern.test(keys))?.[1](serial, String(token));
    if (placeholder) this.tokens.set(placeholder, { token, path });
    return placeholder;
  }
}

/** Parses props that may hold tokens. The result holds the same tokens, and the function checks their values. */
export function parseWithTokens<Parsed>(props: object, parse: (input: unknown) => Parsed): Parsed {
  const substitution = new Substitution();
  // The cast is safe, because a token has the same type as its placeholder.
  const parsed = substitution.restore(parse(substitution.hide(props, []))) as Parsed;
  substitution.refuseLost();
  return parsed;
}
