// `npm run schema` writes this file from the schema of the settings. Change that, not this.
import type {Schedule} from "aws-cdk-lib/aws-events";
import type {TagFilter} from "./tag-filter.js";

export interface SettingsProps {
  /**
   * The sender: an address that SES has verified in the region that mail is sent from. `Name <address>`
   * works.
   * @default SES is not used, and reports go to the topic as text
   */
  readonly from?: string;
  /**
   * Up to 50 recipients, as a list or split by commas or semicolons. They are subscribed to a new topic,
   * for the alarms. Required unless `sns.topicArn` or the construct's `topic` names a topic of your own.
   * @default reports go to your own topic as text
   */
  readonly to?: string | string[];
  /**
   * An EventBridge rate or cron, a five-field cron, or a short form such as `6h`. Times are UTC. The
   * construct also takes a `Schedule`.
   * @default "rate(1 hour)"
   */
  readonly schedule?: string | Schedule;
  /**
   * The regions to check. List the stack's own too if you want it checked. In a CDK app of your own,
   * call `addProbeStacks()` to put the probe in the further ones.
   * @default the stack's region
   */
  readonly regions?: string[];
  /**
   * Check only nodes that match every key. `*` is a wildcard.
   * @default every node
   */
  readonly includeTags?: TagFilter;
  /**
   * Leave out nodes that match any key. They are sent no command. `*` is a wildcard.
   * @default no node
   */
  readonly excludeTags?: TagFilter;
  /**
   * Read the agent's status through the probe, not ManageAgent. The role then cannot stop or reconfigure
   * an agent. `organization.readOnly` turns it on too.
   * @default false
   */
  readonly readOnly?: boolean;
  /**
   * How long a newly launched or registered node is left alone. From 0 to 1440.
   * @default 15
   */
  readonly launchGraceMinutes?: number;
  /**
   * How long to wait for a node's answer. A short function timeout shortens it. From 30 to 600.
   * @default 120
   */
  readonly answerTimeoutSeconds?: number;
  /**
   * The cap for each AWS operation in each region, apart from S3's. Lower it to leave room for other
   * automation. From 1 to 100.
   * @default 20
   */
  readonly maxCallsPerSecond?: number;
  /**
   * The time between reminders while findings stay open. 0 sends none. From 0 to 8760.
   * @default 24
   */
  readonly reminderHours?: number;
  /**
   * Further tag keys whose values make groups. A group's nodes share one finding for each cause. Up to
   * 20.
   * @default only the groups that AWS knows, such as Auto Scaling groups
   */
  readonly groupByTags?: string[];
  /**
   * Findings to keep quiet, for nodes that cannot be tagged. A mute covers what matches all of its keys.
   * @default only the `watchdog:mute` tag mutes
   */
  readonly mutes?: {
    /**
     * Only nodes that match every key.
     * @default every node
     */
    readonly tags?: TagFilter;
    /**
     * Only these nodes.
     * @default every node
     */
    readonly instanceIds?: string[];
    /**
     * Only these checks.
     * @default every check
     */
    readonly checks?: ("agent" | "clock" | "rules")[];
    /**
     * The end: a date such as `2030-01-31`, which includes that day in UTC, or a time. `9999-12-31` means
     * no end.
     * @default no end
     */
    readonly until?: string;
    /**
     * What reminders say of it.
     * @default nothing
     */
    readonly reason?: string;
  }[];
  /**
   * Reporting a stopped agent within minutes.
   * @default {}
   */
  readonly watch?: {
    /**
     * Between the full runs, read one series of each node, and check the nodes whose data has ended.
     * @default false
     */
    readonly enabled?: boolean;
    /**
     * The time between two polls. Each is billed by the node. From 1 to 15.
     * @default 2
     */
    readonly everyMinutes?: number;
    /**
     * The nodes to watch. The others are left to the full runs, and add nothing to the watch's cost.
     * @default every node
     */
    readonly tags?: TagFilter;
  };
  /**
   * What the watchdog publishes.
   * @default {}
   */
  readonly metrics?: {
    /**
     * Where the watchdog publishes.
     * @default "AgentWatchdog"
     */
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
  /**
   * When a clock counts as drifting. The tag `watchdog:clock-threshold` overrides it for one node.
   * @default {}
   */
  readonly clock?: {
    /**
     * Whether clocks are judged. `false` makes each `not-applicable`.
     * @default true
     */
    readonly enabled?: boolean;
    /**
     * The largest error bound for chrony on Amazon Time Sync, over NTP or PTP.
     * @default the offset is held to 1 ms, and the bound to 10 ms
     */
    readonly amazonTimeSyncMs?: number;
    /**
     * The largest error bound for any other Linux source.
     * @default the offset is held to 250 ms, and the bound to 1000 ms
     */
    readonly otherSourceMs?: number;
    /**
     * The largest offset on Windows.
     * @default 250
     */
    readonly windowsOffsetMs?: number;
  };
  /**
   * The search for running agents that deliver nothing.
   * @default {}
   */
  readonly delivery?: {
    /**
     * Whether to look for running agents that deliver nothing, and to read Container Insights.
     * @default true
     */
    readonly enabled?: boolean;
    /**
     * An agent's own configuration says where it publishes. These are the fallback where the probe cannot
     * say: with no probe, or for an agent in a container. Name only namespaces that nothing else writes
     * to. Case matters. Up to 20.
     * @default ["CWAgent"]
     */
    readonly namespaces?: string[];
    /**
     * How long without data is silence. From 10 to 1440.
     * @default 30
     */
    readonly silentAfterMinutes?: number;
  };
  /**
   * What must run where. Rules add up, and a miss is a finding.
   * @default no rules
   */
  readonly rules?: {
    /**
     * The nodes that the rule covers.
     * @default every node
     */
    readonly tags?: TagFilter;
    /**
     * What their agents must be configured for. It tests the configuration, not whether that data arrives.
     * @default nothing is required
     */
    readonly collect?: ("metrics" | "logs" | "traces" | "application_signals")[];
    /**
     * The oldest agent version allowed.
     * @default any version
     */
    readonly minVersion?: string;
    /**
     * The clock must follow one of these addresses, ranges or names. chrony and ntpd show only an address.
     * @default any server
     */
    readonly timeServers?: string[];
  }[];
  /**
   * Starting agents that are stopped and configured. It cannot be combined with `readOnly`.
   * @default {}
   */
  readonly repair?: {
    /**
     * Start agents that are stopped and configured.
     * @default false
     */
    readonly enabled?: boolean;
    /**
     * Repair only nodes that match every key.
     * @default every node
     */
    readonly tags?: TagFilter;
    /**
     * The most nodes that one run repairs. From 1 to 50.
     * @default 5
     */
    readonly maxNodesPerRun?: number;
  };
  /**
   * How mail is sent.
   * @default {}
   */
  readonly ses?: {
    /**
     * Where mail is sent from. Set it if the stack's region has no SES, or the sender is verified
     * elsewhere.
     * @default the region of `sourceArn`, or else the stack's
     */
    readonly region?: string;
    /**
     * Another account's identity that lets this one send.
     * @default an identity of this account
     */
    readonly sourceArn?: string;
    /**
     * The configuration set to send with.
     * @default the identity's default set, if it has one
     */
    readonly configurationSet?: string;
  };
  /**
   * The topic's settings.
   * @default {}
   */
  readonly sns?: {
    /**
     * Your own topic, in the stack's region. It is the construct's `topic`, by ARN.
     * @default a new topic
     */
    readonly topicArn?: string;
    /**
     * The customer-managed key that encrypts your own topic.
     * @default the `masterKey` of the construct's `topic`, if it has one
     */
    readonly keyArn?: string;
    /**
     * Send every mailed report to the topic as well.
     * @default false
     */
    readonly everyReport?: boolean;
  };
  /**
   * A Slack incoming webhook.
   * @default no Slack message
   */
  readonly slack?: {
    /**
     * The name or ARN of the Secrets Manager secret that holds the webhook's address. Never the address.
     */
    readonly secret: string;
  };
  /**
   * A Teams Workflows webhook.
   * @default no Teams card
   */
  readonly teams?: {
    /**
     * The name or ARN of the Secrets Manager secret that holds the webhook's address. Never the address.
     */
    readonly secret: string;
  };
  /**
   * An EventBridge event when a finding opens, changes or closes.
   * @default no events
   */
  readonly events?: {
    /**
     * Whether events are sent.
     * @default true, once this section is given
     */
    readonly enabled?: boolean;
    /**
     * The name or ARN of a bus that exists.
     * @default "default"
     */
    readonly bus?: string;
  };
  /**
   * Teams that hear only of their own nodes. Each needs `to`, `slack` or `teams`. The top-level
   * destinations hear of every node. Up to 200.
   * @default no routes
   */
  readonly routes?: {
    /**
     * It appears in the route's messages. A route with a new name starts afresh.
     */
    readonly name: string;
    /**
     * Only nodes that match every key.
     * @default nodes with any tags
     */
    readonly tags?: TagFilter;
    /**
     * Only nodes of these accounts.
     * @default nodes of any account
     */
    readonly accounts?: string[];
    /**
     * Only nodes of accounts in or below these organizational units.
     * @default nodes of any unit
     */
    readonly ous?: string[];
    /**
     * Up to 50 recipients, as a list or split by commas or semicolons. It needs the top-level `from`.
     * @default no mail
     */
    readonly to?: string | string[];
    /**
     * A Slack incoming webhook.
     * @default no Slack message
     */
    readonly slack?: {
      /**
       * The name or ARN of the Secrets Manager secret that holds the webhook's address. Never the address.
       */
      readonly secret: string;
    };
    /**
     * A Teams Workflows webhook.
     * @default no Teams card
     */
    readonly teams?: {
      /**
       * The name or ARN of the Secrets Manager secret that holds the webhook's address. Never the address.
       */
      readonly secret: string;
    };
  }[];
  /**
   * Check the accounts of an organisation, on Step Functions. docs/organization.md lists what must be in
   * place. `metrics.perInstance` then defaults to "problems", and `lambda.memoryMb` to 1536.
   * @default only the stack's account
   */
  readonly organization?: {
    /**
     * The organisation's id, such as `o-a1b2c3d4e5`.
     */
    readonly id: string;
    /**
     * The organizational units to cover, with all below them. The root's id covers every account. Up to
     * 50.
     */
    readonly ous: string[];
    /**
     * Accounts to leave out.
     * @default no account
     */
    readonly excludeAccounts?: string[];
    /**
     * Entries of `regions` that the stack's own account is denied or has not enabled. It gets no probe
     * stack there, and is not checked there.
     * @default no region
     */
    readonly excludeHubRegions?: string[];
    /**
     * Set it where the stack is not in the management account.
     * @default false
     */
    readonly delegatedAdmin?: boolean;
    /**
     * Give the members their role and probe through a StackSet. `false` leaves it to you to deploy the
     * member template.
     * @default true
     */
    readonly stackSet?: boolean;
    /**
     * The role in each member, which the StackSet creates.
     * @default "AgentWatchdogMember"
     */
    readonly roleName?: string;
    /**
     * The entry of `regions` whose stack creates the role. Every member must be allowed to use it.
     * @default the stack's region if it is listed and needs no opt-in, or else the first such entry, which a plain template always takes
     */
    readonly roleRegion?: string;
    /**
     * The role's IAM path. To change it later, change `roleName` too.
     * @default `/`
     */
    readonly rolePath?: string;
    /**
     * The name of a policy in each member, after its path if it has one, that becomes the role's
     * permissions boundary.
     * @default no boundary
     */
    readonly permissionsBoundary?: string;
    /**
     * Send only the probe. Repair needs false, with which this account can stop and reconfigure every
     * member's agents.
     * @default true
     */
    readonly readOnly?: boolean;
    /**
     * The most workers at once. The account's Lambda concurrency lowers it. From 1 to 200.
     * @default 40
     */
    readonly maxConcurrency?: number;
  };
  /**
   * The record of incidents and runs, which `agent-watchdog history` reads.
   * @default {}
   */
  readonly incidents?: {
    /**
     * How long the stack's own bucket keeps the record. 0 keeps no record. From 0 to 36500.
     * @default 400
     */
    readonly retentionDays?: number;
  };
  /**
   * Run once when a deploy of the stack ends. That run repairs nothing.
   * @default true
   */
  readonly runAfterDeploy?: boolean;
  /**
   * Let a new heartbeat alarm wait for the first run. Turn it off where a region refuses
   * `WarmUpConfiguration`.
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
  /**
   * The function's size and logs.
   * @default {}
   */
  readonly lambda?: {
    /**
     * The function's memory. 256 is too little for 5,000 nodes or more. From 256 to 10240.
     * @default 512
     */
    readonly memoryMb?: number;
    /**
     * The function's timeout. From 60 to 900.
     * @default 600
     */
    readonly timeoutSeconds?: number;
    /**
     * How long its logs are kept: one of the periods that CloudWatch Logs offers.
     * @default 30
     */
    readonly logRetentionDays?: number;
  };
}
