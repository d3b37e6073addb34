/** A filter as EC2, SSM and Resource Groups write it. Without values, any value matches. */
type AwsTagFilter = ({ readonly Key: string } | { readonly Name: string }) & {
  readonly Values?: string[];
  readonly Value?: string;
};

/** Tag keys with the values that match, or filters in AWS's shape. `*` is a wildcard in keys and values. */
export type TagFilter = Record<string, string | string[]> | AwsTagFilter | AwsTagFilter[];

interface Webhook {
  /** The name or ARN of the Secrets Manager secret that holds the webhook's address. Never the address. */
  readonly secret: string;
}

/** A team that hears only of its own nodes. It needs `to`, `slack` or `teams`. */
interface Route {
  /** It appears in the route's messages. A route with a new name starts afresh. */
  readonly name: string;
  /** @default nodes with any tags */
  readonly tags?: TagFilter;
  /** @default nodes of any account */
  readonly accounts?: string[];
  /** @default nodes of any organizational unit */
  readonly ous?: string[];
  /**
   * Recipients of the route's mail. It needs the top-level `from`.
   * @default no mail
   */
  readonly to?: string | string[];
  /** @default no Slack message */
  readonly slack?: Webhook;
  /** @default no Teams card */
  readonly teams?: Webhook;
}

/** Who is told. The top-level destinations hear of every node. */
export interface DestinationProps {
  /**
   * The sender: an address that SES has verified in the region that mail is sent from.
   * @default SES is not used, and reports go to the topic as text
   */
  readonly from?: string;

  /**
   * Up to 50 recipients, as a list or split by commas or semicolons. They are subscribed to a new topic, for
   * the alarms. Required unless `topic` or `sns.topicArn` names a topic of your own.
   * @default reports go to your own topic as text
   */
  readonly to?: string | string[];

  /**
   * A Slack incoming webhook.
   * @default no Slack message
   */
  readonly slack?: Webhook;

  /**
   * A Teams Workflows webhook.
   * @default no Teams card
   */
  readonly teams?: Webhook;

  /** An EventBridge event when a finding opens, changes or closes. */
  readonly events?: {
    /** @default true */
    readonly enabled?: boolean;
    /**
     * The name or ARN of a bus that exists.
     * @default "default"
     */
    readonly bus?: string;
  };

  /**
   * Up to 200 teams that hear only of their own nodes.
   * @default no routes
   */
  readonly routes?: Route[];
}
