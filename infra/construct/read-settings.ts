import { Annotations, Aspects, Stack, Token } from "aws-cdk-lib";
import { Schedule } from "aws-cdk-lib/aws-events";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import { RegionInfo } from "aws-cdk-lib/region-info";
import type { Construct } from "constructs";
import { WITHOUT_SES } from "../../functions/model/names.js";
import { type Caution, cautionsOf, overruledIn } from "../../functions/settings/cautions.js";
import { sesRegionOf } from "../../functions/settings/deployment.js";
import { refuseUnlistedRegions } from "../../functions/settings/organization-schema.js";
import { cadenceOf } from "../../functions/settings/schedule.js";
import { parseMailingSettings, type Settings } from "../../functions/settings/schema.js";
import { InputError, nearestKey } from "../../functions/validation.js";
import { refuseSharedProbeName } from "../probe/document.js";
import type { AgentWatchdogProps } from "../props/props.js";
import type { ResourceProps } from "../props/resource-props.js";
import { parseWithTokens } from "./tokens.js";

export function splitProps(props: AgentWatchdogProps<IBucket>): { resources: ResourceProps; values: object } {
  const {
    topic,
    bucket,
    logGroup,
    role,
    encryptionKey,
    vpc,
    vpcSubnets,
    securityGroups,
    removalPolicy,
    ...values
  } = props;
  if (logGroup && values.lambda?.logRetentionDays)
    throw new InputError(
      "lambda.logRetentionDays does not apply to your own logGroup. Set its retention instead.",
    );
  const { schedule } = values;
  return {
    resources: {
      topic,
      bucket,
      logGroup,
      role,
      encryptionKey,
      vpc,
      vpcSubnets,
      securityGroups,
      removalPolicy,
    },
    values: { ...values, schedule: schedule instanceof Schedule ? schedule.expressionString : schedule },
  };
}

function checkSesRegion(scope: Construct, settings: Settings): void {
  const region = sesRegionOf(settings, Stack.of(scope).region);
  const { sourceArn } = settings.ses;
  if (Token.isUnresolved(region) || (!settings.ses.region && Token.isUnresolved(sourceArn))) return;
  const identityRegion = sourceArn?.split(":")[3] ?? region;
  if (identityRegion !== region && !Token.isUnresolved(identityRegion))
    throw new InputError(`ses.region: the identity in ses.sourceArn can send only from ${identityRegion}.`);
  if (!WITHOUT_SES.test(region)) return;
  const fix = region.startsWith("cn-")
    ? 'No region in China has it. Remove "from", and reports come through the topic.'
    : 'Set ses.region to a region where the sender is verified, or remove "from" to get reports through the topic.';
  Annotations.of(scope).addWarningV2(
    "agent-watchdog:noSes",
    `SES is not known to exist in ${region}, so every run that has something to mail would fail. ${fix}`,
  );
}

/** CloudFormation splits an address before it resolves a dynamic reference. */
function warnOfDynamicReferences(scope: Construct, addresses: Pick<Settings, "from" | "to">): void {
  // An aspect, as a lazy value must not be resolved before the app is complete.
  Aspects.of(scope).add({
    visit: (node) => {
      if (node !== scope) return;
      for (const [prop, value] of Object.entries(addresses)) {
        if (!JSON.stringify(Stack.of(scope).resolve(value))?.includes("{{resolve:")) continue;
        Annotations.of(scope).addWarningV2(
          `agent-watchdog:dynamicReference:${prop}`,
          `${prop}: CloudFormation splits a {{resolve:...}} reference before it resolves it, so only one bare address works. Use StringParameter.valueForStringParameter instead.`,
        );
      }
    },
  });
}

export function warnOfCautions(scope: Construct, cautions: Caution[]): void {
  for (const { text } of cautions)
    Annotations.of(scope).addWarningV2(`agent-watchdog:noEffect:${text.split(" ")[0]}`, text);
}

/** The schema's checks, and those that only make sense at synth. */
export function readSettings(scope: Construct, props: object, hasOwnTopic: boolean): Settings {
  const settings = parseWithTokens(props, (input) => parseMailingSettings(input, hasOwnTopic));
  if (!cadenceOf(settings.schedule, Date.now()).runsPerMonth) {
    throw new InputError(`schedule: ${settings.schedule} never fires. Check its day, month and year.`);
  }
  // Only a warning: a region can be newer than CDK's list.
  const known = RegionInfo.regions.map(({ name }) => name);
  for (const region of settings.regions?.filter((name) => !known.includes(name)) ?? []) {
    const message = `regions: CDK knows no region ${region}. Did you mean ${nearestKey(region, known).name}?`;
    Annotations.of(scope).addWarningV2(`agent-watchdog:unknownRegion:${region}`, message);
  }
  warnOfCautions(scope, [...overruledIn(props, settings), ...cautionsOf(settings)]);
  if (settings.from) checkSesRegion(scope, settings);
  warnOfDynamicReferences(scope, { from: settings.from, to: settings.to });
  refuseUnlistedRegions(settings);
  refuseSharedProbeName(settings, Stack.of(scope).stackName);
  return settings;
}
