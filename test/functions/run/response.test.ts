import { expect, it } from "vitest";
import { worstFirst } from "../../../functions/findings/findings.js";
import { fitResponse } from "../../../functions/run/response.js";
import { brokenAgent, nodeResult, resultOf } from "../../support/builders.js";

it("leaves a small result unchanged", () => {
  expect(fitResponse(resultOf([nodeResult(1)]))).not.toHaveProperty("truncated");
});

it("drops healthy nodes first near Lambda's limit, and keeps the summary", () => {
  const nodes = Array.from({ length: 30_000 }, (_, serial) =>
    nodeResult(serial, serial % 100 ? {} : brokenAgent()),
  );
  const fitted = fitResponse(resultOf(worstFirst(nodes)));
  expect(Buffer.byteLength(JSON.stringify(fitted))).toBeLessThan(6_000_000);
  expect(fitted).toMatchObject({ truncated: true, summary: { total: 30_000, failing: 300 } });
  expect(fitted.instances.filter(({ status }) => status === "failing")).toHaveLength(300);
});
