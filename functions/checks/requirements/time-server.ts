import { describeServer, type TimeServer } from "../../probe/clock/server.js";
import type { Rule, RulesResult } from "./schema.js";
import { isHostName, isIpv6Range, matchesServer } from "./server-list.js";

function unreadable(reason: string): RulesResult {
  return { state: "unknown", cause: "unreadable", reason };
}

/** A name is not looked up, as the watchdog cannot see the node's private DNS. */
function canCompare(entry: string, { address, name }: TimeServer): boolean {
  if (isHostName(entry)) return name !== undefined;
  // Windows shows no address for a server that it reaches over IPv6.
  return !isIpv6Range(entry) || address !== undefined || !isHostName(name ?? "");
}

/** Undefined when none of the rules lists time servers. */
export function judgeTimeServer(
  rules: Rule[],
  server: TimeServer | undefined,
  hasClockFinding: boolean,
): RulesResult | undefined {
  const lists = rules.flatMap(({ timeServers }) => (timeServers ? [timeServers] : []));
  if (!lists.length) return undefined;
  if (!server) {
    const reason = "A rule lists time servers, but the node's time service does not show its server.";
    return hasClockFinding ? { state: "unknown", reason } : unreadable(reason);
  }
  const follows = `The clock follows ${describeServer(server)}`;
  const unmatched = lists.filter((list) => !list.some((entry) => matchesServer(entry, server)));
  const missed = unmatched.find((list) => list.every((entry) => canCompare(entry, server)));
  if (missed) {
    const reason = `${follows}, which is not among ${missed.join(", ")}.`;
    return { state: "missed", cause: "wrong-time-server", reason };
  }
  if (unmatched.length)
    return unreadable(
      `${follows}. The rule may list that server in another form, which the node does not show. If it is allowed, add it to the rule as written here.`,
    );
  return { state: "met", reason: `${follows}, as its rules require.` };
}
