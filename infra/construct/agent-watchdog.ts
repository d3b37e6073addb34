import { Annotations, Duration, Stack, Token } from "aws-cdk-lib";
import {
  type Alarm,
  type CompositeAlarm,
  type Dashboard,
  Metric,
  type MetricOptions,
} from "aws-cdk-lib/aws-cloudwatch";
import { Schedule } from "aws-cdk-lib/aws-events";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { Bucket, IBucket } from "aws-cdk-lib/aws-s3";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { CfnDocument } from "aws-cdk-lib/aws-ssm";
import type { StateMachine } from "aws-cdk-lib/aws-stepfunctions";
import { Construct } from "constructs";
import { AGENT_HEALTHY } from "../../functions/checks/agent/check.js";
import {
  CLOCK_ERROR_BOUND,
  CLOCKS_FAILING,
  MAX_CLOCK_ERROR_BOUND,
} from "../../functions/checks/clock/metrics.js";
import type { InstanceResult } from "../../functions/checks/result.js";
import { METRIC, placeOf, STACK_DIMENSION } from "../../functions/findings/metrics.js";
import type { NodeMetric } from "../../functions/model/metric.js";
import { PROBE_DOCUMENT_PREFIX } from "../../functions/settings/deployment.js";
import { ownRegionsOf } from "../../functions/settings/organization-schema.js";
import type { Settings } from "../../functions/settings/schema.js";
import { InputError } from "../../functions/validation.js";
import { refuseAliases } from "../grants/keys.js";
import { createStackSet } from "../organization/stack-set.js";
import { createStateMachine } from "../organization/state-machine.js";
import { createProbeDocument } from "../probe/document.js";
import { createProbeStacks } from "../probe/stacks.js";
import type { AgentWatchdogProps } from "../props/props.js";
import type { ProbeStackOptions } from "../props/resource-props.js";
import { createFailedRunsAlarm, createFleetAlarm, createHeartbeatAlarm } from "./alarms.js";
import { createBucket, expireRunFiles } from "./bucket.js";
import { createDashboard } from "./dashboard.js";
import { createRule, functionMaker } from "./function.js";
import { addOutputs } from "./outputs.js";
import { readSettings, splitProps } from "./read-settings.js";
import { resolveTopic } from "./topic.js";
import { createWatch } from "./watch.js";

const NO_PROBE_STACKS = "agent-watchdog:noProbeStacks";

/** Checks the CloudWatch agent and the clock of every managed node on a schedule, and reports what changes. */
export class AgentWatchdog<History extends IBucket = Bucket> extends Construct {
  /** Invoke it with a `WatchdogEvent` for a check on demand. It returns a `WatchdogResult`. */
  readonly function: Lambda;
  /**
   * Runs the polls of the watch, and is undefined without `watch.enabled`. Give it any environment variable or layer
   * that you give `function`.
   */
  readonly watchFunction: Lambda | undefined;
  /** Runs the checks of an `organization`, and is undefined without one. Its input is a `WatchdogEvent`. */
  readonly stateMachine: StateMachine | undefined;
  /** Gets the alarms, and the report when there is no `from` or SES refuses it. */
  readonly topic: ITopic;
  /** Holds the alert history and the latest full report. It is the `bucket` prop, or else a new Bucket. */
  readonly bucket: History;
  /** Undefined if the schedule runs too rarely for an alarm. */
  readonly heartbeatAlarm: Alarm | undefined;
  readonly failedRunsAlarm: Alarm;
  /** Undefined without `fleetAlarms`. */
  readonly fleetAlarm: CompositeAlarm | undefined;
  /** Undefined without `watch.enabled`. */
  readonly watchAlarm: Alarm | undefined;
  /** Undefined with `dashboard: false`. */
  readonly dashboard: Dashboard | undefined;

  private readonly settings: Settings;
  private readonly probeName: string;
  private readonly probe: CfnDocument;

  constructor(scope: Construct, id: string, props: AgentWatchdogProps<History>) {
    super(scope, id);
    if (
      Stack.of(this)
        .node.findAll()
        .some((other) => other !== this && other instanceof AgentWatchdog)
    ) {
      throw new InputError(
        "A stack can hold one AgentWatchdog, as its document and alarms are named after the stack.",
      );
    }
    const { resources, values } = splitProps(props);
    refuseAliases(resources);
    const settings = readSettings(this, values, props.topic !== undefined);
    const { region, stackName } = Stack.of(this);
    this.settings = settings;
    // The same name in every region. SSM refuses a generated one if the stack's name starts with "aws".
    this.probeName =
      PROBE_DOCUMENT_PREFIX + (Token.isUnresolved(stackName) ? this.node.addr : stackName.slice(0, 100));

    this.topic = resolveTopic(this, settings, resources);
    // Without the `bucket` prop, the type History defaults to Bucket, so this cast is safe.
    this.bucket = props.bucket ?? (createBucket(this, settings, resources) as IBucket as History);
    const makeFunction = functionMaker(
      this,
      {
        settings,
        stackName,
        probeDocument: this.probeName,
        bucket: this.bucket.bucketName,
        topicArn: this.topic.topicArn,
        topicKeyArn: this.topic.masterKey?.keyArn,
      },
      { ...resources, topic: this.topic, bucket: this.bucket },
    );
    this.function = makeFunction("Function", {
      description: "Checks the CloudWatch agent and the clock of every managed node",
      timeout: Duration.seconds(settings.lambda.timeoutSeconds),
      maxEventAge: Duration.hours(1),
    });
    if (settings.organization) {
      this.stateMachine = createStateMachine(this, this.function, settings.lambda.timeoutSeconds);
      expireRunFiles(this, props.bucket ? undefined : this.bucket);
    }
    // Reuse the user's Schedule object, because it carries CDK's warning about a cron that fires every minute.
    const schedule =
      props.schedule instanceof Schedule ? props.schedule : Schedule.expression(settings.schedule);
    const rule = createRule(this, this.stateMachine ?? this.function, schedule, settings.runAfterDeploy);
    this.probe = createProbeDocument(this, this.probeName);
    rule.node.addDependency(this.probe);
    // A new rule can fire immediately, and the permission to start workers is created after the state machine.
    if (this.stateMachine) rule.node.addDependency(this.stateMachine);
    if (settings.organization?.stackSet && this.function.role)
      rule.node.addDependency(
        createStackSet(this, settings.organization, settings, this.function.role.roleArn),
      );

    const healthSignals = {
      heartbeat: this.metricHeartbeat(),
      rule,
      handler: this.function,
      machine: this.stateMachine,
    };
    this.heartbeatAlarm = createHeartbeatAlarm(this, healthSignals, settings, this.topic);
    this.failedRunsAlarm = createFailedRunsAlarm(
      this,
      healthSignals,
      settings.lambda.timeoutSeconds,
      this.topic,
    );
    this.fleetAlarm = settings.fleetAlarms
      ? createFleetAlarm(this, this.metricInstancesFailing(), this.metricClocksFailing(), this.topic)
      : undefined;
    const watch = settings.watch.enabled
      ? createWatch(this, makeFunction, settings, this.metricWatchHeartbeat(), this.topic)
      : undefined;
    this.watchFunction = watch?.handler;
    this.watchAlarm = watch?.alarm;
    const alarms = [this.heartbeatAlarm, this.failedRunsAlarm, this.fleetAlarm, this.watchAlarm].filter(
      (alarm) => alarm !== undefined,
    );
    this.dashboard = settings.dashboard
      ? createDashboard(this, {
          settings,
          alarms,
          healthSignals,
          metric: (name) => this.metric(name),
        })
      : undefined;

    if (ownRegionsOf(settings).some((checked) => checked !== region)) {
      Annotations.of(this).addWarningV2(
        NO_PROBE_STACKS,
        "regions: call addProbeStacks(), or clocks are not checked outside the stack's region.",
      );
    }

    addOutputs(this, this.function, this.stateMachine, settings, this.bucket);
  }

  /** Adds a small stack with the probe document for each further entry of `regions`. Deploy with `--all`. */
  addProbeStacks(options: ProbeStackOptions = {}): Stack[] {
    const regions = ownRegionsOf(this.settings);
    Annotations.of(this).acknowledgeWarning(NO_PROBE_STACKS);
    return regions.length ? createProbeStacks(this.probe, this.probeName, regions, options) : [];
  }

  /** Any metric in the watchdog's namespace. By default, the maximum over an hour. */
  metric(metricName: string, options?: MetricOptions): Metric {
    return new Metric({
      namespace: this.settings.metrics.namespace,
      metricName,
      statistic: "Maximum",
      period: Duration.hours(1),
      ...options,
    });
  }

  /** 1 for each finished scheduled run of this stack. */
  metricHeartbeat(options?: MetricOptions): Metric {
    const dimensionsMap = { [STACK_DIMENSION]: Stack.of(this).stackName };
    return this.metric(METRIC.heartbeat, { statistic: "Sum", dimensionsMap, ...options });
  }

  /** 1 for each finished poll of this stack's watch. */
  metricWatchHeartbeat(options?: MetricOptions): Metric {
    const dimensionsMap = { [STACK_DIMENSION]: Stack.of(this).stackName };
    return this.metric(METRIC.watchHeartbeat, { statistic: "Sum", dimensionsMap, ...options });
  }

  /** The nodes in a full run. */
  metricInstancesChecked(options?: MetricOptions): Metric {
    return this.metric(METRIC.instancesChecked, options);
  }

  /** The nodes that fail a check that is not muted. An incomplete run publishes no zero. */
  metricInstancesFailing(options?: MetricOptions): Metric {
    return this.metric(METRIC.instancesFailing, options);
  }

  /** The nodes that could not be checked. An incomplete run publishes no zero. */
  metricInstancesUnknown(options?: MetricOptions): Metric {
    return this.metric(METRIC.instancesUnknown, options);
  }

  /** The clocks that are drifting or not synchronized. An incomplete run publishes no zero. */
  metricClocksFailing(options?: MetricOptions): Metric {
    return this.metric(CLOCKS_FAILING.name, options);
  }

  /** The fleet's largest clock error bound, in milliseconds. Healthy Windows nodes can report seconds. */
  metricMaxClockErrorBound(options?: MetricOptions): Metric {
    return this.metric(MAX_CLOCK_ERROR_BOUND.name, options);
  }

  /** 1 for a running agent and 0 for a broken one. It is in the node's region, or an organisation's hub. */
  metricAgentHealthy(instanceId: string, options?: MetricOptions): Metric {
    return this.nodeMetric(AGENT_HEALTHY, instanceId, { statistic: "Minimum", ...options });
  }

  /** One node's clock error bound, in milliseconds. It is in the node's region, or an organisation's hub. */
  metricClockErrorBound(instanceId: string, options?: MetricOptions): Metric {
    return this.nodeMetric(CLOCK_ERROR_BOUND, instanceId, options);
  }

  private nodeMetric(
    metric: NodeMetric<InstanceResult>,
    instanceId: string,
    options?: MetricOptions,
  ): Metric {
    const { namespace, dimension } = placeOf(metric, this.settings.metrics);
    return new Metric({
      namespace,
      metricName: metric.name,
      dimensionsMap: { [dimension]: instanceId },
      statistic: "Maximum",
      period: Duration.hours(1),
      ...options,
    });
  }
}
