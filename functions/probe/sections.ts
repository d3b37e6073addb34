import { SECOND } from "../time.js";
import { isLoaderNoise } from "./older-formats.js";

// Splits the probe's output into its sections. infra/probe/FORMAT.md describes the format.

export interface Section {
  status: number;
  text: string;
}

export interface Probe {
  /** Whole sections only. */
  sections: ReadonlyMap<string, Section>;
  /** False when the first step's output was cut short. */
  ended: boolean;
}

const NEXT_STEP = "next-step";
/** The shell's statuses for a program that is missing, or cannot be run. */
const NO_TOOL = [126, 127];

/** The outputs of the probe's steps, in any order, as one text. */
export function joinSteps(outputs: string[]): string {
  return outputs.join(`\n@@ ${NEXT_STEP}\n`);
}

/** A section is whole once another follows it in the same step. */
export function parseProbe(output: string): Probe {
  const sections = new Map<string, Section>();
  let ended = false;
  let open: { name: string; status: number; lines: string[] } | undefined;
  for (const line of output.split(/\r*\n/)) {
    const [, name, status] = /^\uFEFF?@@ ([\w-]+)(?: (-?\d+))?\s*$/.exec(line) ?? [];
    if (!name) {
      if (!isLoaderNoise(line)) open?.lines.push(line);
      continue;
    }
    if (open && name !== NEXT_STEP && !sections.has(open.name))
      sections.set(open.name, { status: open.status, text: open.lines.join("\n") });
    ended ||= name === "end";
    open = { name, status: Number(status), lines: [] };
  }
  return { sections, ended };
}

/** The statuses that GNU timeout, BusyBox and Perl's alarm leave behind. */
export function timedOut({ status }: Section): boolean {
  return [124, 137, 142, 143].includes(status);
}

/** Why a section gave no facts. */
export type Gap = "absent" | "timed-out" | "no-tool" | "failed";

export function gapOf(probe: Probe, name: string): Gap {
  const section = probe.sections.get(name);
  if (!section) return "absent";
  if (timedOut(section)) return "timed-out";
  return NO_TOOL.includes(section.status) ? "no-tool" : "failed";
}

/** Undefined unless the section's command succeeded. */
export function linesOf(probe: Probe, name: string): string[] | undefined {
  const section = probe.sections.get(name);
  return section?.status === 0 ? section.text.split("\n").map((line) => line.trim()) : undefined;
}

/** A time by the node's own clock, in milliseconds. */
export function epochOf(probe: Probe, name: string): number | undefined {
  const seconds = linesOf(probe, name)?.[0] ?? "";
  return /^\d{9,11}$/.test(seconds) ? Number(seconds) * SECOND : undefined;
}

/** An age that the probe printed in seconds. Infinite where it printed `-`, for "never". */
export function ageIn(seconds = ""): number {
  return /^-?\d+$/.test(seconds) ? Number(seconds) * SECOND : Number.POSITIVE_INFINITY;
}

/** Reads lines that hold a word, and perhaps a value after it. */
export function valuesIn(lines: string[]): ReadonlyMap<string, string> {
  return new Map(lines.map((line) => [line.replace(/ .*/, ""), line.replace(/^\S* ?/, "")]));
}
