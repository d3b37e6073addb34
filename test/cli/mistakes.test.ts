import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parseTags } from "../../cli/selection.js";
import { TOPIC_ARN } from "../../simulator/account.js";
import { cli, deployed, scratch } from "../support/cli.js";
import { command } from "../support/command.js";
import { failing, World } from "../support/world.js";

it("check with no settings file sends nothing that the deployment would not", async () => {
  const world = deployed([{}, { tags: { Env: "vault" } }], { excludeTags: { Env: "vault" }, readOnly: true });
  const { stderr } = await command(world, "check");
  const sent = world.simulator.calls.filter(({ operation }) => operation === "ssm:SendCommand");
  expect(sent.map(({ input }) => [input.DocumentName, input.InstanceIds])).toEqual([
    [expect.stringContaining("Probe"), [world.nodes[0].id]],
  ]);
  expect(stderr).toContain("Kept from the deployed AgentWatchdog: excludeTags, readOnly.");
});

const askedIn = (world) => [
  ...new Set(world.callsTo("ssm:SendCommand").flatMap(({ input }) => input.InstanceIds)),
];

it.each([
  [{ excludeTags: { Env: "vault" } }, {}, "", [0, 2]],
  [{ excludeTags: { Env: "vault" } }, { excludeTags: { Env: "lab" } }, "", [0]],
  [{ includeTags: { Env: ["prod", "lab"] } }, { includeTags: { Env: ["prod", "vault"] } }, "", [0]],
  [{ excludeTags: { Env: "vault" } }, {}, " --region us-east-1", [0, 2]],
  [{ excludeTags: { Env: "vault" } }, {}, " --ignore-deployed", [0, 1, 2]],
])("with %j deployed, check with %j%s sends commands only to %j", async (theirs, ours, flags, asked) => {
  const region = flags.includes("us-east-1") ? "us-east-1" : "eu-west-1";
  const world = deployed(
    ["prod", "vault", "lab"].map((Env) => ({ region, tags: { Env } })),
    theirs,
  );
  writeFileSync(join(scratch, "ours.json"), JSON.stringify(ours));
  await command(world, `check --config ours.json${flags}`);
  expect(askedIn(world).sort()).toEqual(asked.map((at) => world.nodes[at].id).sort());
});

it("check sends nothing while the deployment's settings fail to load", async () => {
  const world = deployed([{}]);
  world.fault = failing("server-error", "lambda:GetFunctionConfiguration");
  const { code, stderr } = await command(world, "check");
  expect([code, askedIn(world), stderr]).toEqual([2, [], expect.stringContaining("--ignore-deployed")]);
});

it.each([
  ["slack", "https://hooks.slack.com/triggers/T0KEN", "Workflow Builder"],
  ["slack", "https://team.slack.com/archives/T0KEN", "a link to a page or a channel"],
  ["teams", "https://teams.microsoft.com/l/channel/T0KEN", "a link to a page or a channel"],
  ["teams", "https://a.webhook.office.com/webhookb2/T0KEN", "retired"],
  ["teams", "https://hooks.slack.com/services/T0KEN", "an address of Slack"],
])("the doctor finds that %s cannot take %s", async (service, address, words) => {
  const world = deployed([{}], { routes: [{ name: "a", [service]: { secret: "hook" } }] });
  world.account.secrets.set("hook", address);
  const { stdout } = await command(world, "doctor");
  expect(stdout).toMatch(new RegExp(`problem +secrets: .*${words}`));
  expect(stdout).not.toContain("T0KEN");
});

it.each([
  [{}, "problem", "Not subscribed: b@example.com."],
  [{ sns: { topicArn: TOPIC_ARN } }, "ok", "1 subscription confirmed"],
])(
  "the doctor names recipients that only the stack's own topic should have (%#)",
  async (settings, status, words) => {
    const world = deployed([{}], { to: ["Ann <A@example.com>", "b@example.com"], ...settings });
    world.account.subscriptions = [{ endpoint: "a@example.com", confirmed: true }];
    const { checks } = JSON.parse((await command(world, "doctor --json")).stdout);
    expect(checks.find(({ check }) => check === "topic")).toMatchObject({
      status,
      detail: expect.stringContaining(words),
    });
  },
);

it.each([
  ["check", {}],
  ["doctor", { AWS_ENDPOINT_URL: "https://127.0.0.1:9" }],
  ["check --profile role", {}],
])("%s names the proxy as the cause of a 407", async (args, env) => {
  const proxy = createServer((_, answer) => answer.writeHead(407).end("<html>Log in<br></html>")).on(
    "connect",
    (_, socket) => socket.end("HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n"),
  );
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  const address = `127.0.0.1:${proxy.address().port}`;
  const AWS_CONFIG_FILE = join(scratch, "proxied");
  writeFileSync(
    AWS_CONFIG_FILE,
    "[profile role]\nrole_arn=arn:aws:iam::123456789012:role/x\nsource_profile=keys\n[profile keys]\naws_access_key_id=a\naws_secret_access_key=b\n",
  );
  const ran = await cli(new World([]), args, {
    HTTP_PROXY: address,
    HTTPS_PROXY: address,
    AWS_CONFIG_FILE,
    ...env,
  });
  proxy.close();
  expect([ran.code, ran.stderr]).toEqual([2, expect.stringContaining("The proxy wants a login")]);
});

it("reads --tag in the AWS CLI's forms, and refuses its other filters", () => {
  for (const text of ["Name=tag:Env,Values=a,b", "Key=tag:Env,Values=a,b", "Key=Env,Value=a,b"])
    expect(parseTags([text])).toEqual(parseTags(["Env=a,b"]));
  expect(parseTags(["Name=tag-key,Values=Env"])).toEqual({ Env: ["*"] });
  expect(parseTags(["Name=web"])).toEqual({ Name: ["web"] });
  expect(() => parseTags(["Name=instance-type,Values=t3.micro"])).toThrow("names no tag");
});

it.each(["check", "explain"])(
  "%s applies the exclusions of a stack in another region when it may not list documents",
  async (name) => {
    const world = deployed([{ region: "us-east-1", tags: { Env: "vault" } }], {
      excludeTags: { Env: "vault" },
    });
    world.fault = failing("denied", "ssm:ListDocuments");
    const node = name === "explain" ? ` ${world.nodes[0].id}` : "";
    const { stderr } = await command(world, `${name}${node} --region us-east-1`);
    expect([askedIn(world), stderr]).toEqual([[], expect.stringContaining("the deployed AgentWatchdog")]);
  },
);

it("check stops when its own region's stack fails to load, even if the wider search finds one", async () => {
  const world = deployed([{}]);
  const fail = failing("server-error", "cloudformation:DescribeStacks");
  world.fault = (call) => (world.callsTo("ec2:DescribeRegions").length ? undefined : fail(call));
  const { code, stderr } = await command(world, "check");
  expect([code, askedIn(world), stderr]).toEqual([2, [], expect.stringContaining("--ignore-deployed")]);
});

it("check --ignore-deployed reads no stack", async () => {
  const world = deployed([{}]);
  await command(world, "check --ignore-deployed");
  expect(world.callsTo("cloudformation:DescribeStacks")).toEqual([]);
});
