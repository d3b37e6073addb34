import { expect, it } from "vitest";
import { CHECKS, VERDICTS } from "../../../functions/checks/list.js";
import { NODE_CHECKS } from "../../../functions/checks/result.js";
import { unique } from "../../../functions/collections.js";
import { renderCsv } from "../../../functions/report/csv.js";
import { DEFAULTS, resultOf } from "../../support/builders.js";

function expectInOrder(actual, expected) {
  expect(actual.filter((name) => expected.includes(name))).toEqual(expected);
}

it("keeps the order of the settings, the verdicts and the columns", () => {
  expectInOrder(Object.keys(DEFAULTS), ["mutes", "metrics", "clock", "delivery", "rules", "repair"]);
  expectInOrder(NODE_CHECKS, ["agent", "clock", "rules"]);
  expectInOrder(
    String(renderCsv(resultOf([])))
      .trim()
      .split(","),
    ["agent", "delivery", "clock", "rules", "muted"],
  );
});

it.each(["settings", "causes"])("lets no two checks share a key of their %s", (part) => {
  const keys = CHECKS.flatMap((check) => Object.keys(check[part]));
  expect(keys).toEqual(unique(keys));
});

it("requires no verdict that an older function's result lacks", () => {
  const required = NODE_CHECKS.filter((field) => !VERDICTS[field].safeParse(undefined).success);
  expect(required).toEqual(["agent", "clock"]);
});
