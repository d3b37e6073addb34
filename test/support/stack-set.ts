import { ROLE_ARN } from "../../simulator/account.js";
import { StackSet } from "../../simulator/stack-set.js";
import { inUserStack, resolve, resourcesOf } from "./stacks.js";

/** A member before any deploy. */
export const BARE = { roles: {}, probeDocuments: [] };

const synthesized = new Map();

/** Deploys the StackSet that the construct makes of the world's settings. */
export function deployStackSet({ simulator, settings: { regions, organization } }) {
  const key = JSON.stringify([regions, organization]);
  if (!synthesized.has(key)) {
    const { template } = inUserStack(() => ({ regions, organization }));
    const [properties] = resourcesOf(template, "AWS::CloudFormation::StackSet");
    synthesized.set(key, resolve(properties, { WatchdogRole: ROLE_ARN }));
  }
  simulator.organization.stackSet = new StackSet(simulator.organization, synthesized.get(key));
  return simulator.organization.stackSet;
}
