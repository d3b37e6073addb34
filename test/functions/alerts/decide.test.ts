import { expect, it } from "vitest";
import { emptyHistory } from "../../../functions/history/schema.js";
import { decide, runAt } from "../../support/alerts.js";
import { idOf } from "../../support/builders.js";

const afterSummary = () => decide(emptyHistory(), runAt(0, ["ok"])).history;

function verdictOf(notification) {
  if (!notification) return "-";
  const words = [
    ...notification.fresh.map(({ finding }) => (finding.instanceId ? "new" : "region")),
    ...notification.resolved.map(({ end }) => end.as),
  ];
  return [...new Set(words)].join("+") || (notification.isReminder ? "reminder" : "summary");
}

/** A state that ends in ! is a run whose mail is refused. */
function play(states) {
  let history = afterSummary();
  return states.split(" ").map((state, index) => {
    const step = decide(history, runAt(index + 1, [state.replace("!", "")]), { sends: !state.endsWith("!") });
    history = step.history;
    return verdictOf(step.notification);
  });
}

it.each([
  ["ok ok", "- -"],
  ["stopped stopped", "new -"],
  ["stopped silent", "new -"],
  ["stopped ok ok ok", "new - fixed -"],
  ["jump", "new"],
  ["drift ok drift ok", "- - - -"],
  ["drift drift2 drift", "- new -"],
  ["drift drift jump drift", "- new new -"],
  ["jump drift drift", "new - -"],
  ["offline ok", "- -"],
  ["offline offline offline ok ok", "- new - - fixed"],
  ["offline offline stopped", "- new new"],
  ["offline drift offline drift", "- - - new"],
  ["stopped offline stopped", "new - -"],
  ["stopped offline offline stopped", "new - new -"],
  ["stopped late late late", "new - - -"],
  ["stopped failed failed stopped stopped", "new region - - fixed"],
  ["stopped gone gone", "new - -"],
  ["stopped off off starting stopped", "new - - - -"],
  ["stopped off ok ok", "new - - fixed"],
  ["booting ok", "- -"],
  ["booting stopped", "- new"],
  ["offline booting ok", "- - -"],
  ["drift gone", "- -"],
  ["stopped starting starting stopped", "new - - -"],
  ["silent unproven unproven unproven ok ok", "new - - - - fixed"],
  ["silent logsOnly logsOnly", "new lapsed -"],
  ["stopped unproven unproven", "new - fixed"],

  ["denied noProbe noProbe denied", "new - - -"],
  ["stopped restarted restarted restarted stopped", "new - - - -"],
  ["restarted ok", "- -"],
  ["stalled denied stalled stopped denied", "new new - new -"],
  ["jump noVerdict noVerdict noVerdict", "new - - -"],
  ["stopped ok ok ok ok ok ok ok stopped ok ok", "new - fixed - - - - - new - fixed"],
  ["stopped ok stopped ok ok off off off off ok", "new - - - - - - - - fixed"],
  ["stopped ok offline ok", "new - - fixed"],
  ["noProfile unproven unproven", "new - fixed"],
  ["restarted restarted restarted", "- new -"],
  ["tagsUnread muted", "- -"],
  ["tagsUnread tagsUnread", "- new"],
  ["muted muted stopped", "- - new"],
  ["stopped muted muted ok ok", "new - - - -"],
  ["muted tagsUnread muted", "- - -"],
  ["stopped ok stopped ok ok stopped ok ok ok stopped", "new - - - - - - - - -"],
  ["stopped ok stopped ok ok ok ok ok ok ok", "new - - - - - - - - fixed"],
  ["stopped ok ok stopped ok ok stopped", "new - fixed new - - -"],
  ["stopped! stopped stopped", "- new -"],
  ["stopped! ok ok", "- new fixed"],
  ["stopped! offline", "- new"],
  ["stopped ok ok! ok ok", "new - - fixed -"],
  ["stopped ok ok! stopped", "new - - new"],
  ["stopped! ok! ok! stopped", "- - - new"],
])("%s: %s", (states, verdicts) => {
  expect(play(states).join(" ")).toBe(verdicts);
});

it("reminds once a day while a finding stays open", () => {
  const verdicts = play(Array(60).fill("stopped").join(" "));
  expect(verdicts.flatMap((verdict, hour) => (verdict === "-" ? [] : `${hour} ${verdict}`))).toEqual([
    "0 new",
    "24 reminder",
    "48 reminder",
  ]);
});

it("keeps a silent agent's fault open when the node was offline in between", () => {
  const states = ["silent", "offline", "offline", "unproven", "unproven"];
  const { findings } = states.reduce(
    (history, state, hour) => decide(history, runAt(hour + 1, [state])).history,
    afterSummary(),
  );
  expect(findings).toMatchObject([{ finding: { check: "agent" }, brokenAs: "silent" }]);
});

it("stops reminders for a muted node, even while there is no new data about it", () => {
  expect(new Set(play(`silent ${Array(30).fill("mutedUnproven").join(" ")}`).slice(1))).toEqual(
    new Set(["-"]),
  );
});

it("sends one summary after a deploy that changed the settings", () => {
  const first = decide(afterSummary(), runAt(1, ["ok"], { settings: "other" }));
  expect(verdictOf(first.notification)).toBe("summary");
  expect(decide(first.history, runAt(2, ["ok"], { settings: "other" })).notification).toBeUndefined();
});

it("does not count a duplicate event as a second run", () => {
  const { history } = decide(afterSummary(), runAt(1, ["offline"]));
  expect(decide(history, runAt(1.01, ["offline"], { id: "run-1" })).notification).toBeUndefined();
});

it("lets a slow run that finishes after a newer one add a finding, but not close one", () => {
  const { history } = decide(afterSummary(), runAt(2, ["stopped", "ok"]));
  const overtaken = decide(history, runAt(1, ["gone", "stopped"])).history;
  expect(overtaken).toMatchObject({ findings: Array(2).fill({ confirmedAs: "stopped" }), closed: [] });
});

it("changes nothing that a run does not cover", () => {
  const { history } = decide(afterSummary(), runAt(1, ["stopped", "ok", "drift"]));
  const only = new Set([idOf(1)]);
  const partial = decide(
    history,
    runAt(30, ["gone", "stopped", "gone"], { kind: "poll", only, settings: "other" }),
  );
  expect(partial.notification).toMatchObject({
    isSummary: false,
    fresh: [{ finding: { instanceId: idOf(1) } }],
    gone: [],
  });
  expect(partial.history.findings).toEqual(expect.arrayContaining(history.findings));
  expect(partial.history).toMatchObject({ lastRun: history.lastRun, places: history.places });
  expect(decide(partial.history, runAt(31, ["stopped", "stopped", "ok"])).notification).toBeUndefined();
});

it("keeps the stored data about a node until the node is gone", () => {
  const remembering = (hour, states, memory) => {
    const run = runAt(hour, states);
    return { ...run, regions: [{ ...run.regions[0], memory }] };
  };
  const memoryAfter = (history, run) => Object.values(decide(history, run).history.places)[0].memory;
  const kept = { [idOf(0)]: { offset: 7 } };
  const { history } = decide(afterSummary(), remembering(1, ["ok"], kept));
  expect(["off", "failed", "gone", "ok"].map((state) => memoryAfter(history, runAt(2, [state])))).toEqual([
    kept,
    kept,
    {},
    {},
  ]);
  expect(memoryAfter(history, remembering(0.5, ["ok"], { [idOf(0)]: { offset: 3 } }))).toEqual(kept);
});
