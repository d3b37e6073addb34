import { CloudWatchClient } from "@aws-sdk/client-cloudwatch";
import { EC2Client } from "@aws-sdk/client-ec2";
import { EventBridgeClient } from "@aws-sdk/client-eventbridge";
import { LambdaClient } from "@aws-sdk/client-lambda";
import { OrganizationsClient } from "@aws-sdk/client-organizations";
import { ResourceGroupsTaggingAPIClient } from "@aws-sdk/client-resource-groups-tagging-api";
import { S3Client } from "@aws-sdk/client-s3";
import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { SESClient } from "@aws-sdk/client-ses";
import { SNSClient } from "@aws-sdk/client-sns";
import { SSMClient, type SSMClientConfig } from "@aws-sdk/client-ssm";
import { STSClient } from "@aws-sdk/client-sts";
import { Caller } from "./caller.js";

export interface ClientOptions extends Pick<SSMClientConfig, "profile" | "credentials" | "requestHandler"> {
  endpoint?: string;
  /** For webhooks. */
  fetch?: typeof fetch;
}

const CLIENTS = {
  ssm: SSMClient,
  ec2: EC2Client,
  cloudwatch: CloudWatchClient,
  ses: SESClient,
  sns: SNSClient,
  s3: S3Client,
  secrets: SecretsManagerClient,
  events: EventBridgeClient,
  sts: STSClient,
  organizations: OrganizationsClient,
  lambda: LambdaClient,
  tagging: ResourceGroupsTaggingAPIClient,
};

type Clients = { readonly [Name in keyof typeof CLIENTS]: InstanceType<(typeof CLIENTS)[Name]> };

/** The clients for one region of one account, and the only way to call them. */
export interface Aws extends Clients {
  account: string;
  region: string;
  call: Caller["call"];
}

/** Turns off the SDK's retries, which ignore the run's deadline. The Caller retries instead. */
export function clientConfig(
  region: string,
  options: ClientOptions,
): ClientOptions & { region: string; maxAttempts: 1 } {
  return { ...options, region, maxAttempts: 1 };
}

/** The clients of one run, made when a region is first used. */
export class Connections {
  private readonly regions = new Map<string, Aws>();
  private readonly clients = new Set<{ destroy(): void }>();

  constructor(
    readonly account: string,
    private readonly maxCallsPerSecond: number,
    private readonly options: ClientOptions = {},
  ) {}

  get fetch(): typeof fetch {
    return this.options.fetch ?? fetch;
  }

  in(region: string): Aws {
    const aws = this.regions.get(region) ?? this.connect(region);
    this.regions.set(region, aws);
    return aws;
  }

  /** The same settings, for another account. */
  as(account: string, credentials: ClientOptions["credentials"]): Connections {
    return new Connections(account, this.maxCallsPerSecond, { ...this.options, credentials });
  }

  /** The same account and credentials, with clients that can be closed on their own. */
  fork(): Connections {
    return new Connections(this.account, this.maxCallsPerSecond, this.options);
  }

  close(): void {
    for (const client of this.clients) client.destroy();
  }

  private connect(region: string): Aws {
    const config = clientConfig(region, this.options);
    const caller = new Caller(region, this.maxCallsPerSecond);
    const aws = { account: this.account, region, call: caller.call.bind(caller) };
    // Create each client on first use. An organisation has hundreds of account-region pairs, and most need
    // only three clients.
    for (const [name, Client] of Object.entries(CLIENTS)) {
      let client: InstanceType<typeof Client> | undefined;
      const get = (): typeof client => {
        client ??= new Client(config);
        this.clients.add(client);
        return client;
      };
      Object.defineProperty(aws, name, { get });
    }
    return aws as Aws;
  }
}
