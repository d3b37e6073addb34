import * as z from "zod";
import { anyNamespace } from "../../settings/names.js";
import { closedObject } from "../../validation.js";
import { agentSchema } from "../agent/schema.js";

const delivery = closedObject({
  enabled: z.boolean().default(true).describe("Whether to look for running agents that deliver nothing."),
  namespaces: z
    .array(anyNamespace)
    .max(20)
    .default(["CWAgent"])
    .describe(
      "Where to look when the probe cannot read an agent's own configuration: no probe, or an agent in a container.",
    ),
  silentAfterMinutes: z.int().min(10).max(1440).default(30).describe("How long without data is silence."),
}).prefault({});

/** It refines the agent's verdict, and has no field of its own. */
export const deliverySchema = { ...agentSchema, settings: { delivery } } as const;
