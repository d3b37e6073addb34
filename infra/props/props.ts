import type { Schedule } from "aws-cdk-lib/aws-events";
import type { Bucket, IBucket } from "aws-cdk-lib/aws-s3";
import type { DestinationProps, TagFilter } from "./destination-props.js";
import type { OrganizationProps } from "./organization-props.js";
import type { ResourceProps } from "./resource-props.js";

// The settings schema validates these. They are spelled out here so that editors show each default.

/** The keys of watchdog.json, and your own resources. docs/construct.md says which may be tokens. */
export interface AgentWatchdogProps<History extends IBucket = Bucket>
  extends DestinationProps,
    ResourceProps<History> {
  /**
   * A `Schedule`, an EventBridge rate or cron, a five-field cron, or a short form such as `6h`.
   * @default "rate(1 hour)"
   */
  readonly schedule?: string | Schedule;

  /**
   * The regions to check. Call `addProbeStacks()` to put the probe in the further ones.
   * @default the stack's region
   */
  readonly regions?: string[];

  /**
   * Check the accounts of an organisation, on Step Functions. `metrics.perInstance` then defaults to
   * "problems", and `lambda.memoryMb` to 1536.
   * @default only the stack's account
   */
  readonly organization?: OrganizationProps;

  /**
   * Check only nodes that match every key.
   * @default every node
   */
  readonly includeTags?: TagFilter;

  /**
   * Leave out nodes that match any key.
   * @default no node
   */
  readonly excludeTags?: TagFilter;

  /**
   * Read the agent's status through the probe. The role then cannot stop or reconfigure an agent.
   * @default false
   */
  readonly readOnly?: boolean;

  /**
   * How long a newly launched or registered node is left alone.
   * @default 15
   */
  readonly launchGraceMinutes?: number;

  /**
   * How long to wait for a node's answer, from 30 to 600.
   * @default 120
   */
  readonly answerTimeoutSeconds?: number;

  /**
   * The cap for each AWS operation in each region. Lower it to leave room for other automation.
   * @default 20
   */
  readonly maxCallsPerSecond?: number;

  /**
   * The time between reminders while findings stay open. 0 sends none.
   * @default 24
   */
  readonly reminderHours?: number;

  /**
   * Further tag keys whose values make groups. A group's nodes share one finding for each cause.
   * @default only the groups that AWS knows, such as Auto Scaling groups
   */
  readonly groupByTags?: string[];

  /**
   * Findings to keep quiet, for nodes that cannot be tagged. A mute covers what matches all of its keys.
   * @default only the `watchdog:mute` tag mutes
   */
  readonly mutes?: {
    /** @default every node */
    readonly tags?: TagFilter;
    /** @default every node */
    readonly instanceIds?: string[];
    /** @default every check */
    readonly checks?: ("agent" | "clock" | "rules")[];
    /**
     * A date such as `2030-01-31`, which includes that day in UTC, or a time.
     * @default no end
     */
    readonly until?: string;
    /** What reminders say of it. */
    readonly reason?: string;
  }[];

  /** What the watchdog publishes. */
  readonly metrics?: {
    /** @default "AgentWatchdog" */
    readonly namespace?: string;
    /**
     * Which nodes get series of their own. Each series is billed.
     * @default "all"
     */
    readonly perInstance?: "all" | "problems" | "none";
    /**
     * The namespace of ClockErrorBound.
     * @default the same as `namespace`
     */
    readonly clockNamespace?: string;
    /**
     * The dimension name of ClockErrorBound.
     * @default "InstanceId"
     */
    readonly clockDimension?: string;
  };

  /** When a clock counts as drifting. The tag `watchdog:clock-threshold` overrides it for one node. */
  readonly clock?: {
    /** @default true */
    readonly enabled?: boolean;
    /**
     * The largest error bound for chrony on Amazon Time Sync.
     * @default the offset is held to 1 ms, and the bound to 10 ms
     */
    readonly amazonTimeSyncMs?: number;
    /**
     * The largest error bound for any other Linux source.
     * @default the offset is held to 250 ms, and the bound to 1 s
     */
    readonly otherSourceMs?: number;
    /**
     * The largest offset on Windows.
     * @default 250
     */
    readonly windowsOffsetMs?: number;
  };

  /** The search for running agents that deliver nothing. */
  readonly delivery?: {
    /** @default true */
    readonly enabled?: boolean;
    /**
     * An agent's own configuration says where it publishes. These are the fallback where the probe cannot
     * say: with no probe, or for an agent in a container.
     * @default ["CWAgent"]
     */
    readonly namespaces?: string[];
    /**
     * How long without data counts as silence.
     * @default 30
     */
    readonly silentAfterMinutes?: number;
  };

  /**
   * What must run where. Rules add up, and a miss is a finding.
   * @default no rules
   */
  readonly rules?: {
    /** @default every node */
    readonly tags?: TagFilter;
    /** @default nothing is required */
    readonly collect?: ("metrics" | "logs" | "traces" | "application_signals")[];
    /** @default any version */
    readonly minVersion?: string;
  }[];

  /** Starting agents that are stopped and configured. It cannot be combined with `readOnly`. */
  readonly repair?: {
    /** @default false */
    readonly enabled?: boolean;
    /** @default every node */
    readonly tags?: TagFilter;
    /** @default 5 */
    readonly maxNodesPerRun?: number;
  };

  /** How mail is sent. */
  readonly ses?: {
    /** @default the region of `sourceArn`, or else the stack's */
    readonly region?: string;
    /**
     * Another account's identity that lets this one send.
     * @default an identity of this account
     */
    readonly sourceArn?: string;
    /** @default the identity's default set, if it has one */
    readonly configurationSet?: string;
  };

  /** The topic's settings. */
  readonly sns?: {
    /**
     * The same as `topic`, by ARN.
     * @default a new topic
     */
    readonly topicArn?: string;
    /**
     * The customer-managed key that encrypts your own topic.
     * @default the `masterKey` of `topic`, if it has one
     */
    readonly keyArn?: string;
    /**
     * Send every mailed report to the topic as well.
     * @default false
     */
    readonly everyReport?: boolean;
  };

  /**
   * Run once when a deploy of the stack ends. That run repairs and confirms nothing.
   * @default true
   */
  readonly runAfterDeploy?: boolean;

  /**
   * Let a new heartbeat alarm wait for the first run. Turn it off where a region refuses `WarmUpConfiguration`.
   * @default true
   */
  readonly alarmWarmUp?: boolean;

  /**
   * Alarm on failing nodes and failing clocks, under one composite alarm.
   * @default false
   */
  readonly fleetAlarms?: boolean;

  /**
   * Create a CloudWatch dashboard.
   * @default true
   */
  readonly dashboard?: boolean;

  /** The function's size and logs. */
  readonly lambda?: {
    /** @default 512 */
    readonly memoryMb?: number;
    /** @default 600 */
    readonly timeoutSeconds?: number;
    /**
     * One of the periods that CloudWatch Logs offers.
     * @default 30
     */
    readonly logRetentionDays?: number;
  };
}
