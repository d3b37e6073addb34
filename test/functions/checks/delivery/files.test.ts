import { expect, it } from "vitest";
import { HOUR, MINUTE } from "../../../../functions/time.js";
import { epoch, gistOf, LOGS, logged, nodeWith } from "./input.js";

const listing = (lines, entries = "1 1 0 1 /a.log") => `entries ${entries}\nflush 5\n${lines}\nmore 0`;
/** The file has 900 bytes. Its offset was saved an hour ago, unless it has none. */
const behind = ({ flags = "-", offset = 400, written = 3000, saved = offset === "-" ? "-" : 3600 } = {}) =>
  listing(`file 1 ${flags} 900 ${offset} ${written} ${saved} ${saved} 1 /a.log`);
const none = listing("", "1 0 0 1 /a.log");
const loaded = `${LOGS}\nchanged ${epoch(HOUR)}\nloaded ${epoch(HOUR)}`;

it.each([
  ["no file is behind", { files: listing("sent 5") }, "ok"],
  ["lines wait between two flushes", { files: behind({ written: 1, saved: 30 }) }, "ok"],
  ["lines have waited for most of an hour", { files: behind() }, "silent-logs-stalled"],
  [
    "a quiet file has only just been written",
    { files: behind({ written: 1 }) },
    "unknown: lines wait in a log file, and are not overdue yet",
  ],
  ["the file was rotated, and not written since", { files: behind({ offset: 5000, written: 4000 }) }, "ok"],
  [
    "filters may drop the lines",
    { files: behind({ flags: "-f" }) },
    "unknown: lines wait in a file with filters, which may be dropping them",
  ],
  [
    "the agent has just started",
    { files: behind(), startedAgoMs: 2 * MINUTE },
    "unknown: lines wait, and it has only just started",
  ],
  [
    "the agent keeps restarting",
    { files: behind(), startedAgoMs: 2 * MINUTE, log: logged("other", "starts", 3) },
    "silent-logs-restarting",
  ],
  [
    "an agent that is not root has never sent the file",
    { files: behind({ offset: "-" }), telemetry: `${LOGS}\nuser` },
    "silent-logs-unreadable",
  ],
  [
    "a configuration was loaded without a restart",
    { files: behind({ offset: "-" }), telemetry: loaded },
    "silent-not-restarted",
  ],
  ["no configured file has ever existed", { files: none }, "silent-logs-missing"],
  [
    "the files of a job have come and gone",
    { files: none, log: logged("other", "opened", 1) },
    "unknown: none of its log files exists at the moment",
  ],
  [
    "the offsets cannot be saved",
    { files: behind(), log: logged("other", "state", 3) },
    "unknown: it cannot save its offsets",
  ],
  [
    "the probe ran out of time",
    { files: ["", 124] },
    "unknown: the probe could not finish reading its log files in time",
  ],
  ["an older probe reports a stall", { files: "followed 1\nstalled 3600 /a.log" }, "silent-logs-stalled"],
  [
    "an older probe reports an unread file",
    { files: "followed 1\nunread 3600 /a.log" },
    "silent-logs-unreadable",
  ],
])("when %s", (_, node, expected) => {
  expect(gistOf(nodeWith({ telemetry: LOGS, ...node }).signals.sources)).toBe(expected);
});
