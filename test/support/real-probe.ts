import { expect } from "vitest";
import { runProbe } from "./fake-host.js";
import { judgeCase, NODE_HOST } from "./host-cases.js";

export const logTime = (minutesAgo) => `$AGO(${minutesAgo})`;

/** The real delivery script on a folder of files, and the real handler on what it printed. */
export function judgeHost(shell, entry) {
  return judgeCase(entry, async (host, at) => {
    const { stdout, bytes, stderr } = await runProbe(shell, {
      script: "delivery.sh",
      source: entry.source,
      ...host,
      tools: { uname: `echo ${NODE_HOST}`, ...host.tools },
      at,
    });
    expect([stdout.endsWith("@@ done 0\n"), stderr], stdout).toEqual([true, ""]);
    expect(bytes).toBeLessThanOrEqual(2500);
    // The released function takes `followed` to mean that no line waits.
    if (!entry.source) expect(stdout).not.toMatch(/^(stalled|unread) | flood |^file .*^followed /ms);
    return stdout;
  });
}

/** Moves every absolute path of a case below the folder that stands in for the node. */
export function relocate({ files, later, before, source: _, ...host }) {
  const inAgentHome = (text) => text.replaceAll("/opt/aws/amazon-cloudwatch-agent/", "/agent/");
  const moved = Object.entries(files).map(([path, content]) => {
    const text = inAgentHome(content.text ?? content)
      .replace(/\{\{T-(\d+)\}\}/g, (_, minutes) => logTime(Number(minutes)))
      .replace(/(= "|^)\//gm, "$1$$ROOT/");
    return [
      inAgentHome(path).replace("/state/", "/state/$$STATE_ROOT"),
      { text, ageMinutes: content.ageMinutes },
    ];
  });
  return {
    ...host,
    files: Object.fromEntries(moved),
    later: later && relocate(later),
    before: before && relocate(before),
  };
}
