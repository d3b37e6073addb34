import type { Fact } from "../checks/check.js";
import { CHECKS } from "../checks/list.js";
import type { InstanceResult } from "../checks/result.js";

/** What a node was launched from, and what the checks know of it. */
export const FACTS: Fact<InstanceResult>[] = [
  { name: "imageId", read: (node) => node.imageId, sharedAs: "run" },
  { name: "launchTemplateId", read: (node) => node.launchTemplateId },
  { name: "instanceProfile", read: (node) => node.instanceProfile, sharedAs: "have the profile" },
  { name: "subnetId", read: (node) => node.subnetId, sharedAs: "run in" },
  ...CHECKS.flatMap<Fact<InstanceResult>>(({ facts = [] }) => facts),
];
