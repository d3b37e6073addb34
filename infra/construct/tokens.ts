import { Lazy, Token } from "aws-cdk-lib";
import { InputError } from "../../functions/validation.js";

// The schema cannot read a token. It is given a valid stand-in, and the token is put back afterwards.

type Path = (string | number)[];
/** A valid value that holds `serial`, and that the schema leaves as it is. */
type StandIn = (serial: string, given: string) => string;

const name: StandIn = (serial) => `late-${serial}`;
const address: StandIn = (serial) => `late-${serial}@example.invalid`;

/** Keeps the fields of the ARN that are known, so that they are checked. */
function arn(service: string, resource: string): StandIn {
  return (serial, given) => {
    const fields = ["arn", "aws", service, "us-east-1", serial, resource];
    const known = given.split(":");
    if (known.length !== fields.length) return fields.join(":");
    return known
      .map((field, index) => (field && (index === 4 || Token.isUnresolved(field)) ? fields[index] : field))
      .join(":");
  };
}

/** The settings that may be tokens, by their path without list indexes. The synth needs all others. */
const STAND_INS: [path: RegExp, standIn: StandIn][] = [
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
      if (Token.isUnresolved(value)) return [this.standInFor(value, path) ?? refuseToken(path)];
      const entries = value.map((entry, index) => this.hide(entry, [...path, index]));
      // A list that waits for a lookup takes its default.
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

  /** A stand-in that the schema changed, or made a key of, would be deployed in place of its token. */
  refuseLost(): void {
    for (const [standIn, { path }] of this.tokens) if (!this.restored.has(standIn)) refuseToken(path);
  }

  private hideText(text: string, path: Path): string | undefined {
    if (text.includes(LIST_TOKEN)) refuse(path, "holds part of a list token. Give the whole list, alone.");
    if (text.includes(LOOKUP_DUMMY)) {
      const standIn: string | undefined = this.standInFor(Lazy.string({ produce: () => standIn }), path);
      return standIn;
    }
    if (!Token.isUnresolved(text)) return text;
    // Of recipients in one string, those that are known are checked.
    const parts =
      path.findLast((step) => typeof step === "string") === "to" && text.match(/(?:"[^"]*"|[^,;])+/g);
    return (parts || [text])
      .map((part) => (Token.isUnresolved(part) ? (this.standInFor(part, path) ?? refuseToken(path)) : part))
      .join(",");
  }

  private standInFor(token: string | string[], path: Path): string | undefined {
    const keys = path.filter((step) => typeof step === "string").join(".");
    const serial = String(this.tokens.size).padStart(12, "0");
    const standIn = STAND_INS.find(([pattern]) => pattern.test(keys))?.[1](serial, String(token));
    if (standIn) this.tokens.set(standIn, { token, path });
    return standIn;
  }
}

/** Parses props that may hold tokens. The result holds the same tokens, and the function checks their values. */
export function parseWithTokens<Parsed>(props: object, parse: (input: unknown) => Parsed): Parsed {
  const substitution = new Substitution();
  // A token has the type of the stand-in that it replaces.
  const parsed = substitution.restore(parse(substitution.hide(props, []))) as Parsed;
  substitution.refuseLost();
  return parsed;
}
