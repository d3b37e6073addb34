import * as z from "zod";
import { unique } from "../collections.js";
import { isPlainObject } from "../model/as-meant.js";
import { regionOfArn } from "../model/names.js";
import { escapeInJson } from "../text.js";
import { InputError, reading, validate } from "../validation.js";
import { parseSettings, type Settings } from "./schema.js";

// The configuration that the stack passes to the function and the CLI.

export { MANAGE_AGENT_DOCUMENT } from "../model/names.js";

export const DEFAULT_STACK_NAME = "AgentWatchdog";
export const PROBE_DOCUMENT_PREFIX = "AgentWatchdogProbe-";
export const DEPLOY_PROBE =
  "To create it, list the region in the settings and run npx cdk deploy --all with your usual options. A CDK app of your own must call addProbeStacks. Without CDK, run the commands that agent-watchdog template prints.";
/** Stored next to the bundle if the settings are not passed in an environment variable. */
export const SETTINGS_FILE = "settings.json";
export const EVENT_SOURCE = "agent-watchdog";
export const HISTORY_KEY = "history.json";
/** The CLI finds these stack outputs by their descriptions, because their keys depend on the construct's id. */
export const BUCKET_OUTPUT_DESCRIPTION = "The agent watchdog's bucket";
export const FUNCTION_OUTPUT_DESCRIPTION = "The agent watchdog's function";

export interface Deployment {
  settings: Settings;
  probeDocument: string;
  bucket: string;
  topicArn: string;
  /** Release 1.0.0 did not set it. */
  stackName?: string;
  /** The topic's KMS key, if the construct knew it and therefore granted permission to use it. */
  topicKeyArn?: string;
}

/** Where mail is sent from. An identity's ARN works only in its own region. */
export function sesRegionOf({ ses }: Pick<Settings, "ses">, homeRegion: string): string {
  return ses.region ?? regionOfArn(ses.sourceArn ?? "") ?? homeRegion;
}

/** The secret of every webhook, each once. */
export function secretsOf(settings: Settings): string[] {
  const webhooks = [settings, ...settings.routes].flatMap(({ slack, teams }) => [slack, teams]);
  return unique(webhooks.flatMap((webhook) => webhook?.secret ?? []));
}

/**
 * A setting whose value is known only at deploy time. It gets its own environment variable, because CloudFormation
 * cannot escape JSON.
 */
export interface LateValue {
  text: string;
  isList: boolean;
}

export const LIST_SEPARATOR = "\n";

const lateReference = z.strictObject({ $env: z.string(), isList: z.literal(true).optional() });

const required = z.string({ error: "missing. The AgentWatchdog construct sets it." }).min(1);
const environmentSchema = z.object({
  WATCHDOG_SETTINGS: required.transform(reading((text): unknown => JSON.parse(text))),
  WATCHDOG_PROBE_DOCUMENT: required,
  WATCHDOG_BUCKET: required,
  WATCHDOG_TOPIC_ARN: required,
  WATCHDOG_STACK: z.string().optional(),
  WATCHDOG_TOPIC_KEY: z.string().optional(),
});

export function toEnvironment(
  deployment: Deployment,
  lateValueOf: (value: unknown) => LateValue | undefined = () => undefined,
): z.input<typeof environmentSchema> & Record<string, string> {
  const variables: Record<string, string> = {};
  const json = JSON.stringify(deployment.settings, (_, value: unknown) => {
    const late = lateValueOf(value);
    if (!late) return value;
    const names = Object.keys(variables);
    const $env = names.find((name) => variables[name] === late.text) ?? `WATCHDOG_VALUE_${names.length + 1}`;
    variables[$env] = late.text;
    return { $env, isList: late.isList || undefined };
  });
  return {
    // Lambda counts bytes, and CloudFormation has been known to turn non-ASCII into question marks.
    WATCHDOG_SETTINGS: escapeInJson(json, /[^ -~]/g),
    WATCHDOG_PROBE_DOCUMENT: deployment.probeDocument,
    WATCHDOG_BUCKET: deployment.bucket,
    WATCHDOG_TOPIC_ARN: deployment.topicArn,
    ...(deployment.stackName && { WATCHDOG_STACK: deployment.stackName }),
    ...(deployment.topicKeyArn && { WATCHDOG_TOPIC_KEY: deployment.topicKeyArn }),
    // Without this, glibc gives each of V8's threads its own heap, and a large run uses 15 MB more.
    MALLOC_ARENA_MAX: "1",
    ...variables,
  };
}

/**
 * Moves the settings from the environment to a file. Deploy-time values stay in the environment, because only
 * CloudFormation can fill them in.
 */
export function withSettingsFile({ WATCHDOG_SETTINGS, ...others }: ReturnType<typeof toEnvironment>): {
  environment: Record<string, string>;
  settingsFile: string;
} {
  return {
    environment: { WATCHDOG_SETTINGS_FILE: SETTINGS_FILE, ...others },
    settingsFile: WATCHDOG_SETTINGS,
  };
}

function withLateValues(value: unknown, env: NodeJS.ProcessEnv): unknown {
  if (Array.isArray(value)) return value.map((entry) => withLateValues(entry, env));
  if (typeof value !== "object" || value === null) return value;
  const { data: reference } = lateReference.safeParse(value);
  if (!reference)
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, withLateValues(inner, env)]));
  const text = env[reference.$env];
  if (text === undefined) throw new InputError(`Invalid function environment: ${reference.$env} is missing.`);
  return reference.isList ? text.split(LIST_SEPARATOR).filter(Boolean) : text;
}

/** A template's parameter cannot be left out, only left empty. */
function unlessEmpty(value: unknown): unknown {
  return [value].flat().every((entry) => entry === "") ? undefined : value;
}

function readSettings(input: unknown): Settings {
  const settings = parseSettings(
    isPlainObject(input) ? { ...input, from: unlessEmpty(input.from), to: unlessEmpty(input.to) } : input,
  );
  if (!settings.from && settings.routes.some((route) => route.to))
    throw new InputError('Invalid settings: from: empty, and a route\'s "to" is mailed through SES.');
  return settings;
}

/** `readFile` gives the text of a file in the function's code. */
export function fromEnvironment(
  env: Record<string, string | undefined>,
  readFile?: (name: string) => string,
): Deployment {
  const file = env.WATCHDOG_SETTINGS_FILE;
  const WATCHDOG_SETTINGS = file ? readFile?.(file) : env.WATCHDOG_SETTINGS;
  const values = validate(environmentSchema, { ...env, WATCHDOG_SETTINGS }, "function environment");
  return {
    settings: readSettings(withLateValues(values.WATCHDOG_SETTINGS, env)),
    probeDocument: values.WATCHDOG_PROBE_DOCUMENT,
    bucket: values.WATCHDOG_BUCKET,
    topicArn: values.WATCHDOG_TOPIC_ARN,
    stackName: values.WATCHDOG_STACK,
    topicKeyArn: values.WATCHDOG_TOPIC_KEY,
  };
}

/** Where the steps of an organisation's run leave their files, which expire. */
export const RUNS_PREFIX = "runs/";
/** Marks the stack output that holds the state machine's ARN. */
export const STATE_MACHINE_OUTPUT_DESCRIPTION = "The agent watchdog's state machine";

/** Named after the role, so that the documents of two watchdogs with different roles do not conflict. */
export function memberProbeOf(roleName: string): string {
  return PROBE_DOCUMENT_PREFIX + roleName;
}
