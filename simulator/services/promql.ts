import * as z from "zod";
import { groupBy } from "../../functions/collections.js";
import { DAY, SECOND } from "../../functions/time.js";
import type { Account, Operations } from "../account.js";
import { otlpSeriesOf, sampleCounts } from "../series.js";
import { type Call, checked, PROMQL_RANGE, ServiceError } from "../wire.js";

// CloudWatch's /api/v1/query_range, with only the PromQL needed to count samples.

const MOST_SERIES = 500;
const QUERY = /^(?:max by \("([^"]+)"\) \()?count_over_time\(\{(.*)\}\[(\d+)s\]\)\)?$/;
/** A name with a dot or an @ must be quoted. A string alone is the metric's name. */
const MATCHER = /^(?:(?:"([^"]+)"|([a-z_]\w*))(=~?))?"([^"]*)"$/i;

const milliseconds = z.coerce.number<string>().transform((seconds) => seconds * SECOND);
const requestSchema = z.object({
  query: z.string(),
  start: milliseconds,
  end: milliseconds,
  step: milliseconds.refine((step) => step > 0),
});

function badData(message: string): ServiceError {
  return new ServiceError("bad_data", message);
}

function overLimit(what: string): ServiceError {
  return new ServiceError("execution", `The query exceeds the limit on ${what}.`, 422);
}

/** A pattern must match the whole value, and a missing label is an empty one. */
function selectorOf(text: string): (labels: Record<string, string>) => boolean {
  const matchers = text.split(",").map((part) => {
    const [, quoted, plain, operator = "=", wanted] = MATCHER.exec(part.trim()) ?? [];
    if (wanted === undefined) throw badData(`parse error in ${part}`);
    const pattern = operator === "=~" ? new RegExp(`^(?:${wanted})$`) : undefined;
    const accepts = (value = ""): boolean => pattern?.test(value) ?? value === wanted;
    return { label: quoted ?? plain ?? "__name__", operator, accepts };
  });
  if (!matchers.some(({ label, operator }) => label === "__name__" && operator === "="))
    throw badData("A selector must name its metric.");
  return (labels) => matchers.every(({ label, accepts }) => accepts(labels[label]));
}

function queryRange(account: Account, call: Call): object {
  const { regionsWithout, mostSamples, warning, cutsOffAt = MOST_SERIES } = account.promql;
  if (regionsWithout.includes(call.region)) throw new ServiceError("UnknownOperationException", "", 404);
  const { query, start, end, step } = checked(requestSchema, call, "bad_data");
  const [, by, selector, range] = QUERY.exec(query) ?? [];
  if (!selector || Number(range) * SECOND !== step) throw badData("This query is not simulated.");
  if (end < start) throw badData("end timestamp must not be before start time");
  if (end - start + step > 7 * DAY) throw overLimit("its range");

  const selects = selectorOf(selector);
  const found = account
    .nodesIn(call.region)
    .flatMap(otlpSeriesOf)
    .filter(({ labels }) => selects(labels))
    // A range excludes its start and includes its end.
    .map((series) => ({ ...series, counts: sampleCounts(series, start - step + 1, end + 1, step) }))
    .filter(({ counts }) => counts.length);
  const samples = found.flatMap(({ counts }) => counts).reduce((sum, [, amount]) => sum + amount, 0);
  if (samples > mostSamples) throw overLimit("samples");
  account.promql.samplesBilled += samples;

  const groups = groupBy(found, ({ labels: { __name__, ...labels } }) =>
    JSON.stringify(by ? { [by]: labels[by] } : labels),
  );
  const result = [...groups].map(([labels, members]) => {
    const periods = groupBy(
      members.flatMap(({ counts }) => counts),
      ([from]) => (from - 1 + step) / SECOND,
    );
    const values = [...periods]
      .sort(([a], [b]) => a - b)
      .map(([at, counts]) => [at, String(Math.max(...counts.map(([, amount]) => amount)))]);
    return { metric: JSON.parse(labels), values };
  });
  const warningText = result.length > cutsOffAt ? "results truncated due to limit" : warning;
  return {
    status: "success",
    data: { resultType: "matrix", result: result.slice(0, cutsOffAt) },
    ...(warningText && { warnings: [warningText] }),
  };
}

export function promql(account: Account): Operations {
  return { [PROMQL_RANGE]: (call) => queryRange(account, call) };
}
