import { MINUTE, SECOND } from "../functions/time.js";
import { chronyOutput, ntpdOutput, timesyncdOutput, w32tmOutput } from "./clock-output.js";
import type { SimulatedNode } from "./node.js";

// What the probe's steps print on a simulated node. Tests check that the real scripts use the same format.

type Section = [name: string, text: string, exitCode?: number];
type AgentStatus = { exitCode: number; stdout: string };

function timeOn({ clock }: SimulatedNode): number {
  return Date.now() + (clock.serverAheadMs ?? 0);
}

function epoch(node: SimulatedNode, agoMs: number): string {
  return String(Math.floor((timeOn(node) - agoMs) / SECOND));
}

function minute(node: SimulatedNode, agoMs: number): string {
  return new Date(timeOn(node) - agoMs).toISOString().slice(0, 16);
}

function print(sections: Section[], last: string): string {
  return `${sections.map(([name, text, code = 0]) => `@@ ${name} ${code}\n${text.trimEnd()}\n`).join("")}@@ ${last} 0\n`;
}

function statusSections(node: SimulatedNode, { exitCode, stdout }: AgentStatus): Section[] {
  const { agent, clock } = node;
  const sections: Section[] = [
    ["agent", stdout, exitCode],
    ["now", epoch(node, 0)],
  ];
  if (clock.service !== "none") {
    const output = { chrony: chronyOutput, timesyncd: timesyncdOutput, ntpd: ntpdOutput, w32tm: w32tmOutput };
    sections.push([clock.service, output[clock.service](clock, timeOn(node))]);
  }
  if (clock.source === "ptp") sections.push(["phc", "21000"]);
  if (node.platform === "Windows" && agent.state === "running")
    sections.push(["started", epoch(node, agent.startedAgoMs)]);
  return sections;
}

function isConfigured({ agent }: SimulatedNode): boolean {
  return agent.state === "running" || agent.state === "stopped";
}

function telemetry(node: SimulatedNode): string {
  const { agent, metrics, hostName, region } = node;
  const { config = {}, collects, intervalSeconds } = agent;
  const exporter = [
    "exporter",
    `namespace ${metrics.namespace}`,
    `region ${config.region ?? region}`,
    config.role && `role ${config.role}`,
    config.profile && "profile",
    !config.relayOnly && `polled ${intervalSeconds}`,
    (metrics.keyedBy === "InstanceId" || metrics.keyedBy === "AutoScalingGroupName") && "tagger",
    metrics.keyedBy === "InstanceId" && "instance-id",
  ];
  const otlp = [
    `otlp ${config.region ?? region}`,
    config.role && `otlp-role ${config.role}`,
    config.profile && "profile",
    !config.relayOnly && "otlp-polled",
  ];
  return [
    ...collects,
    "yaml",
    `interval ${intervalSeconds}s`,
    ...(collects.includes("metrics") ? (metrics.overOtlp ? otlp : exporter) : []),
    `host ${hostName}`,
    config.changedAgoMs && `changed ${epoch(node, config.changedAgoMs)}`,
  ]
    .filter(Boolean)
    .join("\n");
}

export function statusOutput(node: SimulatedNode, status: AgentStatus): string {
  if (typeof node.probe === "object" && node.probe.status) return node.probe.status;
  return print(
    [
      ...statusSections(node, status),
      ["booted", epoch(node, node.bootedAgoMs ?? node.launchedAgoMs)],
      ...Object.entries(node.sections ?? {}),
    ],
    "end",
  );
}

export function deliveryOutput(node: SimulatedNode): string {
  if (typeof node.probe === "object") return node.probe.delivery;
  if (!isConfigured(node)) return print([], "done");
  const { logs, logFile, collects } = node.agent;
  const stream = collects.includes("metrics") ? "metrics" : "logs";
  const third = logs && logs.minutes > 2 ? minute(node, logs.latestAgoMs + 2 * MINUTE) : "-";
  const files = {
    shipping: "sent 4\nwatched 0\nmore 0\nfollowed 1",
    stalled: "file 1 - 9000 4000 0 7200 7200 1 /var/log/app/server.log\nsent 7200\nwatched 15\nmore 0",
    quiet: "sent 90000\nwatched 0\nmore 0\nfollowed 1",
  };
  const failures = logs
    ? `${logs.kind} ${logs.minutes} ${minute(node, logs.latestAgoMs)} ${stream} ${third} ${logs.minutes}\n`
    : "";
  const sections: Section[] = [
    ["telemetry", telemetry(node)],
    ["log", `${failures}read 4096 4096 0 ${minute(node, node.agent.startedAgoMs)}`],
  ];
  if (collects.includes("logs"))
    sections.push([
      "files",
      `entries 1 1 0 1 /var/log/app/server.log\nflush 5\n${files[logFile ?? "quiet"]}`,
    ]);
  return print(sections, "done");
}

/** A region's document can be older than the function, and `check` uses whichever is deployed. */
export function firstProbeOutput(node: SimulatedNode, status: AgentStatus): string {
  const { logs, collects, intervalSeconds } = node.agent;
  const delivery: Section[] = [
    ["telemetry", [...collects, `interval ${intervalSeconds}s`].join("\n")],
    ["log", logs ? `${logs.kind} ${logs.minutes} ${minute(node, logs.latestAgoMs)}` : ""],
  ];
  return print([...statusSections(node, status), ...(isConfigured(node) ? delivery : [])], "end");
}
