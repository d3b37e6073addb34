import * as z from "zod";
import { anyNamespace } from "../../model/names.js";
import { closedObject } from "../../validation.js";
import { agentSchema } from "../agent/schema.js";

const delivery = closedObject({
  enabled: z
    .boolean()
    .default(true)
    .describe("Whether to look for running agents that deliver nothing, and to read Container Insights."),
  namespaces: z
    .array(anyNamespace)
    .max(20)
    .default(["CWAgent"])
    .describe(
      "An agent's own configuration says where it publishes. These are the fallback where the probe cannot say: with no probe, or for an agent in a container. Name only namespaces that nothing else writes to. Case matters.",
    ),
  silentAfterMinutes: z.int().min(10).max(1440).default(30).describe("How long without data is silence."),
})
  .prefault({})
  .describe("The search for running agents that deliver nothing.");

/** It refines the agent's verdict, and has no field of its own. */
export const deliverySchema = { ...agentSchema, settings: { delivery } } as const;
