import { createEntryPoint } from "../../functions/handler.js";
import { DAY, HOUR, MINUTE, SECOND, sleep } from "../../functions/time.js";
import { lambdaContext } from "../../simulator/account.js";
import { deployedEnvironment } from "../../simulator/deployment.js";
import { inProcess } from "../../simulator/in-process.js";
import { START, World } from "./world.js";

// A fleet whose nodes, full runs and polls share one clock, so that runs overlap and data ends when an agent does.
// Times are minutes after the first full run.

/** From the collection of a sample until CloudWatch shows it. */
const USUAL_LAG_MS = 45 * SECOND;
const minuteNow = () => (Date.now() - START) / MINUTE;

/** The things that can happen to one simulated node. */
export class Server {
  lagMs = USUAL_LAG_MS;
  #times = { launched: START - 40 * DAY, booted: START - 40 * DAY, started: START - 9 * DAY };
  /** The periods in which its samples reached CloudWatch. */
  #sending = [{ from: START - 9 * DAY, to: Number.POSITIVE_INFINITY }];
  #lastSampleAt = 0;
  #isCutOff = false;

  constructor(node, createdAt = START - 40 * DAY) {
    Object.assign(this, { node, createdAt });
    this.#times.launched = createdAt;
  }

  stopAgent = () => this.#set("stopped");
  startAgent = () => {
    this.#times.started = Date.now();
    this.#set("running");
  };
  /** The agent runs on, and its data does not arrive. */
  cutOff = (isCutOff = true) => {
    this.#isCutOff = isCutOff;
    this.#set(this.node.agent.state);
  };
  reconnect = () => this.cutOff(false);

  /** SSM takes some minutes to notice. Until then, it lists the node as online, and commands hang. */
  goDown = ({ isNoticed = true } = {}) => {
    this.stopAgent();
    Object.assign(this.node, isNoticed ? { ssm: "ConnectionLost" } : { commands: "hangs" });
  };
  boot = ({ withAgent = true } = {}) => {
    if (this.node.state === "stopped") this.#times.launched = Date.now();
    this.#times.booted = Date.now();
    Object.assign(this.node, { state: "running", ssm: "Online", commands: "answers" });
    if (withAgent) this.startAgent();
  };
  powerOff = (state = "stopped") => {
    this.goDown();
    this.node.state = state;
  };
  terminate = () => this.powerOff("terminated");

  /** Brings the simulated node's ages up to the present. */
  refresh() {
    const now = Date.now();
    const { node } = this;
    // A repair starts the simulated agent directly.
    if (node.agent.state === "running" && !this.#isCutOff && !this.#isSending) this.startAgent();
    const visible = this.#sending.filter(({ from, to }) => from <= Math.min(to, now - this.lagMs)).at(-1);
    this.#lastSampleAt = Math.max(this.#lastSampleAt, Math.min(visible?.to ?? 0, now - this.lagMs));
    node.metrics.silentForMs = now - this.#lastSampleAt;
    node.agent.startedAgoMs = now - this.#times.started;
    node.bootedAgoMs = now - this.#times.booted;
    node.launchedAgoMs = now - this.#times.launched;
    node.createdAgoMs = now - this.createdAt;
  }

  get #isSending() {
    return this.#sending.at(-1).to === Number.POSITIVE_INFINITY;
  }

  #set(state) {
    this.node.agent.state = state;
    const sends = state === "running" && !this.#isCutOff;
    if (sends && !this.#isSending)
      this.#sending.push({ from: Date.now() + 30 * SECOND, to: Number.POSITIVE_INFINITY });
    if (!sends && this.#isSending) this.#sending.at(-1).to = Date.now();
  }
}

export class RunningFleet extends World {
  /** Each has the `minute` at which it arrived. */
  got = { mail: [], topic: [], events: [], commands: [] };
  results = [];
  errors = [];
  /** The polls start this long after each even minute. */
  pollOffsetMs = 70 * SECOND;

  constructor(nodes, settings = {}) {
    super(nodes, { watch: { enabled: true }, events: { enabled: true }, ...settings });
    this.servers = this.nodes.map((node) => new Server(node));
    const { account, simulator } = this;
    const lists = { mail: account.mails, topic: account.topicMessages, events: account.busEvents };
    const handle = simulator.handle.bind(simulator);
    simulator.handle = async (request) => {
      for (const server of this.servers) server.refresh();
      const reply = await handle(request);
      for (const [kind, list] of Object.entries(lists))
        for (const item of list.slice(this.got[kind].length))
          this.got[kind].push({ minute: minuteNow(), ...(item.detail ?? item) });
      for (const { operation, input } of simulator.calls.splice(0))
        if (operation === "ssm:SendCommand")
          this.got.commands.push(...input.InstanceIds.map((id) => ({ minute: minuteNow(), id })));
      return reply;
    };
  }

  /** The mails after the first summary, as "minute subject". */
  get mailed() {
    const gistOf = ({ minute, subject }) => `${Math.floor(minute)} ${/\(([^()]*)\) - /.exec(subject)?.[1]}`;
    return this.got.mail.slice(1).map(gistOf);
  }

  /** The events, as "opened stopped". */
  get paged() {
    return this.got.events.map(({ change, cause }) => `${change} ${cause}`);
  }

  commandsTo({ node }, from = 1, to = Number.POSITIVE_INFINITY) {
    return this.got.commands.filter(({ id, minute }) => id === node.id && minute >= from && minute < to)
      .length;
  }

  /** Lives on until that minute. `script` is an object or a list of pairs: the minute, and what happens then. */
  async until(end, script = {}, { polls = true } = {}) {
    const from = (this.now - START) / MINUTE;
    await this.during(() => {
      const at = (minute, work) => sleep((minute - from) * MINUTE).then(() => work());
      const steps = Array.isArray(script) ? script : Object.entries(script);
      const jobs = steps.map(([minute, work]) => at(Number(minute), work));
      for (let minute = from; minute < end; minute++) {
        if (minute % 60 === 0)
          jobs.push(at(minute, () => this.#invoke({ source: "aws.events", id: `${minute}` }, HOUR / 6)));
        if (minute % 2 === 0 && polls && this.settings.watch.enabled)
          jobs.push(
            at(minute + this.pollOffsetMs / MINUTE, () => this.#invoke({ watch: "pass" }, 115 * SECOND)),
          );
      }
      return Promise.all(jobs);
    });
    this.now = START + end * MINUTE;
    return this;
  }

  async #invoke(event, timeoutMs) {
    const minute = minuteNow();
    const entry = createEntryPoint(deployedEnvironment(this.settings), inProcess(this.simulator));
    try {
      const result = await entry(event, lambdaContext(timeoutMs));
      if (result.instances) this.results.push({ minute, endedAt: minuteNow(), ...result });
    } catch (error) {
      this.errors.push({ minute, message: error.message });
    }
  }
}
