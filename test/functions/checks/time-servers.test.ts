import { expect, it } from "vitest";
import { matchesServer } from "../../../functions/checks/requirements/server-list.js";
import { judgeTimeServer } from "../../../functions/checks/requirements/time-server.js";
import { readServer } from "../../../functions/probe/clock/server.js";
import { renderCsv } from "../../../functions/report/csv.js";
import { MINUTE } from "../../../functions/time.js";
import { w32tmOutput } from "../../../simulator/clock-output.js";
import { Timeline } from "../../support/timeline.js";
import { World } from "../../support/world.js";

const AMAZON = "169.254.169.123";
const POOL = { clock: { source: "pool" } };
const TIMESYNCD = { clock: { source: "pool", service: "timesyncd" } };
const run = (node, rules, settings) => new World([node], { rules, ...settings }).run({ notify: false });

it.each([
  [{}, [AMAZON], "met", undefined],
  [{ platform: "Windows" }, [AMAZON], "met", undefined],
  [{ clock: { service: "ntpd" } }, ["169.254.0.0/16"], "met", undefined],
  [{ clock: { source: "ptp" } }, [AMAZON, "PHC0"], "met", undefined],
  [TIMESYNCD, ["Time.Example.net."], "met", undefined],
  [TIMESYNCD, ["ntp.example.com"], "missed", "wrong-time-server"],
  [POOL, [AMAZON, "PHC0"], "missed", "wrong-time-server"],
  [{ ...POOL, agent: { state: "stopped" } }, [AMAZON], "missed", "wrong-time-server"],
  [POOL, [AMAZON, "ntp.example.com"], "unknown", "unreadable"],
  [{ clock: { source: "lost" } }, [AMAZON], "unknown", undefined],
  [{ ssm: "ConnectionLost" }, [AMAZON], "unknown", undefined],
  [{ platform: "MacOS" }, [AMAZON], undefined, undefined],
  [POOL, [AMAZON, "phc0"], "missed", "wrong-time-server"],
])("judges %j by the list %j as %s", async (node, timeServers, state, cause) => {
  const [{ rules }] = (await run(node, [{ timeServers }])).instances;
  expect([rules?.state, rules?.cause]).toEqual([state, cause]);
});

it("holds a node to each rule that matches it, and names every miss", async () => {
  const rules = [
    { timeServers: ["192.0.2.0/24"], minVersion: "9" },
    { tags: { Tier: "app" }, timeServers: [AMAZON] },
    { tags: { Tier: "db" }, collect: ["traces"] },
  ];
  const { instances } = await run({ ...POOL, tags: { Tier: "app" } }, rules);
  expect(instances[0].rules.reason).toBe(
    `The agent is older than 9. The clock follows 192.0.2.7, which is not among ${AMAZON}.`,
  );
});

it("judges the server while clocks are not judged", async () => {
  const { instances } = await run(POOL, [{ timeServers: [AMAZON] }], { clock: { enabled: false } });
  expect(instances[0].rules.cause).toBe("wrong-time-server");
});

it("puts the server in the result and in the CSV", async () => {
  const result = await run(TIMESYNCD, []);
  expect(result.instances[0].clock.server).toBe("192.0.2.7 (time.example.net)");
  expect(renderCsv(result).toString()).toMatch(/,timeServer,.*\n.*,192\.0\.2\.7 \(time\.example\.net\),/);
});

it("reports a change of server once, through a loss of the source, and its end", async () => {
  const fleet = await Timeline.of([{}], { events: { enabled: true }, rules: [{ timeServers: [AMAZON] }] });
  const sources = ["pool", "pool", "lost", "pool", "amazon", "amazon"];
  await fleet.told(6, (at) => Object.assign(fleet.nodes[0].clock, { source: sources[at] }));
  const changes = fleet.details
    .filter(({ cause }) => cause === "wrong-time-server")
    .map(({ change }) => change);
  expect(changes).toEqual(["opened", "closed"]);
});

it.each([
  ["time.windows.com,0x9 ", "time.windows.com"],
  ["DC01.corp.example", "DC01.corp.example"],
  ["ntp.corp.example,8", "ntp.corp.example"],
  [`${AMAZON},0x9`, undefined],
])("reads the name in the Windows source %j", (source, name) => {
  const text = w32tmOutput({ source: "amazon", offsetMs: 1 }).replace(/^Source: .*/m, `Quelle: ${source}`);
  expect(readServer("w32tm", text.replaceAll("\n", "\r\n"))).toEqual({ address: AMAZON, name });
});

it.each([
  ["fd00:ec2::123", "fd00:0ec2:0:0::123", true],
  ["fd00::/16", "fd00:ec2::123", true],
  ["10.0.0.1", "10.0.0.10", false],
  ["10.0.0.0/8", "fd00:ec2::123", false],
])("compares %s with the address %s", (entry, address, matches) => {
  expect(matchesServer(entry, { address })).toBe(matches);
});

it("names the Hyper-V host, whatever its reference id", () => {
  const text = "ReferenceId: 0x00000000 (unspecified)\nLast: x\nSource: VM IC Time Synchronization Provider";
  expect(readServer("w32tm", text)).toEqual({ name: "VMTP" });
});

it("does not judge an IPv6 range against a server that shows only its name", () => {
  const stateOf = (timeServers, name) => judgeTimeServer([{ timeServers }], { name }, false).state;
  expect(stateOf(["fd00::/16"], "ntp.example.com")).toBe("unknown");
  expect(stateOf(["fd00::/16"], "PHC0")).toBe("missed");
});

it("says nothing of another server just after a boot", async () => {
  const fleet = await Timeline.of([{}], { events: { enabled: true }, rules: [{ timeServers: [AMAZON] }] });
  const [node] = fleet.nodes;
  await fleet.told(3, (at) => {
    node.bootedAgoMs = (1 + 60 * at) * MINUTE;
    node.clock.source = at ? "amazon" : "pool";
  });
  expect(fleet.details).toEqual([]);
});

it.each([
  ["wrong-time-server", { source: "pool" }, {}, { source: "amazon" }, { state: "stopped" }],
  ["rule-missed", {}, { collects: ["logs"] }, { source: "lost" }, { collects: ["metrics"] }],
])(
  "resolves %s while the other rule cannot be judged",
  async (cause, clock, agent, laterClock, laterAgent) => {
    const rules = [{ timeServers: [AMAZON] }, { collect: ["metrics"] }];
    const fleet = await Timeline.of([{}], { events: { enabled: true }, rules });
    const [node] = fleet.nodes;
    await fleet.told(4, (at) => {
      Object.assign(node.clock, at < 2 ? clock : laterClock);
      Object.assign(node.agent, at < 2 ? agent : laterAgent);
    });
    const changes = fleet.details.filter((event) => event.cause === cause).map(({ change }) => change);
    expect(changes).toEqual(["opened", "closed"]);
  },
);
