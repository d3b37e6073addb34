import type { Bucket, IBucket } from "aws-cdk-lib/aws-s3";
import type { ResourceProps } from "./resource-props.js";
import type { SettingsProps } from "./settings-props.js";

/** The keys of watchdog.json, and your own resources. docs/construct.md says which may be tokens. */
export interface AgentWatchdogProps<History extends IBucket = Bucket>
  extends SettingsProps,
    ResourceProps<History> {}
