// A program written against release 1.0.0. .ci/installs.sh compiles it against the installed package.
import { DefaultStackSynthesizer, Duration, RemovalPolicy, type Stack } from "aws-cdk-lib";
import type { Alarm, CompositeAlarm, Dashboard, Metric } from "aws-cdk-lib/aws-cloudwatch";
import type { ISecurityGroup, IVpc } from "aws-cdk-lib/aws-ec2";
import { Schedule } from "aws-cdk-lib/aws-events";
import type { IRole } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { Bucket, IBucket } from "aws-cdk-lib/aws-s3";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { StateMachine } from "aws-cdk-lib/aws-stepfunctions";
import {
  AgentWatchdog,
  type AgentWatchdogProps,
  type ProbeStackOptions,
  type WatchdogEvent,
  type WatchdogResult,
} from "cloudwatch-agent-watchdog";

export const fewest: AgentWatchdogProps = { from: "a@example.com", to: "b@example.com" };

export function deploy(stack: Stack, topic: ITopic, perInstance: "all" | "problems" | "none"): void {
  const watchdog = new AgentWatchdog(stack, "Watchdog", {
    from: "a@example.com",
    to: ["b@example.com"],
    schedule: "6h",
    regions: ["eu-west-1"],
    includeTags: { Env: "prod" },
    excludeTags: { Role: ["build"] },
    readOnly: false,
    launchGraceMinutes: 5,
    answerTimeoutSeconds: 60,
    maxCallsPerSecond: 10,
    reminderHours: 0,
    metrics: { namespace: "Ops", perInstance, clockNamespace: "TimeDrift", clockDimension: "Instance" },
    clock: { enabled: true, amazonTimeSyncMs: 2, otherSourceMs: 100, windowsOffsetMs: 500 },
    delivery: { enabled: true, namespaces: ["Shop"], silentAfterMinutes: 45 },
    rules: [
      {
        tags: { Tier: "app" },
        collect: ["metrics", "logs", "traces", "application_signals"],
        minVersion: "1",
      },
    ],
    repair: { enabled: true, tags: { Repair: "yes" }, maxNodesPerRun: 2 },
    topic,
    sns: { topicArn: "arn", keyArn: "arn", everyReport: true },
    fleetAlarms: true,
    dashboard: true,
    lambda: { memoryMb: 1024, timeoutSeconds: 300, logRetentionDays: 7 },
  });
  watchdog satisfies {
    function: Lambda;
    topic: ITopic;
    bucket: Bucket;
    heartbeatAlarm: Alarm | undefined;
    failedRunsAlarm: Alarm;
    fleetAlarm: CompositeAlarm | undefined;
    dashboard: Dashboard | undefined;
  };
  watchdog.addProbeStacks() satisfies Stack[];
  for (const options of [undefined, { period: Duration.minutes(5) }]) {
    [
      watchdog.metric("Any", options),
      watchdog.metricHeartbeat(options),
      watchdog.metricInstancesChecked(options),
      watchdog.metricInstancesFailing(options),
      watchdog.metricInstancesUnknown(options),
      watchdog.metricClocksFailing(options),
      watchdog.metricMaxClockErrorBound(options),
      watchdog.metricAgentHealthy("i-1", options),
      watchdog.metricClockErrorBound("i-1", options),
    ] satisfies Metric[];
  }
}

export const events: WatchdogEvent[] = [{}, { instanceIds: ["i-1"], notify: false }];

/** Compiles while the field exists and can hold each of these values. It may gain others. */
function mayBe<T>(field: T, ...values: NoInfer<T>[]): boolean {
  return values.includes(field);
}

export function read(result: WatchdogResult): void {
  const { summary } = result;
  result.schemaVersion satisfies 1;
  result.complete satisfies boolean;
  result.truncated satisfies true | undefined;
  [result.checkedAt, result.account, ...result.regions] satisfies string[];
  [summary.total, summary.healthy, summary.failing, summary.unknown, summary.skipped] satisfies number[];

  for (const error of result.errors) {
    [error.region, error.operation, error.message, error.affects] satisfies string[];
    mayBe(error.affects, "checks", "probe", "delivery", "output");
  }

  for (const node of result.instances) {
    const { agent, clock, rules, repair, badTag } = node;
    [
      node.instanceId,
      node.region,
      node.platform,
      node.status,
      node.ssm,
      agent.state,
      clock.state,
    ] satisfies string[];
    [node.name, agent.version, clock.source] satisfies (string | null)[];
    [agent.configured, rules?.outdated, node.tagsUnread] satisfies (boolean | undefined)[];
    [clock.offsetMs, clock.thresholdMs] satisfies (number | undefined)[];
    clock.boundMs satisfies number | null;
    repair satisfies { outcome: string; reason: string } | undefined;

    mayBe(node.platform, "linux", "windows", "macos");
    mayBe(node.status, "failing", "unknown", "skipped", "healthy");
    mayBe(node.ssm, "online", "offline", "unmanaged");
    mayBe(node.muted, ["agent", "clock", "rules"]);
    mayBe(
      agent.state,
      "running",
      "stopped",
      "not-installed",
      "not-configured",
      "silent",
      "unknown",
      "not-applicable",
    );
    mayBe(agent.delivery, "verified", "failing", "unverified");
    mayBe(
      agent.unverifiedBecause,
      "no-metrics",
      "cloudwatch-unread",
      "no-series",
      "too-early",
      "just-started",
    );
    mayBe(agent.collects, ["metrics", "logs", "traces", "application_signals"]);
    mayBe(clock.state, "ok", "drifting", "unsynchronized", "unknown", "not-applicable");
    mayBe(clock.source, "chrony", "timesyncd", "ntpd", "w32tm");
    mayBe(rules?.state, "met", "missed", "unknown");
    mayBe(repair?.outcome, "started", "failed", "unconfirmed");

    for (const evidence of [agent, clock, rules, badTag]) {
      if (!evidence) continue;
      evidence.reason satisfies string;
      evidence.output satisfies string | undefined;
      mayBe(evidence.cause, "stopped", "not-installed", "not-configured", "unsynchronized", "drifting");
      mayBe(evidence.cause, "silent", "silent-no-profile", "silent-no-credentials", "silent-denied");
      mayBe(evidence.cause, "silent-unreachable", "rule-missed", "bad-tag", "offline", "unmanaged");
      mayBe(evidence.cause, "refused", "no-answer", "disk-full", "status-disagrees", "unreadable");
      mayBe(evidence.cause, "aws-error", "out-of-time", "probe-missing", "tags-unread");
    }
  }
}

/** Written against the second release (0db1013). */
export function deploySecond(
  stack: Stack,
  own: {
    bucket: IBucket;
    logGroup: ILogGroup;
    role: IRole;
    encryptionKey: IKey;
    vpc: IVpc;
    securityGroups: ISecurityGroup[];
  },
): void {
  const watchdog = new AgentWatchdog(stack, "Watchdog", {
    schedule: Schedule.rate(Duration.hours(1)),
    includeTags: [{ Key: "Env", Values: ["prod"] }],
    groupByTags: ["App"],
    mutes: [
      {
        tags: { Env: "test" },
        instanceIds: ["i-1"],
        checks: ["agent", "clock", "rules"],
        until: "2030-01-31",
        reason: "CHG-1",
      },
    ],
    watch: { enabled: true, everyMinutes: 5 },
    ses: { region: "us-east-1", sourceArn: "arn", configurationSet: "alerts" },
    slack: { secret: "slack" },
    teams: { secret: "teams" },
    events: { enabled: true, bus: "ops" },
    routes: [
      {
        name: "payments",
        tags: { Team: ["payments"] },
        accounts: ["210987654321"],
        ous: ["ou-ab12-11111111"],
        to: "payments@example.com",
        slack: { secret: "slack" },
        teams: { secret: "teams" },
      },
    ],
    organization: {
      id: "o-a1b2c3d4e5",
      ous: ["r-ab12"],
      excludeAccounts: ["111111111111"],
      excludeHubRegions: ["eu-central-1"],
      delegatedAdmin: true,
      stackSet: false,
      roleName: "Watchdog",
      roleRegion: "us-east-1",
      rolePath: "/platform/",
      permissionsBoundary: "Boundary",
      readOnly: false,
      maxConcurrency: 10,
    },
    incidents: { retentionDays: 90 },
    runAfterDeploy: false,
    alarmWarmUp: false,
    bucket: own.bucket,
    logGroup: own.logGroup,
    role: own.role,
    encryptionKey: own.encryptionKey,
    vpc: own.vpc,
    vpcSubnets: { onePerAz: true },
    securityGroups: own.securityGroups,
    removalPolicy: RemovalPolicy.DESTROY,
  });
  watchdog satisfies AgentWatchdog<IBucket>;
  watchdog satisfies {
    bucket: IBucket;
    watchFunction: Lambda | undefined;
    watchAlarm: Alarm | undefined;
    stateMachine: StateMachine | undefined;
  };
  const options: ProbeStackOptions = { synthesizer: new DefaultStackSynthesizer() };
  watchdog.addProbeStacks(options) satisfies Stack[];
  watchdog.metricWatchHeartbeat() satisfies Metric;
  watchdog.metricWatchHeartbeat({ period: Duration.minutes(5) }) satisfies Metric;
}
