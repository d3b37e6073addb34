import { expect, it } from "vitest";
import { HOUR, MINUTE } from "../../../../functions/time.js";
import { START } from "../../../support/world.js";
import { gistOf, LOGS, minute, nodeWith } from "./input.js";

/** One event log, which was last sent two hours ago, up to record 7. */
const channel = ({ flags = "-", newest = 9, waiting = 2, retries = "0 -" } = {}) =>
  `channels 1 0 5\nchannel ${flags} 7 7200 ${newest} ${waiting} 3600 ${retries} System`;
const waitedFor = (ms) => ({ events: { "7 System": START - ms } });
const PENDING = "unknown: events wait in an event log, and a later look will show if they are sent";
const SKIPPED = "unknown: events wait that the agent may have filtered out or skipped";

it.each([
  ["no event waits", { events: channel({ waiting: 0 }) }, "ok"],
  ["events wait at one run", { events: channel() }, PENDING],
  ["events wait at two runs close together", { events: channel(), memory: waitedFor(10 * MINUTE) }, PENDING],
  ["events wait at two hourly runs", { events: channel(), memory: waitedFor(HOUR) }, "silent-logs-stalled"],
  ["only one event waits", { events: channel({ waiting: 1 }), memory: waitedFor(HOUR) }, SKIPPED],
  ["filters may drop the events", { events: channel({ flags: "-f" }), memory: waitedFor(HOUR) }, SKIPPED],
  [
    "the log was cleared",
    { events: channel({ newest: 3 }) },
    "unknown: the event log could not be asked what waits to be sent",
  ],
  [
    "the agent gave up subscribing",
    { events: channel({ retries: `3 ${minute(60)}` }) },
    "silent-logs-unsubscribed",
  ],
  ["the only event log does not exist", { events: channel({ newest: "-" }) }, "silent-logs-no-channel"],
  [
    "it does not exist, but a log file does",
    { events: channel({ newest: "-" }), files: "entries 1 1 0 1 a.log\nmore 0" },
    "ok",
  ],
  ["the section is missing", {}, "unknown: the probe's delivery step ended without reading its event logs"],
])("when %s", (_, node, expected) => {
  expect(gistOf(nodeWith({ telemetry: `${LOGS}\nevent-logs`, ...node }).signals.sources)).toBe(expected);
});
