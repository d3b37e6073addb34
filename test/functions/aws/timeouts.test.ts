import { install } from "@sinonjs/fake-timers";
import { expect, it, onTestFinished } from "vitest";
import { withTimeout } from "../../../functions/aws/caller.js";
import { Connections } from "../../../functions/aws/clients.js";
import { putObject } from "../../../functions/aws/s3.js";
import { Deadline, MINUTE, SECOND } from "../../../functions/time.js";
import { BUCKET } from "../../../simulator/account.js";
import { inProcess, inVirtualTime } from "../../../simulator/in-process.js";
import { ACCOUNT, HOME_REGION } from "../../../simulator/node.js";
import { Simulator } from "../../../simulator/simulator.js";

/** An unanswered call with a timeout of 10 seconds, after the process has computed for 30. */
async function afterComputing(deadlineMs) {
  const clock = install({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  onTestFinished(() => clock.uninstall());
  const call = { clock, failure: undefined };
  withTimeout(() => new Promise(() => {}), 10 * SECOND, Deadline.in(deadlineMs)).catch(({ message }) => {
    call.failure = message;
  });
  clock.jump(30 * SECOND);
  await clock.tickAsync(5 * SECOND);
  return call;
}

it("does not count the process's own CPU time towards a call's timeout", async () => {
  const call = await afterComputing(MINUTE);
  expect(call.failure).toBeUndefined();
  await call.clock.tickAsync(5 * SECOND);
  expect(call.failure).toBe("no answer within 10.0 s");
});

it("still enforces the deadline", async () => {
  expect((await afterComputing(20 * SECOND)).failure).toMatch("no answer");
});

it("gives a large file longer to upload", async () => {
  const simulator = new Simulator([], { latencyMs: () => 12 * SECOND });
  const aws = new Connections(ACCOUNT, 20, inProcess(simulator)).in(HOME_REGION);
  await inVirtualTime(Date.now(), () =>
    putObject(aws, Deadline.in(MINUTE), { Bucket: BUCKET, Key: "large", Body: "x".repeat(3e6) }),
  );
  expect(simulator.calls).toHaveLength(1);
});
