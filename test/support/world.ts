import { createHandler } from "../../functions/handler.js";
import { HOUR, MINUTE } from "../../functions/time.js";
import { lambdaContext } from "../../simulator/account.js";
import { deployedEnvironment } from "../../simulator/deployment.js";
import { inProcess, inVirtualTime } from "../../simulator/in-process.js";
import { simulatedNode } from "../../simulator/node.js";
import { Simulator } from "../../simulator/simulator.js";

export const START = Date.parse("2027-03-01T08:00:00Z");

export const healthy = (amount, overrides = {}) => Array.from({ length: amount }, () => ({ ...overrides }));

/** A fault for every call to these operations. */
export const failing =
  (fault, ...operations) =>
  (call) =>
    operations.includes(call.operation) ? fault : undefined;

/** The real handler against the simulator, in virtual time. */
export class World {
  now = START;
  timeoutMs = 10 * MINUTE;
  events = 0;
  createHandler = createHandler;

  constructor(nodes, settings = {}, conditions = {}) {
    this.nodes = nodes.map((overrides, serial) => simulatedNode(serial, overrides));
    this.settings = settings;
    this.simulator = new Simulator(this.nodes, conditions);
    this.account = this.simulator.account;
    this.mails = this.account.mails;
  }

  set fault(fault) {
    this.simulator.conditions.fault = fault;
  }

  callsTo(operation) {
    return this.simulator.calls.filter((call) => call.operation === operation);
  }

  published(name) {
    return this.account.metrics.filter((datum) => datum.name === name);
  }

  get history() {
    return JSON.parse(this.account.objects.get("history.json").toString());
  }

  /** One invocation. Use it inside `during`. */
  async start(event) {
    const startedAt = Date.now();
    const handler = this.createHandler(deployedEnvironment(this.settings), inProcess(this.simulator));
    try {
      return await handler(event, lambdaContext(this.timeoutMs));
    } finally {
      this.elapsedMs = Date.now() - startedAt;
    }
  }

  during(work) {
    return inVirtualTime(this.now, work);
  }

  run(event = {}) {
    return this.during(() => this.start(event));
  }

  /** The rule's next run, an hour after its last. Returns the mails that it sent. */
  async tick(id = `event-${++this.events}`) {
    const before = this.mails.length;
    try {
      this.result = await this.run({
        source: "aws.events",
        "detail-type": "Scheduled Event",
        id,
        detail: {},
      });
    } finally {
      this.now += HOUR;
    }
    return this.mails.slice(before);
  }
}

/** The verdicts on one node. */
export async function verdictOn(node, settings = {}) {
  const { instances } = await new World([node], settings).run({ notify: false });
  return instances[0];
}
