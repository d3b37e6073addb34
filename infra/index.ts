// The package's whole public API. Everything exported here must stay backward compatible.

export type { WatchdogResult } from "../functions/checks/result.js";
export type { WatchdogEvent } from "../functions/event.js";
export { AgentWatchdog } from "./construct/agent-watchdog.js";
export type { AgentWatchdogProps } from "./props/props.js";
export type { ProbeStackOptions } from "./props/resource-props.js";
