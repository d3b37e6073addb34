import { expect, it } from "vitest";
import { MINUTE } from "../../../functions/time.js";
import { World } from "../../support/world.js";

const deployEnds = (world, id) => world.run({ source: "aws.cloudformation", id });

it("leaves repairs to the schedule", async () => {
  const world = new World([{ agent: { state: "stopped" } }], { repair: { enabled: true } });
  for (const id of ["create", "update"])
    expect((await deployEnds(world, id)).instances[0].repair).toBeUndefined();
  expect(world.mails).toHaveLength(1);
  await world.tick();
  expect(world.result.instances[0].repair).toMatchObject({ outcome: "started" });
});

it("does not confirm a pending fault from a deploy that ends a minute after a run", async () => {
  const world = new World([{}]);
  await world.tick();
  world.nodes[0].ssm = "ConnectionLost";
  expect(await world.tick()).toEqual([]);
  world.now -= 59 * MINUTE;
  await deployEnds(world, "update");
  expect(world.mails).toHaveLength(1);
  world.now += 59 * MINUTE;
  expect(await world.tick()).toHaveLength(1);
});

const sourceArn = "arn:aws:ses:us-west-2:999999999999:identity/example.com";

it.each([
  [{ region: "us-east-1", configurationSet: "ops" }, "us-east-1", { ConfigurationSetName: "ops" }],
  [{ sourceArn }, "us-west-2", { SourceArn: sourceArn }],
])("mails with %j", async (ses, region, input) => {
  const world = new World([{}], { ses });
  world.account.mailing.configurationSets.ops = {};
  await world.run();
  expect(world.callsTo("ses:SendEmail")).toMatchObject([{ region, input }]);
});
