import type { LambdaContext } from "../functions/handler.js";
import { ACCOUNT, HOME_REGION, type SimulatedNode } from "./node.js";
import { Pager } from "./paging.js";
import { type Call, WEBHOOK_PATH } from "./wire.js";

export const PROBE_DOCUMENT = "AgentWatchdogProbe-AgentWatchdog";
export const BUCKET = "agentwatchdog-history";
export const TOPIC_ARN = `arn:aws:sns:${HOME_REGION}:${ACCOUNT}:AgentWatchdog-Alarms`;
export const FUNCTION_ARN = `arn:aws:lambda:${HOME_REGION}:${ACCOUNT}:function:AgentWatchdog-Function`;
export const STATE_MACHINE_ARN = `arn:aws:states:${HOME_REGION}:${ACCOUNT}:stateMachine:AgentWatchdog-Organization`;
export const ROLE_ARN = `arn:aws:iam::${ACCOUNT}:role/AgentWatchdog-Role`;

export function lambdaContext(timeoutMs: number): LambdaContext {
  const endsAt = Date.now() + timeoutMs;
  return {
    awsRequestId: "simulated",
    invokedFunctionArn: FUNCTION_ARN,
    getRemainingTimeInMillis: () => endsAt - Date.now(),
  };
}

export interface SentMail {
  from: string;
  to: string[];
  subject: string;
  text: string;
  html: string;
}

export interface PublishedDatum {
  region: string;
  namespace: string;
  name: string;
  dimensions: Record<string, string>;
  value: number;
  at: number;
}

export interface PutEvent {
  bus: string;
  source: string;
  type: string;
  detail: Record<string, unknown>;
}

export interface SimulatedWebhook {
  service: "slack" | "teams";
  path: string;
  address: string;
  isRevoked: boolean;
  /** What the channel shows. */
  messages: unknown[];
}

export interface DeployedStack {
  name: string;
  outputs: { OutputKey: string; OutputValue: string; Description: string }[];
  environment: Record<string, string>;
  invoke: (event: unknown) => Promise<unknown>;
  /** Runs the state machine, which only an organisation's stack has, and gives its output. */
  execute?: (input: unknown, name: string) => Promise<unknown>;
}

/** Systems Manager behaviour that AWS does not document. Tests can choose each alternative. */
export interface SsmAssumptions {
  /** Whether a command's next wave stays `Pending` until every node of the last has acknowledged. */
  wavesWait: boolean;
  /** The status of a node that does not acknowledge. `Pending` looks the same as waiting for a later wave. */
  unacknowledged: "InProgress" | "Delayed" | "Pending";
  /** Whether the waves follow the order of the request's ids, or its reverse. */
  deliversInOrder: boolean;
  /** Whether an id that SSM does not know fails a whole lookup, or just matches nothing. */
  refusesUnknownIds: boolean;
}

export interface Promql {
  /** Regions without PromQL. AWS does not document how they respond. */
  regionsWithout: string[];
  /** The most samples that one query may scan. */
  mostSamples: number;
  /** Truncates results at this many series, instead of the documented 500. */
  cutsOffAt?: number;
  /** A warning to include in every reply. */
  warning?: string;
  samplesBilled: number;
}

/** What decides whether SES takes a mail, and then delivers it. */
export interface Mailing {
  paused: boolean;
  suppressed: string[];
  configurationSets: Record<string, { paused?: boolean }>;
  /** Fields of GetEmailIdentity that differ from those of a newly verified identity. */
  identities: Record<string, object>;
  /** The ARNs of other accounts' identities that let this one send. */
  delegated: string[];
}

/** The policy that SNS gives a new topic, as far as publishing goes. */
const DEFAULT_TOPIC_POLICY = {
  Statement: [
    {
      Effect: "Allow",
      Principal: { AWS: "*" },
      Action: ["SNS:Subscribe", "SNS:Publish"],
      Resource: TOPIC_ARN,
      Condition: { StringEquals: { "AWS:SourceOwner": ACCOUNT } },
    },
  ],
};

/** Everything in the simulated account. Change it at any time, and read what a run left in it. */
export class Account {
  readonly pager = new Pager();
  probeDocuments = [PROBE_DOCUMENT];
  regionsWithoutProbe: string[] = [];
  /** A new account has 10. */
  lambdaConcurrency = 1000;
  readonly ssm: SsmAssumptions = {
    wavesWait: false,
    unacknowledged: "InProgress",
    deliversInOrder: true,
    refusesUnknownIds: false,
  };
  /** How long after an invocation's end the output of a step is listed. */
  outputLagMs: (step: string) => number = () => 0;
  readonly promql: Promql = { regionsWithout: [], mostSamples: 300e6, samplesBilled: 0 };
  ses = { sandbox: false, verified: ["example.com"] };
  subscriptions: { endpoint: string; confirmed: boolean }[] = [
    { endpoint: "ops@example.com", confirmed: true },
  ];
  readonly mailing: Mailing = {
    paused: false,
    suppressed: [],
    configurationSets: {},
    identities: {},
    delegated: [],
  };
  readonly topicAttributes: Record<string, string> = {
    TopicArn: TOPIC_ARN,
    Owner: ACCOUNT,
    Policy: JSON.stringify(DEFAULT_TOPIC_POLICY),
  };
  key?: { arn: string; policy: object; manager?: "AWS" | "CUSTOMER"; state?: string };
  mfaCode = "123456";
  enabledRegions = [HOME_REGION, "us-east-1", "us-west-2"];
  stack?: DeployedStack;
  /** By name for those of the home region, or else by full ARN. */
  readonly secrets = new Map<string, string>();
  /** Besides each region's default bus: by name for those of the home region, or else by ARN. */
  buses: string[] = [];
  /** The error code for an entry that PutEvents fails within a successful call. */
  refusesEvent: (event: PutEvent) => string | undefined = () => undefined;
  readonly webhooks: SimulatedWebhook[] = [];

  readonly mails: SentMail[] = [];
  readonly topicMessages: { subject: string; message: string }[] = [];
  readonly busEvents: PutEvent[] = [];
  readonly metrics: PublishedDatum[] = [];
  readonly objects = new Map<string, Buffer>();

  constructor(
    public nodes: SimulatedNode[],
    readonly id = ACCOUNT,
  ) {}

  /** Makes a webhook, and stores its address in a secret. Over a socket, `origin` is the simulator's endpoint. */
  addWebhook(
    service: SimulatedWebhook["service"],
    secret: string,
    origin = "https://127.0.0.1:1",
  ): SimulatedWebhook {
    const path = `${WEBHOOK_PATH}${service}/T0KEN${this.webhooks.length}`;
    const hook = { service, path, address: origin + path, isRevoked: false, messages: [] };
    this.webhooks.push(hook);
    this.secrets.set(secret, hook.address);
    return hook;
  }

  nodesIn(region: string): SimulatedNode[] {
    return this.nodes.filter((node) => node.region === region);
  }
}

/** A service's operations, by their IAM names. */
export type Operations = Record<string, (call: Call) => unknown>;
