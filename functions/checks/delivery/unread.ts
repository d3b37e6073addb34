import type { Probe } from "../../probe/sections.js";
import { timedOut } from "../../probe/sections.js";

/** The shell's statuses for a program that is missing, or cannot be run. */
const NO_TOOL = [126, 127];

/** Why a section of the delivery step says nothing. `subject` is what it should have read. */
export function whyUnread(probe: Probe, name: string, subject: string): string {
  const section = probe.sections.get(name);
  if (!section) return `the probe's delivery step ended without reading ${subject}`;
  if (timedOut(section)) return `the probe could not finish reading ${subject} in time`;
  return NO_TOOL.includes(section.status)
    ? `the node lacks a tool that the probe needs to read ${subject}, such as awk or stat`
    : `the probe could not read ${subject}`;
}
