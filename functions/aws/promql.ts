import { ListMetricsCommand } from "@aws-sdk/client-cloudwatch";
import type { HttpRequest, HttpResponse } from "@smithy/types";
import * as z from "zod";
import { type Deadline, SECOND } from "../time.js";
import type { Aws } from "./clients.js";
import type { Point, Span } from "./cloudwatch.js";

// The SDK has no command for PromQL. A ListMetrics command carries the query in place of its own body, so that
// the endpoint, the credentials, the signer and the proxy are those of every other call to CloudWatch.

/** It needs ListMetrics too. */
export const PROMQL_OPERATION = "cloudwatch:GetMetricData";
/** A reply with this many series may have been cut off. */
const MOST_SERIES = 500;
/** CloudWatch itself gives up after 20 seconds. */
const LIMITS = { timeoutMs: 25 * SECOND, attempts: 3 };
/** AWS does not say how a region without PromQL answers. These are its words for a request that it does not know. */
const UNKNOWN_REQUEST = /UnknownOperation|(Invalid|Missing)Action/;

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
  /** Why something may be missing. */
  warning: string | undefined;
}

async function post(
  { cloudwatch }: Aws,
  path: string,
  form: Record<string, string>,
  options: { abortSignal: AbortSignal },
): Promise<{ status: number; text: string }> {
  const reply = { status: 0, text: "" };
  const command = new ListMetricsCommand({});
  command.middlewareStack.add(
    (next, context) => (args) => {
      Object.assign(args.request as HttpRequest, {
        path: (context.endpointV2?.url.pathname ?? "").replace(/\/$/, "") + path,
        headers: { "content-type": "application/x-www-form-urlencoded" },
        body: String(new URLSearchParams(form)),
      });
      return next(args);
    },
    { step: "build", priority: "high" },
  );
  command.middlewareStack.add(
    (next) => async (args) => {
      const { response } = await next(args);
      const { statusCode, body } = response as HttpResponse;
      reply.status = statusCode;
      reply.text = Buffer.from(await cloudwatch.config.streamCollector(body)).toString();
      return { response, output: { $metadata: {} } };
    },
    { step: "deserialize", name: "deserializerMiddleware", override: true },
  );
  await cloudwatch.send(command, options);
  return reply;
}

/** In the SDK's shape, which the caller classifies. The engine answers in JSON, and the gate before it may use XML. */
function failureOf(status: number, text: string): Error {
  const code = /(?:"(?:errorType|__type)":\s*"(?:[^"]*#)?|<Code>)(\w+)/.exec(text)?.[1];
  return Object.assign(new Error(`PromQL answered ${status}: ${text}`), {
    name: code ?? (status === 403 ? "AccessDenied" : "UnexpectedReply"),
    $metadata: { httpStatusCode: status },
    // 422 stands for every limit, and that on calls a second passes.
    ...(status === 422 && { $retryable: {} }),
  });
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
    const { status, text } = await post(aws, "/api/v1/query_range", form, options);
    const reply = status === 200 ? parse(text) : undefined;
    if (!reply && (status === 404 || UNKNOWN_REQUEST.test(text))) return undefined;
    if (!reply) throw failureOf(status, text);
    const series = reply.data.result.map(({ metric, values }) => ({
      labels: metric,
      points: values.map(([at, value]) => ({ at: at * SECOND - periodMs, value: Number(value) })).reverse(),
    }));
    const isFull = series.length >= MOST_SERIES;
    return { series, warning: reply.warnings?.[0] ?? (isFull ? `${series.length} series` : undefined) };
  };
  return aws.call(PROMQL_OPERATION, deadline, send, LIMITS);
}
