import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { inspect } from "node:util";
import { Logger } from "@aws-lambda-powertools/logger";
import { afterAll, afterEach, beforeAll, expect, it, vi } from "vitest";
import { Connections } from "../../../functions/aws/clients.js";
import { Webhooks } from "../../../functions/destinations/webhooks.js";
import { createHandler } from "../../../functions/handler.js";
import { parseSettings } from "../../../functions/settings/schema.js";
import { Deadline, MINUTE } from "../../../functions/time.js";
import { lambdaContext } from "../../../simulator/account.js";
import { deployedEnvironment } from "../../../simulator/deployment.js";
import { inProcess } from "../../../simulator/in-process.js";
import { ACCOUNT, HOME_REGION } from "../../../simulator/node.js";
import { Simulator } from "../../../simulator/simulator.js";

// Node's own fetch, against a loopback server.

const PATH = "/hook/T0KEN?sp=%2Ftriggers%2Fmanual%2Frun&sig=T0KEN-_";
const requests = [];
let answer;
let address;
const server = createServer(async (request, response) => {
  requests.push({ url: request.url, headers: request.headers, body: await text(request) });
  answer(response);
});
beforeAll(async () => {
  await once(server.listen(0, "127.0.0.1"), "listening");
  address = `http://127.0.0.1:${server.address().port}${PATH}`;
});
afterEach(() => {
  requests.length = 0;
  vi.restoreAllMocks();
});
afterAll(() => server.close().closeAllConnections());

/** Runs the handler, checks that none of its output contains the address, and returns its error. */
async function run(secret) {
  const logs = ["info", "warn", "error"].map((level) => vi.spyOn(Logger.prototype, level));
  const simulator = new Simulator([]);
  const { account } = simulator;
  account.secrets.set("chat", secret);
  const handler = createHandler(deployedEnvironment({ teams: { secret: "chat" } }), {
    ...inProcess(simulator),
    fetch,
  });
  const event = { source: "aws.events", "detail-type": "Scheduled Event", id: "1", detail: {} };
  const outcome = await handler(event, lambdaContext(MINUTE)).catch((error) => error);
  const traces = [
    outcome,
    logs.map(({ mock }) => mock.calls),
    account.mails,
    [...account.objects.values()].map(String),
  ];
  expect(account.objects.has("history.json")).toBe(true);
  expect(inspect(traces, { depth: null, maxStringLength: null })).not.toMatch(/T0KEN|127\.0\.0\.1/);
  return outcome.message;
}

it.each([
  ["alone", () => `${address}\n`],
  ["in quotes", () => JSON.stringify(address)],
  ["among pairs", () => JSON.stringify({ channel: "ops", url: address })],
])("posts to an address that is stored %s, byte for byte and with no authorization", async (_, secret) => {
  answer = (response) => response.writeHead(202).end();
  expect(await run(secret())).toBeUndefined();
  expect(requests).toMatchObject([{ url: PATH, headers: { "content-type": "application/json" } }]);
  expect(requests[0].headers).not.toHaveProperty("authorization");
  expect(JSON.parse(requests[0].body).attachments[0].content.type).toBe("AdaptiveCard");
});

it.each([302, 307, 401])(
  "follows no redirect, and quotes no answer that echoes the address: %i",
  async (status) => {
    answer = (response) => response.writeHead(status, { location: `${address}2` }).end(`See ${address}`);
    expect(await run(address)).toContain(`answered HTTP ${status}`);
    expect(requests).toHaveLength(1);
  },
);

const failure = (code) => JSON.stringify({ error: { code, message: "See T0KEN" } });
it.each([
  [400, failure("WorkflowTriggerIsNotEnabled"), /400 WorkflowTriggerIsNotEnabled. The workflow is off/],
  [401, failure("DirectApiAuthorizationRequired"), /DirectApiAuthorizationRequired. Let "Anyone"/],
  [401, failure("T0KEN"), /HTTP 401. The address is cut short/],
  [400, "invalid_blocks", /400 invalid_blocks. It refused the message/],
  [410, "channel_is_archived", /Restore the channel/],
  [200, "Webhook message delivery failed with error: HTTP error 413 with ContextId", /a failure: HTTP 413/],
  [200, '{"ok":false,"error":"invalid_auth"}', /a failure: HTTP 200 invalid_auth/],
  [200, "<!DOCTYPE html><p>Sign in", /a web page/],
])("treats %i %s as a refusal, and says why", async (status, body, words) => {
  answer = (response) => response.writeHead(status).end(body);
  expect(await run(address)).toMatch(words);
  expect(requests).toHaveLength(1);
});

it("tries again after a reset connection", async () => {
  answer = (response) => (requests.length === 1 ? response.destroy() : response.end("ok"));
  expect(await run(address)).toBeUndefined();
  expect(requests).toHaveLength(2);
});

it.each([
  ["must hold one", () => `{"url": "${address}"`],
  ["must hold one", () => JSON.stringify({ a: address, b: address })],
  ["must hold one", () => address.replace("http://", "")],
  ["user name", () => address.replace("//", "//me:T0KEN@")],
  ["backslashes", () => address.replace(/[?=&]/g, "\\$&")],
])("refuses a malformed secret: %s", async (message, secret) => {
  expect(await run(secret())).toContain(message);
  expect(requests).toEqual([]);
});

it.each([
  ["http://chat.invalid/T0KEN", "must start with https"],
  ["https://a.logic.azure.com/T0KEN", "an address of Teams"],
])("posts nothing for Slack to %s", async (secret, message) => {
  const simulator = new Simulator([]);
  simulator.account.secrets.set("chat", secret);
  const post = vi.fn();
  const webhooks = new Webhooks(
    new Connections(ACCOUNT, 20, { ...inProcess(simulator), fetch: post }),
    HOME_REGION,
  );
  await expect(webhooks.post("Slack", "chat", {}, Deadline.in(MINUTE))).rejects.toThrow(message);
  expect(post).not.toHaveBeenCalled();
});

const MISPLACED = "https://hooks.slack.com/services/T0/B0/T0KEN";
it.each([
  { slack: MISPLACED },
  { slack: { url: MISPLACED } },
  { slack: { secret: MISPLACED } },
  { slack: { secret: MISPLACED.replace("https://", "") } },
  { teams: { secret: "a.logic.azure.com:443/T0KEN?sig=T0KEN" } },
  { routes: [{ name: "a", to: MISPLACED }] },
  { events: { bus: MISPLACED } },
  ...["T00000000/B00000000/T0KEN".padEnd(44, "x"), "xoxb-1-T0KEN", "a.webhook.office.com/T0KEN"].flatMap(
    (secret) => [
      { slack: { secret } },
      { routes: [{ name: "a", teams: { secret: `/services/${secret}` } }] },
      { to: secret },
    ],
  ),
])("refuses an address in the settings without repeating it: %j", (settings) => {
  expect(() => parseSettings(settings)).toThrow(/^Invalid settings(?!.*T0KEN)/is);
});

it.each(["TEAM/BACKEND/slack", "xoxb-token", "watchdog/webhookb2"])("accepts %s as a name", (secret) => {
  expect(parseSettings({ slack: { secret } }).slack).toEqual({ secret });
});

it("hides a name that may be the end of an address", async () => {
  const webhooks = new Webhooks(new Connections(ACCOUNT, 20, inProcess(new Simulator([]))), HOME_REGION);
  const posted = webhooks.post("Slack", "abcT0KEN".padEnd(24, "x"), {}, Deadline.in(MINUTE));
  await expect(posted).rejects.toThrow(/^The secret abc… could not be read(?!.*T0KEN)/);
});
