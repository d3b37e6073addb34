import { describeServer, type TimeServer } from "../../probe/clock/server.js";
import type { Rule, RulesResult } from "./schema.js";
import { isHostName, matchesServer } from "./server-list.js";

function unreadable(reason: string): RulesResult {
  return { state: "unknown", cause: "unreadable", reason };
}

/**
 * Undefined when none of the rules lists time servers. `isExplained`: a missing server is no finding of its own,
 * because the clock check reports it, or the platform never shows one.
 */
export function judgeTimeServer(
  rules: Rule[],
  server: TimeServer | undefined,
  isExplained: boolean,
): RulesResult | undefined {
  const lists = rules.flatMap(({ timeServers }) => (timeServers ? [timeServers] : []));
  if (!lists.length) return undefined;
  if (!server) {
    const reason = "A rule applies, but the node names no time server.";
    return isExplained ? { state: "unknown", reason } : unreadable(reason);
  }
  const follows = `The clock follows ${describeServer(server)}`;
  const unmatched = lists.filter((list) => !list.some((entry) => matchesServer(entry, server)));
  // A name is not looked up, as the watchdog cannot see the node's private DNS.
  const missed = unmatched.find((list) => server.name !== undefined || !list.some(isHostName));
  if (missed) {
    const reason = `${follows}, which is not among ${missed.join(", ")}.`;
    return { state: "missed", cause: "wrong-time-server", reason };
  }
  if (unmatched.length)
    return unreadable(
      `${follows}. Its time service gives no name to compare, so list the server's address in the rule.`,
    );
  return { state: "met", reason: `${follows}, as its rules require.` };
}
