import { expect, it } from "vitest";
import { EVENT_TYPES, findingDetail } from "../../../functions/destinations/event-detail.js";
import { Story } from "../../support/story.js";
import { failing, healthy } from "../../support/world.js";

const EVENTS = { events: { enabled: true } };
const STOPPED = { agent: { state: "stopped" } };
const WEB = { tags: { "aws:autoscaling:groupName": "web" } };
const details = (story) => story.account.busEvents.map(({ detail }) => detail);
const changes = (story) => details(story).map(({ change, resolution }) => resolution ?? change);
const distinct = (story, key) => new Set(details(story).map((detail) => detail[key])).size;

it("opens, changes and closes a finding once each, under one id", async () => {
  const story = await Story.of([{}, {}], { ...EVENTS, reminderHours: 1 });
  for (const state of ["stopped", "absent", "running"]) {
    story.nodes[0].agent.state = state;
    await story.runs(3);
  }
  expect(changes(story)).toEqual(["opened", "changed", "fixed"]);
  expect([distinct(story, "id"), distinct(story, "eventId")]).toEqual([1, 3]);
  for (const { type, detail } of story.account.busEvents) {
    expect(EVENT_TYPES).toHaveProperty([type]);
    expect(findingDetail.parse(detail)).toEqual(detail);
  }
});

it("sends nothing for churn, a nightly stop or a deploy", async () => {
  const story = await Story.of([STOPPED, { ...WEB, ...STOPPED }, ...healthy(3, WEB)], EVENTS);
  await story.runs(3, (run) => story.replace(run ? story.nodes.length - 1 : 1, { ...WEB, ...STOPPED }));
  const running = story.nodes.filter(({ state }) => state === "running");
  for (const state of ["stopped", "running"]) {
    for (const node of running) node.state = state;
    await story.runs(3);
  }
  story.settings = { ...EVENTS, reminderHours: 2 };
  await story.runs(2);
  expect(changes(story)).toEqual(["opened", "opened"]);
});

it("closes a finding that is muted or gone, so that no pager alert stays open", async () => {
  const story = await Story.of([STOPPED, STOPPED, {}], EVENTS);
  story.nodes[0].tags["watchdog:mute"] = "true";
  await story.runs(2);
  story.nodes[1].state = "terminated";
  await story.runs(3);
  delete story.nodes[0].tags["watchdog:mute"];
  await story.runs(2);
  expect(changes(story)).toEqual(["opened", "opened", "muted", "gone", "opened"]);
  expect([distinct(story, "id"), distinct(story, "eventId")]).toEqual([2, 5]);
});

it("sends only the rest after PutEvents fails in part", async () => {
  const story = await Story.of(healthy(13), EVENTS);
  const refused = [story.nodes[2].id, story.nodes[11].id];
  for (const [state, total] of [
    ["stopped", 13],
    ["running", 26],
  ]) {
    for (const node of story.nodes) node.agent.state = state;
    if (state === "running") await story.tick();
    story.account.refusesEvent = ({ detail }) =>
      refused.includes(detail.nodes[0].instanceId) ? "InternalFailure" : undefined;
    for (let run = 0; run < 2; run++) await expect(story.tick()).rejects.toThrow("InternalFailure");
    expect(details(story)).toHaveLength(total - 2);
    story.account.refusesEvent = () => undefined;
    await story.runs(2);
    expect(details(story)).toHaveLength(total);
  }
  expect([distinct(story, "id"), distinct(story, "eventId")]).toEqual([13, 26]);
});

it("repeats an event under the same eventId when the history was not saved", async () => {
  const story = await Story.of([{}], EVENTS);
  story.nodes[0].agent.state = "stopped";
  story.fault = failing("denied", "s3:PutObject");
  await expect(story.tick()).rejects.toThrow();
  story.fault = undefined;
  await story.runs(2);
  expect([details(story).length, distinct(story, "eventId")]).toEqual([2, 1]);
});

it("sends the open findings to a new bus, for example after a misspelt name is corrected", async () => {
  const story = await Story.of([STOPPED], { events: { bus: "alrets" } });
  story.account.buses = ["alerts"];
  story.settings = { events: { bus: "alerts" } };
  await story.runs(2);
  expect(changes(story)).toEqual(["opened"]);
});
