import { readFileSync } from "node:fs";
import { ProxyAgent } from "proxy-agent";
import * as z from "zod";
import { messageOf } from "../../functions/text.js";
import { InputError, quote } from "../../functions/validation.js";

export interface Agents {
  httpAgent?: ProxyAgent;
  httpsAgent?: ProxyAgent;
}

function variable(env: NodeJS.ProcessEnv, name: string): string {
  return (env[name.toLowerCase()] ?? env[name] ?? "").trim();
}

function proxyIn(env: NodeJS.ProcessEnv, name: string): string {
  const value = variable(env, name);
  const url = !value || value.includes("://") ? value : `http://${value}`;
  // The message omits the value, because it can contain a password.
  if (url && !(/^https?:/i.test(url) && URL.canParse(url)))
    throw new InputError(`${name} is not an address such as http://proxy.example.com:3128.`);
  return url;
}

/**
 * Reads the proxy variables as the AWS CLI does. The library's default prefers npm's proxy under npx,
 * treats a host without a scheme as a TLS proxy, and does not apply NO_PROXY entries to subdomains.
 */
export function proxyFor(url: string, env: NodeJS.ProcessEnv): string {
  const { protocol, hostname, host } = new URL(url);
  const isExempt = variable(env, "NO_PROXY")
    .toLowerCase()
    .split(/[\s,]+/)
    .map((entry) => entry.replace(/^\*?\./, ""))
    .some((entry) => entry === "*" || [hostname, host].some((name) => `.${name}`.endsWith(`.${entry}`)));
  return isExempt ? "" : proxyIn(env, protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY");
}

const proxyChallenge = z.union([
  z.object({ $metadata: z.object({ httpStatusCode: z.literal(407) }) }),
  z.object({ $response: z.object({ statusCode: z.literal(407) }) }),
]);

/** Explains a proxy's 407, which the SDK treats as a reply from AWS. Undefined for any other error. */
export function explainProxy(error: unknown): string | undefined {
  if (proxyChallenge.safeParse(error).success)
    return "The proxy wants a login (HTTP 407), so the request never reached AWS. Give one in HTTPS_PROXY, as http://USER:PASSWORD@HOST:PORT.";
  return error instanceof Error ? explainProxy(error.cause) : undefined;
}

function readCertificates(path: string): string {
  try {
    const text = readFileSync(path, "utf8");
    if (!text.includes("CERTIFICATE-----")) throw new Error("it holds no PEM certificate.");
    return text;
  } catch (error) {
    throw new InputError(`Cannot use the CA bundle ${quote(path)}: ${messageOf(error)}`);
  }
}

/** Empty when there is no proxy and no CA bundle, so that the SDK uses its default agents. */
export function agentsFor(env: NodeJS.ProcessEnv, profileBundle: string | undefined): Agents {
  const bundle = env.AWS_CA_BUNDLE || profileBundle;
  if (!bundle && !proxyIn(env, "HTTPS_PROXY") && !variable(env, "HTTP_PROXY")) return {};
  const options = {
    ...(bundle && { ca: readCertificates(bundle) }),
    getProxyForUrl: (url: string) => proxyFor(url, env),
  };
  // Only tunnels are kept open: on a reused plain connection, the library leaves the host out of the request line.
  return { httpAgent: new ProxyAgent(options), httpsAgent: new ProxyAgent({ ...options, keepAlive: true }) };
}
