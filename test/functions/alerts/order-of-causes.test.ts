import { expect, it } from "vitest";
import { CAUSES, isWorseCause } from "../../../functions/findings/causes.js";

it("makes exactly one of any two causes the worse", () => {
  for (const one of CAUSES.keys())
    for (const other of CAUSES.keys())
      expect(isWorseCause(one, other), `${one} and ${other}`).toBe(
        one !== other && !isWorseCause(other, one),
      );
});

it("orders an agent's causes as the manual does", () => {
  const order = [
    "stopped",
    "not-installed",
    "not-configured",
    "silent-denied",
    "silent",
    "silent-logs-stalled",
  ];
  expect(order.toReversed().sort((a, b) => (isWorseCause(a, b) ? -1 : 1))).toEqual(order);
});
