import { SECOND } from "../time.js";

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
/** A stale /etc/ld.so.preload makes every program say this, and an older document passes it on. */
const LOADER_NOISE = /^ERROR: ld\.so: /;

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
      if (!LOADER_NOISE.test(line)) open?.lines.push(line);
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

export function linesOf(probe: Probe, name: string): string[] | undefined {
  const section = probe.sections.get(name);
  return section?.status === 0 ? section.text.split("\n").map((line) => line.trim()) : undefined;
}

/** A time by the node's own clock, in milliseconds. */
export function epochOf(probe: Probe, name: string): number | undefined {
  const seconds = linesOf(probe, name)?.[0] ?? "";
  return /^\d{9,11}$/.test(seconds) ? Number(seconds) * SECOND : undefined;
}

/** Lines of a word, and perhaps a value after it. */
export function factsIn(lines: string[]): ReadonlyMap<string, string> {
  return new Map(lines.map((line) => [line.replace(/ .*/, ""), line.replace(/^\S* ?/, "")]));
}
