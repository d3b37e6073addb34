import * as z from "zod";
import { closedObject } from "../validation.js";
import { matching, ownNamespace } from "./names.js";

export const metrics = closedObject({
  namespace: ownNamespace.default("AgentWatchdog").describe("Where the watchdog publishes."),
  perInstance: z
    .enum(["all", "problems", "none"])
    .default("all")
    .describe("Which nodes get series of their own. Each series is billed."),
  clockNamespace: ownNamespace
    .optional()
    .describe("The namespace of ClockErrorBound. Default: the same as `namespace`."),
  clockDimension: matching(/^[\w.-]{1,255}$/, "a dimension name of letters, digits and . - _")
    .default("InstanceId")
    .describe("The dimension name of ClockErrorBound."),
})
  .prefault({})
  .describe("What the watchdog publishes.");

export type MetricSettings = z.output<typeof metrics>;
