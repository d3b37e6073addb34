import { randomUUID } from "node:crypto";
import { gunzipSync } from "node:zlib";
import type * as z from "zod";

export interface WireRequest {
  method: string;
  path: string;
  headers: Record<string, string | string[] | undefined>;
  body: Buffer;
}

export interface WireResponse {
  status: number;
  headers: Record<string, string>;
  body: Buffer | string;
}

/** One decoded request. */
export interface Call {
  /** As IAM names it: `ssm:SendCommand`. */
  operation: string;
  region: string;
  /** The account that the credentials belong to. */
  account?: string;
  input: Record<string, unknown>;
  /** Set when the listing must answer with an empty page and a token. */
  emptyPage?: boolean;
}

/** A webhook post is not an AWS call, but the same faults can be injected into it. */
export const WEBHOOK_POST = "webhook:Post";
export const WEBHOOK_PATH = "/webhooks/";

/** IAM has no such action. The call needs the permissions for GetMetricData and ListMetrics. */
export const PROMQL_RANGE = "cloudwatch:QueryMetrics";

export class ServiceError extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly status = 400,
  ) {
    super(message);
  }
}

/** The SDK checks no limits, so the service must. */
export function checked<Schema extends z.ZodType>(
  schema: Schema,
  { input }: Call,
  code = "ValidationException",
): z.output<Schema> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  throw new ServiceError(
    code,
    parsed.error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("; "),
  );
}

/** Turns `Filter.1.Value.2=x` and `To.member.1=y` into nested lists. */
function parseQuery(text: string): Record<string, unknown> {
  const root: Record<string, unknown> = {};
  for (const [key, value] of new URLSearchParams(text)) {
    const path = key.split(".").filter((part) => part !== "member");
    let parent = root;
    for (const [depth, part] of path.entries()) {
      const slot = /^\d+$/.test(part) ? Number(part) - 1 : part;
      const next = path[depth + 1];
      parent[slot] ??= next === undefined ? value : /^\d+$/.test(next) ? [] : {};
      parent = parent[slot] as Record<string, unknown>;
    }
  }
  return root;
}

/** By the path's third segment. */
const SES_V2_READS: Record<string, string> = {
  account: "ses:GetAccount",
  identities: "ses:GetEmailIdentity",
  suppression: "ses:GetSuppressedDestination",
  "configuration-sets": "ses:GetConfigurationSet",
};

export function accessKeyOf({ headers }: WireRequest): string {
  return /Credential=([^/]+)\//.exec(String(headers.authorization))?.[1] ?? "";
}

export function decode({ method, path, headers, body }: WireRequest): Call {
  const [, region = "", scope = ""] =
    /Credential=[^/]+\/\d+\/([^/]+)\/([^/]+)\//.exec(String(headers.authorization)) ?? [];
  if (!scope && path.startsWith(WEBHOOK_PATH)) {
    const input = { path: path.split("?")[0], body: body.toString(), authorization: headers.authorization };
    return { operation: WEBHOOK_POST, region, input };
  }
  const [, ...segments] = (path.split("?")[0] ?? "").split("/").map(decodeURIComponent);
  if (scope === "s3") {
    const [Bucket, ...key] = segments;
    const query = Object.fromEntries(new URLSearchParams(path.split("?")[1]));
    if (query["list-type"]) return { operation: "s3:ListBucket", region, input: { Bucket, ...query } };
    const input = {
      Bucket,
      Key: key.join("/"),
      Body: body,
      IfMatch: headers["if-match"],
      IfNoneMatch: headers["if-none-match"],
    };
    return { operation: method === "PUT" ? "s3:PutObject" : "s3:GetObject", region, input };
  }
  const sesRead = scope === "ses" && method === "GET" && SES_V2_READS[segments[2] ?? ""];
  if (sesRead) return { operation: sesRead, region, input: { name: segments.at(-1) } };
  const text = (headers["content-encoding"] === "gzip" ? gunzipSync(body) : body).toString();
  if (scope === "lambda") {
    if (segments[1] === "account-settings")
      return { operation: "lambda:GetAccountSettings", region, input: {} };
    const operation = method === "POST" ? "lambda:InvokeFunction" : "lambda:GetFunctionConfiguration";
    return { operation, region, input: { FunctionName: segments[2], Payload: text } };
  }
  if (scope === "monitoring" && segments.join("/") === "api/v1/query_range") {
    const isForm = headers["content-type"] === "application/x-www-form-urlencoded";
    return { operation: PROMQL_RANGE, region, input: isForm ? parseQuery(text) : {} };
  }
  const service = { monitoring: "cloudwatch", tagging: "tag" }[scope] ?? scope;
  const target = headers["x-amz-target"];
  const input = target ? JSON.parse(text) : parseQuery(text);
  return { operation: `${service}:${target ? String(target).split(".")[1] : input.Action}`, region, input };
}

export function xml(value: unknown, listTag: string): string {
  if (Array.isArray(value)) return value.map((item) => xml({ [listTag]: item }, listTag)).join("");
  if (typeof value !== "object")
    return String(value).replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return Object.entries(value ?? {})
    .filter(([, inner]) => inner !== undefined)
    .map(
      ([tag, inner]) =>
        `<${tag}>${xml(inner, ["VerificationAttributes", "Attributes"].includes(tag) ? "entry" : listTag)}</${tag}>`,
    )
    .join("");
}

export function respond(
  status: number,
  type: string,
  body: Buffer | string,
  headers: Record<string, string> = {},
): WireResponse {
  return { status, body, headers: { "content-type": type, "x-amzn-requestid": randomUUID(), ...headers } };
}

const JSON_TYPES: Record<string, string> = {
  ssm: "application/x-amz-json-1.1",
  cloudwatch: "application/x-amz-json-1.0",
  kms: "application/x-amz-json-1.1",
  tag: "application/x-amz-json-1.1",
  secretsmanager: "application/x-amz-json-1.1",
  events: "application/x-amz-json-1.1",
  organizations: "application/x-amz-json-1.1",
  states: "application/x-amz-json-1.0",
  lambda: "application/json",
};

/** The REST services build their own responses. */
export class Raw {
  constructor(readonly response: WireResponse) {}
}

export function encodeResult({ operation }: Call, result: unknown): WireResponse {
  if (result instanceof Raw) return result.response;
  const [service = "", action] = operation.split(":");
  const jsonType = JSON_TYPES[service];
  if (jsonType) return respond(200, jsonType, JSON.stringify(result));
  const body =
    service === "ec2"
      ? xml({ [`${action}Response`]: result }, "item")
      : xml({ [`${action}Response`]: { [`${action}Result`]: result } }, "member");
  return respond(200, "text/xml", body);
}

export function encodeError({ operation }: Call, { code, message, status }: ServiceError): WireResponse {
  if (operation === WEBHOOK_POST)
    return respond(status, "text/html", code, status === 429 ? { "retry-after": "7" } : {});
  if (operation === PROMQL_RANGE) {
    const body = JSON.stringify({ status: "error", errorType: code, error: message });
    return respond(code === "Throttling" ? 429 : status, "application/json", body);
  }
  const [service = ""] = operation.split(":");
  const side = status >= 500 ? "Receiver" : "Sender";
  const jsonType = Object.values(SES_V2_READS).includes(operation) ? "application/json" : JSON_TYPES[service];
  if (jsonType) {
    const headers: Record<string, string> =
      service === "cloudwatch" ? { "x-amzn-query-error": `${code};${side}` } : { "x-amzn-errortype": code };
    return respond(status, jsonType, JSON.stringify({ __type: code, message }), headers);
  }
  const error = { Error: { Type: side, Code: code, Message: message } };
  const document =
    service === "s3" ? error : service === "ec2" ? { Response: { Errors: error } } : { ErrorResponse: error };
  return respond(status, "text/xml", xml(document, "member"));
}
