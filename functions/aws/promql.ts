import { type CloudWatchClient, GetMetricDataCommand } from "@aws-sdk/client-cloudwatch";
import { getEndpointFromInstructions } from "@smithy/core/endpoints";
import { HttpRequest } from "@smithy/core/protocols";
import { SignatureV4 } from "@smithy/signature-v4";
import * as z from "zod";
import { messageOf } from "../text.js";
import { type Deadline, SECOND } from "../time.js";
import type { Aws } from "./clients.js";
import type { Point, Span } from "./cloudwatch.js";
import { AwsError } from "./errors.js";

// The SDK has no command for PromQL, so this file builds and signs the request. It uses the CloudWatch client's
// config, so that the endpoint, credentials and proxy are the same as for every other CloudWatch call.

/** A PromQL query also needs the permission cloudwatch:ListMetrics. */
export const PROMQL_OPERATION = "cloudwatch:GetMetricData";
/** A reply with this many series may have been cut off. */
const MOST_SERIES = 500;
/** CloudWatch itself gives up after 20 seconds. */
const LIMITS = { timeoutMs: 25 * SECOND, attempts: 3 };
/** AWS does not document how a region without PromQL answers. These are its error codes for an unknown request. */
const UNKNOWN_REQUEST = /UnknownOperation|(Invalid|Missing)Action/;
/** AWS does not document the error for a dataset's key either. A name such as "kms-team" in an ARN must not match. */
const ABOUT_KEY = /(?<![\w/-])(kms([: ]|\w*(Exception|Denied|Key))|decrypt(ion)?\b|customer.managed key)/i;
const KEY_ADVICE = "allow the caller's role kms:Decrypt in the key policy of the metrics dataset's key";

const replySchema = z.object({
  status: z.literal("success"),
  data: z.object({
    result: z.array(
      z.object({
        metric: z.record(z.string(), z.string()),
        values: z.array(z.tuple([z.number(), z.string()])),
      }),
    ),
  }),
  warnings: z.array(z.string()).nullish(),
});

export interface RangeReply {
  /** Each point is dated by the start of its period. The newest comes first. */
  series: { labels: Record<string, string>; points: Point[] }[];
  /** Set when the reply may be incomplete. */
  warning: string | undefined;
}

async function post(
  { config }: CloudWatchClient,
  path: string,
  form: Record<string, string>,
  options: { abortSignal: AbortSignal },
): Promise<{ status: number; text: string }> {
  // All CloudWatch commands share one endpoint. The SDK gets a copy of the config, because it writes to it.
  const { url } = await getEndpointFromInstructions({}, GetMetricDataCommand, { ...config });
  const body = String(new URLSearchParams(form));
  const request = new HttpRequest({
    ...config.urlParser(url),
    method: "POST",
    path: url.pathname.replace(/\/$/, "") + path,
    headers: {
      host: url.host,
      "content-type": "application/x-www-form-urlencoded",
      "content-length": String(Buffer.byteLength(body)),
    },
    body,
  });
  const { credentials, region, sha256, systemClockOffset } = config;
  const signer = new SignatureV4({ service: "monitoring", credentials, region, sha256 });
  const signed = await signer.sign(request, { signingDate: new Date(Date.now() + systemClockOffset) });
  const { response } = await config.requestHandler.handle(signed, options);
  const text = Buffer.from(await config.streamCollector(response.body)).toString();
  return { status: response.statusCode, text };
}

/**
 * An error shaped like the SDK's, so that the Caller can classify it. PromQL errors are JSON, but AWS's front
 * end may send XML.
 */
function failureOf(status: number, text: string): Error {
  const code = /(?:"(?:errorType|__type)":\s*"(?:[^"]*#)?|<Code>)(\w+)/.exec(text)?.[1];
  return Object.assign(new Error(`PromQL answered ${status}: ${text}`), {
    name: code ?? (status === 403 ? "AccessDenied" : "UnexpectedReply"),
    $metadata: { httpStatusCode: status },
    // 422 is returned for every exceeded limit. That includes the rate limit, so a retry may succeed.
    ...(status === 422 && { $retryable: {} }),
  });
}

/** AWS may deny a query for the dataset's key without saying so, so every denial mentions the key. */
function withKeyAdvice(error: unknown): unknown {
  if (!(error instanceof AwsError) || error.kind === "throttled") return error;
  const { operation, region, kind, cause } = error;
  if (ABOUT_KEY.test(messageOf(cause))) {
    const headline = `could not use a KMS key: ${KEY_ADVICE}, and check that the key is enabled`;
    return new AwsError(operation, region, kind, cause, headline);
  }
  if (kind !== "denied") return error;
  const headline = `was denied: it needs the permission ${operation}, and cloudwatch:ListMetrics too. With a customer managed key, also ${KEY_ADVICE}`;
  return new AwsError(operation, region, kind, cause, headline);
}

function parse(text: string): z.output<typeof replySchema> | undefined {
  try {
    return replySchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Evaluates a query at the end of each period. Undefined in a region without PromQL. */
export function queryRange(
  aws: Aws,
  deadline: Deadline,
  query: string,
  { from, to, periodMs }: Span,
): Promise<RangeReply | undefined> {
  const seconds = (ms: number): string => String(ms / SECOND);
  const form = { query, start: seconds(from + periodMs), end: seconds(to), step: seconds(periodMs) };
  const send = async (options: { abortSignal: AbortSignal }): Promise<RangeReply | undefined> => {
    const { status, text } = await post(aws.cloudwatch, "/api/v1/query_range", form, options);
    const reply = status === 200 ? parse(text) : undefined;
    // A key that was deleted may also be a 404.
    const isUnknown = (status === 404 && !ABOUT_KEY.test(text)) || UNKNOWN_REQUEST.test(text);
    if (!reply && isUnknown) return undefined;
    if (!reply) throw failureOf(status, text);
    const series = reply.data.result.map(({ metric, values }) => ({
      labels: metric,
      points: values.map(([at, value]) => ({ at: at * SECOND - periodMs, value: Number(value) })).reverse(),
    }));
    const isFull = series.length >= MOST_SERIES;
    return { series, warning: reply.warnings?.[0] ?? (isFull ? `${series.length} series` : undefined) };
  };
  return aws.call(PROMQL_OPERATION, deadline, send, LIMITS).catch((error) => {
    throw withKeyAdvice(error);
  });
}
