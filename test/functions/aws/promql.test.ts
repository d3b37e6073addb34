import { Readable } from "node:stream";
import { afterEach, describe, expect, it, vi } from "vitest";
import { Connections } from "../../../functions/aws/clients.js";
import { queryRange } from "../../../functions/aws/promql.js";
import { DAY, Deadline, MINUTE } from "../../../functions/time.js";
import { inProcess } from "../../../simulator/in-process.js";
import { ACCOUNT, HOME_REGION, simulatedNode } from "../../../simulator/node.js";
import { serve } from "../../../simulator/server.js";
import { Simulator } from "../../../simulator/simulator.js";

const credentials = { accessKeyId: "hub", secretAccessKey: "simulated" };
const endpoint = "http://127.0.0.1:1/gate";
const ALL = 'count_over_time({"system.memory.utilization"}[60s])';
const senders = (amount) =>
  new Simulator(Array.from({ length: amount }, (_, n) => simulatedNode(n, { metrics: { overOtlp: true } })));

function ask(connections, { query = ALL, region = HOME_REGION, lengthMs = 2 * MINUTE } = {}) {
  const to = Math.floor(Date.now() / 1000) * 1000;
  const span = { from: to - lengthMs, to, periodMs: MINUTE };
  return queryRange(connections.in(region), Deadline.in(MINUTE), query, span);
}

/** Its handler opens no socket. */
function answering(statusCode, text, requests = []) {
  const handle = async (request) => {
    requests.push(request);
    return { response: { statusCode, headers: {}, body: Readable.from([Buffer.from(text)]) } };
  };
  return new Connections(ACCOUNT, 20, { credentials, endpoint, requestHandler: { handle } });
}

const success = (result) => JSON.stringify({ status: "success", data: { resultType: "matrix", result } });

it.each(["eu-west-1", "cn-north-1"])("signs a form for %s, with a member's credentials", async (region) => {
  const requests = [];
  const member = answering(200, success([]), requests).as("210987654321", {
    ...credentials,
    accessKeyId: "member",
  });
  expect(await ask(member, { region })).toEqual({ series: [] });
  const [{ headers, body, ...request }] = requests;
  expect(request).toMatchObject({ method: "POST", port: 1, path: "/gate/api/v1/query_range" });
  expect(headers.authorization).toMatch(new RegExp(`Credential=member/\\d+/${region}/monitoring/.*;host;`));
  expect(headers["content-length"]).toBe(String(body.length));
  expect(headers["x-amz-target"]).toBeUndefined();
  expect(new URLSearchParams(body).get("query")).toBe(ALL);
});

it("reads the simulator over a socket", async () => {
  const server = await serve(senders(1));
  const connections = new Connections(ACCOUNT, 20, { credentials, endpoint: server.env.AWS_ENDPOINT_URL });
  try {
    const { series } = await ask(connections);
    expect(series.map(({ labels }) => labels.state)).toEqual(["used", "free", "cached"]);
  } finally {
    connections.close();
    await server.close();
  }
});

it("does not trust a reply of 500 series, even without a warning", async () => {
  const full = success(Array(500).fill({ metric: {}, values: [[60, "1"]] }));
  expect((await ask(answering(200, full))).warning).toBe("500 series");
});

it.each([
  [404, "<UnknownOperationException/>"],
  [400, "<ErrorResponse><Error><Code>MissingAction</Code></Error></ErrorResponse>"],
])("treats %i %s as a region without PromQL", async (status, text) => {
  expect(await ask(answering(status, text))).toBeUndefined();
});

it.each([
  [200, "<html>Sign in to the proxy</html>", "refused"],
  [200, '{"status":"error","errorType":"execution"}', "refused"],
  [403, '{"Message":"not authorized"}', "denied"],
  [403, "<Error><Code>ExpiredToken</Code></Error>", "credentials"],
])("fails on %i %s", async (status, text, kind) => {
  await expect(ask(answering(status, text))).rejects.toMatchObject({ kind });
});

// AWS does not document these replies, so they are plausible forms.
it.each([
  [403, '{"Message":"User is not authorized to perform: kms:Decrypt"}'],
  [400, '{"__type":"com.amazonaws.cloudwatch#KmsAccessDeniedException"}'],
  [403, "<Error><Code>AccessDenied</Code><Message>No access to the KMS key</Message></Error>"],
  [400, '{"status":"error","errorType":"execution","error":"Unable to decrypt the dataset"}'],
  [404, '{"__type":"KmsKeyNotFoundException"}'],
  [403, JSON.stringify({ Message: `${"x".repeat(500)} kms:Decrypt` })],
])("names the dataset's key policy for reply %#, a %i about the key", async (status, text) => {
  const { message, operation } = await ask(answering(status, text)).catch((error) => error);
  expect(message).toMatch(/could not use a KMS key: .*kms:Decrypt in the key policy of the metrics dataset/);
  expect(message).not.toContain("needs the permission");
  expect(operation).toBe("cloudwatch:GetMetricData");
});

it.each(["Forbidden", "assumed-role/kms-team/decrypt is not authorized"])(
  "names the permissions and the key for the denial %j, which gives no reason",
  async (Message) => {
    await expect(ask(answering(403, JSON.stringify({ Message })))).rejects.toThrow(
      /permission cloudwatch:GetMetricData.*ListMetrics.*kms:Decrypt in the key policy/,
    );
  },
);

it("does not mention the key for other failures", async () => {
  const { message } = await ask(answering(400, '{"errorType":"bad_data"}')).catch((error) => error);
  expect(message).toMatch(/was refused \(bad_data/);
});

it("meets AWS's limits in the simulator", async () => {
  const connections = new Connections(ACCOUNT, 20, inProcess(senders(170)));
  const { series, warning } = await ask(connections);
  expect([series.length, warning]).toEqual([500, expect.stringContaining("truncated")]);
  await expect(ask(connections, { query: 'count_over_time({state="used"}[60s])' })).rejects.toThrow(
    "name its",
  );
  await expect(ask(connections, { lengthMs: 8 * DAY })).rejects.toThrow("422");
});

describe("the request", () => {
  afterEach(() => vi.unstubAllEnvs());

  /** What the client's handler is given. It opens no socket. */
  async function requestFor({ region = "eu-west-1", env = {}, ...options }) {
    for (const [name, value] of Object.entries({ AWS_ENDPOINT_URL: undefined, ...env }))
      vi.stubEnv(name, value);
    const handle = vi.fn(async () => ({
      response: { statusCode: 200, headers: {}, body: Readable.from([Buffer.from(success([]))]) },
    }));
    await ask(new Connections(ACCOUNT, 20, { credentials, ...options, requestHandler: { handle } }), {
      region,
    });
    const [[request, { abortSignal }]] = handle.mock.calls;
    return { ...request, abortSignal };
  }

  const general = { AWS_ENDPOINT_URL: "http://127.0.0.1:1/all" };
  const specific = { ...general, AWS_ENDPOINT_URL_CLOUDWATCH: "http://127.0.0.1:2/metrics/" };

  it.each([
    [{}, "https://monitoring.eu-west-1.amazonaws.com"],
    [{ region: "cn-north-1" }, "https://monitoring.cn-north-1.amazonaws.com.cn"],
    [{ region: "us-gov-west-1" }, "https://monitoring.us-gov-west-1.amazonaws.com"],
    [
      { region: "us-east-1", env: { AWS_USE_FIPS_ENDPOINT: "true" } },
      "https://monitoring-fips.us-east-1.amazonaws.com",
    ],
    [
      { region: "us-gov-west-1", env: { AWS_USE_FIPS_ENDPOINT: "true" } },
      "https://monitoring.us-gov-west-1.amazonaws.com",
    ],
    [{ env: { AWS_USE_DUALSTACK_ENDPOINT: "true" } }, "https://monitoring.eu-west-1.api.aws"],
    [{ env: general }, "http://127.0.0.1:1/all"],
    [{ env: specific }, "http://127.0.0.1:2/metrics"],
    [{ env: specific, endpoint: "http://127.0.0.1:3/own" }, "http://127.0.0.1:3/own"],
    [
      { env: { ...specific, AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "true" } },
      "https://monitoring.eu-west-1.amazonaws.com",
    ],
  ])("with %j goes to %s", async (options, base) => {
    const { protocol, hostname, port, path, headers } = await requestFor(options);
    expect(`${protocol}//${hostname}${port ? `:${port}` : ""}${path}`).toBe(`${base}/api/v1/query_range`);
    expect(headers.host).toBe(new URL(base).host);
    expect(headers.authorization).toContain(`/${options.region ?? "eu-west-1"}/monitoring/aws4_request`);
  });

  it("is dated by the client's corrected clock", async () => {
    const { headers } = await requestFor({ systemClockOffset: DAY });
    const signedAt = Date.parse(headers["x-amz-date"].replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
    expect(Math.abs(signedAt - Date.now() - DAY)).toBeLessThan(MINUTE);
  });

  it("carries the session token, and can be aborted", async () => {
    const { headers, abortSignal } = await requestFor({
      credentials: { ...credentials, sessionToken: "token" },
    });
    expect([headers["x-amz-security-token"], abortSignal]).toEqual(["token", expect.any(AbortSignal)]);
  });
});
