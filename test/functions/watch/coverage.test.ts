import { describe, expect, it } from "vitest";
import { DAY, MINUTE, SECOND } from "../../../functions/time.js";
import { simulatedNode } from "../../../simulator/node.js";
import { LONG } from "../../support/long.js";
import { Company } from "../../support/organization.js";
import { asked, passes, startPass, stopSince, WATCH, watched } from "../../support/watch.js";
import { failing, healthy } from "../../support/world.js";

const watchedIds = (fleet) => Object.keys(Object.values(fleet.history.places)[0].watch.nodes);
const PROD = { tags: { Env: "prod" } };
const ONLY_PROD = { watch: { enabled: true, tags: { Env: "prod" } } };

describe("watch.tags", () => {
  it("reads the series of the selected nodes only, and leaves the others to the full runs", async () => {
    const fleet = await watched([PROD, {}, {}], ONLY_PROD);
    expect(fleet.mails[0].text).toContain(
      "The watch covers 1 node. Left to the full runs: 2 left out by watch.tags.",
    );
    expect(await passes(fleet, 1, () => fleet.nodes.map((node) => stopSince(node, 6)))).toEqual(["0 1 new"]);
    expect(fleet.callsTo("cloudwatch:GetMetricData")[0].input.MetricDataQueries).toHaveLength(1);
    expect(new Set(asked(fleet))).toEqual(new Set([fleet.nodes[0].id]));
    expect(await fleet.told()).toEqual([expect.stringContaining("(2 new)")]);
  });

  it("drops nodes that it no longer selects, also broken and stopped ones", async () => {
    const fleet = await watched([PROD, {}, {}, {}]);
    stopSince(fleet.nodes[1], 60);
    fleet.nodes[2].state = "stopped";
    Object.assign(fleet.settings, ONLY_PROD);
    await fleet.next();
    expect(watchedIds(fleet)).toEqual([fleet.nodes[0].id]);
  });

  it("sends no command to a node whose tag has just been removed", async () => {
    const fleet = await watched([PROD], ONLY_PROD);
    fleet.nodes[0].tags = {};
    expect(await passes(fleet, 1, () => stopSince(fleet.nodes[0], 6))).toEqual([]);
    expect([asked(fleet), watchedIds(fleet)]).toEqual([[], []]);
  });

  it("warns of a filter that matches nothing, or nearly matches", async () => {
    const { result } = await watched([{ tags: { Env: "Prod" } }], ONLY_PROD);
    expect(result.filters.warnings.join()).toMatch(/watch\.tags "Env=prod".*Env=Prod/);
    const { mails } = await watched([{}], ONLY_PROD);
    expect(mails[0].text).toMatch(/watch\.tags .*Env=prod.* matches no node/);
  });
});

it("drops the series of replaced nodes, though EC2 cannot be listed", async () => {
  const fleet = await watched(healthy(2));
  fleet.fault = failing("denied", "ec2:DescribeInstances");
  for (let day = 1; day <= 5; day++) {
    fleet.nodes.splice(0, 2, simulatedNode(2 * day), simulatedNode(2 * day + 1));
    await fleet.next();
    await passes(fleet, 1);
    fleet.now += DAY;
  }
  // Today's nodes, and yesterday's.
  expect(watchedIds(fleet)).toHaveLength(4);
});

it.runIf(LONG)("reports the stops of an organisation at once, though one of its regions hangs", async () => {
  const regions = ["eu-west-1", "us-east-1"];
  const members = Array.from({ length: 120 }, () => ({ nodes: regions.map((region) => ({ region })) }));
  const company = new Company(members, { ...WATCH, regions, events: { enabled: true } });
  await company.tick();
  company.simulator.conditions.deadRegions = ["us-east-1"];
  for (const { nodes } of company.members) stopSince(nodes[0], 4);
  const tookMs = await company.during(() => startPass(company).then(() => Date.now() - company.now));
  expect(company.account.busEvents).toHaveLength(120);
  expect(tookMs).toBeLessThan(MINUTE + 10 * SECOND);
});
