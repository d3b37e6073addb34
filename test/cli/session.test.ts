import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { describe, expect, it } from "vitest";
import { proxyFor } from "../../cli/session/network.js";
import { serve } from "../../simulator/server.js";
import { cli, deployed, inShell, scratch } from "../support/cli.js";
import { command } from "../support/command.js";
import { LONG } from "../support/long.js";
import { World } from "../support/world.js";

const START_URL = "https://sso.example.com/start";
const ROLE = "role_arn = arn:aws:iam::123456789012:role/ops\nsource_profile = production";
writeFileSync(
  join(scratch, "config"),
  `[profile production]\nregion = us-west-2\naws_access_key_id = own\naws_secret_access_key = own
[profile role]\n${ROLE}
[profile mfa]\n${ROLE}\nmfa_serial = arn:aws:iam::123456789012:mfa/me
[profile sso]\nsso_start_url = ${START_URL}\nsso_region = eu-west-1\nsso_account_id = 123456789012\nsso_role_name = ops\n`,
);
const PROFILES = { AWS_CONFIG_FILE: join(scratch, "config") };
const has = (tool, flag) => process.platform === "linux" && spawnSync(tool, [flag]).status === 0;

async function listening(server, onTestFinished) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

function splice(one, other) {
  one
    .on("error", () => other.destroy())
    .pipe(other.on("error", () => one.destroy()))
    .pipe(one);
}

/** A proxy that reaches this machine only. `seen` holds what it was asked for. */
async function startProxy(onTestFinished) {
  const seen = [];
  const server = createServer((asked, answer) => {
    seen.push(asked.url);
    const { port, pathname, search } = new URL(asked.url);
    const onward = {
      host: "127.0.0.1",
      port,
      path: pathname + search,
      method: asked.method,
      headers: asked.headers,
    };
    asked.pipe(request(onward, (reply) => reply.pipe(answer.writeHead(reply.statusCode, reply.headers))));
  }).on("connect", ({ url }, socket) => {
    seen.push(url);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    splice(socket, connect(Number(url.split(":")[1]), "127.0.0.1"));
  });
  return { seen, address: await listening(server, onTestFinished) };
}

describe("profiles and regions", () => {
  it.each([
    [" --region eu-north-1", { AWS_DEFAULT_REGION: "us-east-1" }, "eu-north-1"],
    ["", { AWS_DEFAULT_REGION: "us-east-1" }, "eu-west-1"],
    ["", { AWS_REGION: undefined, AWS_DEFAULT_REGION: "us-east-1" }, "us-east-1"],
    ["", { AWS_REGION: undefined }, "us-west-2"],
  ])("check%s with %j checks %s", async (flag, env, region) => {
    const { stdout } = await command(new World([]), `check --json --profile production${flag}`, {
      ...PROFILES,
      ...env,
    });
    expect(JSON.parse(stdout).regions).toEqual([region]);
  });

  it.each([
    ["check --profile role", {}, 1],
    ["check", { AWS_PROFILE: "role" }, 0],
    ["check", { AWS_DEFAULT_PROFILE: "role", AWS_ACCESS_KEY_ID: undefined }, 1],
  ])("%s with keys in the environment and %j assumes the role %i times", async (args, env, times) => {
    const world = new World([{}]);
    const { code } = await command(world, args, { ...PROFILES, ...env });
    expect([code, world.callsTo("sts:AssumeRole").length]).toEqual([0, times]);
  });

  it("names a mistyped profile before a missing region", async () => {
    const env = { ...PROFILES, AWS_REGION: undefined, AWS_PROFILE: "prodution" };
    expect((await command(new World([]), "check", env)).stderr).toContain(
      'no AWS profile "prodution" (AWS_PROFILE). Did you mean "production"?',
    );
  });

  it("says that MFA needs a terminal", async () => {
    expect(await cli(new World([]), "check --profile mfa", PROFILES)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^[^\n]*needs an MFA code[^\n]*no terminal[^\n]*\n$/),
    });
  });

  it.runIf(LONG && has("script", "--version")).each([
    ["123456", 0, "2 nodes"],
    ["654321", 2, "next MFA code"],
  ])("asks once on a terminal, and does not show the code %s", async (typed, code, text) => {
    const world = new World([{}, { region: "us-east-1" }]);
    const script = 'script -qec "$CLI check --profile mfa --region all" /dev/null';
    const outcome = await inShell(world, script, PROFILES, ({ stdin, stdout }) =>
      stdout.on("data", (shown) => shown.includes("Enter MFA code") && stdin.write(`${typed}\r`)),
    );
    expect(outcome).toMatchObject({ code, stdout: expect.stringContaining(text) });
    expect(outcome.stdout.match(/Enter MFA code/g)).toHaveLength(1);
    expect(outcome.stdout).not.toMatch(new RegExp(`\\b${typed}\\b`));
    expect(world.callsTo("sts:AssumeRole")).toMatchObject([{ input: { TokenCode: typed } }]);
  });
});

describe.concurrent("a proxy", () => {
  it.runIf(LONG).for(["check", "invoke", "doctor"])(
    "carries every call of %s, the role's too",
    async (args, { onTestFinished }) => {
      const { seen, address } = await startProxy(onTestFinished);
      const world = deployed([{}]);
      const { invoke } = world.account.stack;
      const result = await invoke({ notify: false });
      world.account.stack.invoke = async () => result;
      world.simulator.calls.length = 0;
      await cli(world, `${args} --profile role`, { ...PROFILES, HTTP_PROXY: address });
      expect(world.callsTo("cloudformation:DescribeStacks")).toHaveLength(1);
      expect(seen).toHaveLength(world.simulator.calls.length);
    },
  );

  it("carries the call for single sign-on", async ({ onTestFinished }) => {
    const { seen, address } = await startProxy(onTestFinished);
    const cache = join(scratch, ".aws/sso/cache");
    mkdirSync(cache, { recursive: true });
    const token = JSON.stringify({ accessToken: "simulated", expiresAt: "2999-01-01T00:00:00Z" });
    writeFileSync(join(cache, `${createHash("sha1").update(START_URL).digest("hex")}.json`), token);
    await cli(new World([]), "check --profile sso", { ...PROFILES, HOME: scratch, HTTP_PROXY: address });
    expect(seen).toEqual([expect.stringContaining("/federation/credentials")]);
  });

  it.runIf(LONG).for([
    ["demo", { NODE_USE_ENV_PROXY: "1" }],
    ["check", { NO_PROXY: "example.com, 127.0.0.1" }],
  ])("is not used by %j", async ([args, env], { onTestFinished }) => {
    const { seen, address } = await startProxy(onTestFinished);
    const proxies = { HTTP_PROXY: `http://${address}`, HTTPS_PROXY: `http://${address}` };
    expect([(await cli(new World([{}]), args, { ...proxies, ...env })).code, seen]).toEqual([0, []]);
  });

  it.runIf(LONG && has("openssl", "version"))(
    "tunnels TLS, which AWS_CA_BUNDLE makes trusted",
    async ({ onTestFinished }) => {
      const make =
        "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
      spawnSync("openssl", make.split(" "), { cwd: scratch });
      const [key, cert] = ["key.pem", "ca.pem"].map((name) => readFileSync(join(scratch, name)));
      const world = new World([{}]);
      const plain = await serve(world.simulator);
      onTestFinished(plain.close);
      const port = Number(new URL(plain.env.AWS_ENDPOINT_URL).port);
      const front = await listening(
        createTlsServer({ key, cert }, (socket) => splice(socket, connect(port, "127.0.0.1"))),
        onTestFinished,
      );
      const { seen, address } = await startProxy(onTestFinished);
      const check = (env) =>
        cli(world, "check --profile role", { ...PROFILES, AWS_ENDPOINT_URL: `https://${front}`, ...env });

      expect(await check({ AWS_CA_BUNDLE: "ca.pem" })).toMatchObject({ code: 0 });
      expect(await check({ AWS_CA_BUNDLE: "ca.pem", HTTPS_PROXY: address })).toMatchObject({ code: 0 });
      expect(new Set(seen)).toEqual(new Set([front]));
      expect(await check({ HTTPS_PROXY: address })).toMatchObject({
        code: 2,
        stderr: expect.stringContaining("certificate"),
      });
    },
  );

  it.each([
    [{}, "http://proxy:3128"],
    [{ https_proxy: "https://lower" }, "https://lower"],
    [{ npm_config_https_proxy: "http://npm" }, "http://proxy:3128"],
    [{ NO_PROXY: "example.com" }, ""],
    [{ no_proxy: "a,.example.com" }, ""],
    [{ NO_PROXY: "*" }, ""],
    [{ NO_PROXY: "ample.com," }, "http://proxy:3128"],
  ])("with %j is %j", (env, proxy) => {
    expect(proxyFor("https://ssm.example.com/", { HTTPS_PROXY: "proxy:3128", ...env })).toBe(proxy);
  });
});
