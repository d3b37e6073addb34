import type { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { ownNamespaces } from "../../functions/findings/metrics.js";
import type { Settings } from "../../functions/settings/schema.js";
import { allow } from "./allow.js";

/** Permissions to read the agents' metrics, and to publish the watchdog's own. */
export function metricStatements(settings: Settings): PolicyStatement[] {
  return [
    allow(
      "ReadMetrics",
      [
        "cloudwatch:GetMetricStatistics",
        ...(settings.delivery.enabled ? ["cloudwatch:ListMetrics", "cloudwatch:GetMetricData"] : []),
      ],
      ["*"],
    ),
    allow("PublishMetrics", ["cloudwatch:PutMetricData"], ["*"], {
      StringEquals: {
        "cloudwatch:namespace": ownNamespaces(settings.metrics),
      },
    }),
  ];
}
