import { DAY, HOUR, MINUTE, SECOND } from "../functions/time.js";
import { type NodeOverrides, type SimulatedNode, simulatedNode } from "../simulator/node.js";
import { seededRandom } from "../simulator/random.js";

// Simulates about 200 nodes, hour by hour. It records the faults that it injects, and does not use the watchdog's
// rules.

/** Hours count from the first run. */
export interface Outage {
  kind: string;
  /** A mail about this outage contains one of these: a node's id, or its group's name. */
  names: string[];
  from: number;
  /** For a bad image: the hour in which it reached its last node. */
  spreadsUntil?: number;
  fixedAt?: number;
}

const GROUP_TAG = "aws:autoscaling:groupName";
const AGENTLESS: NodeOverrides = { agent: { state: "absent" }, ssm: "absent" };
const BAD_IMAGE: NodeOverrides = { metrics: { names: [] } };
const FAULTS: [string, NodeOverrides][] = [
  ["stopped", { agent: { state: "stopped" } }],
  ["silent", { metrics: { silentForMs: 50 * MINUTE } }],
  ["unsynchronized", { clock: { source: "lost" } }],
  ["offline", { ssm: "ConnectionLost" }],
  ["drifting", { clock: { offsetMs: 30 } }],
  ["disk full", { commands: "disk-full" }],
  ["uninstalled", { agent: { state: "absent" } }],
];
/** Faults begin only in the first day and a half of each cycle, so that the rest is quiet enough for a reminder. */
export const CYCLE_HOURS = 72;
const FAULT_HOURS = [2, 7, 12, 27, 32];
const [BAD_DEPLOY_HOUR, ROLLBACK_HOUR] = [16, 22];

export class LivingFleet {
  readonly nodes: SimulatedNode[] = [];
  readonly outages: Outage[] = [];
  private readonly random: () => number;
  private readonly plans = new Map<number, (() => void)[]>();
  /** Nodes that random events skip, so that the scenario knows when their faults are visible. */
  private readonly reserved = new Set<SimulatedNode>();
  private launches = 0;
  private injected = 0;
  private hour = 0;

  constructor(seed: number) {
    this.random = seededRandom(seed);
    const sizes = { storefront: 50, checkout: 32, crunchers: 40, appliances: 6, office: 20, pet: 40 };
    for (const [role, size] of Object.entries(sizes))
      for (let made = 0; made < size; made++)
        this.launch(role, role === "appliances" ? AGENTLESS : {}, 9 * DAY);
    const desktop = this.pick("office");
    desktop.agent.state = "stopped";
    this.outages.push(
      { kind: "agentless group", names: this.namesOf("appliances"), from: 0 },
      { kind: "stopped, and off each night", names: [desktop.id], from: 0 },
    );
  }

  /** Everything that happens between two runs. */
  advanceHour(): void {
    const hour = ++this.hour;
    for (const node of this.nodes) this.age(node);
    for (const plan of this.plans.get(hour) ?? []) plan();

    this.scale("storefront", 50 + Math.round(15 * Math.sin((2 * Math.PI * hour) / 24)));
    if (hour % 24 === 3) this.deploy("storefront", {});
    this.replace(this.pick("appliances"), AGENTLESS);
    for (let taken = 0; taken < 3; taken++) this.replace(this.pick("crunchers"));
    if (this.random() < 0.5) this.interrupt(this.pick("crunchers"));
    if (this.random() < 0.5) this.reboot(this.pick("pet"));
    if (hour % 24 === 11) for (const node of this.withRole("office")) node.state = "stopped";
    if (hour % 24 === 23) for (const node of this.withRole("office")) this.switchOn(node);

    if (FAULT_HOURS.includes(hour % CYCLE_HOURS)) this.breakOne();
    if (hour % CYCLE_HOURS === BAD_DEPLOY_HOUR) {
      const spreadsUntil = this.deploy("checkout", BAD_IMAGE);
      const names = this.namesOf("checkout");
      this.outages.push({ kind: "bad image", names, from: hour, spreadsUntil });
      for (let later = 1; hour + later <= spreadsUntil; later++)
        this.after(later, () => names.push(...this.namesOf("checkout")));
    }
    if (hour % CYCLE_HOURS === ROLLBACK_HOUR) this.deploy("checkout", {});
  }

  /** Simulated nodes hold ages, not times. */
  private age(node: SimulatedNode): void {
    node.launchedAgoMs += HOUR;
    node.agent.startedAgoMs += HOUR;
    if (node.createdAgoMs) node.createdAgoMs += HOUR;
    if (node.bootedAgoMs) node.bootedAgoMs += HOUR;
    if (node.metrics.silentForMs) node.metrics.silentForMs += HOUR;
  }

  private after(hours: number, plan: () => void): void {
    this.plans.set(this.hour + hours, [...(this.plans.get(this.hour + hours) ?? []), plan]);
  }

  private withRole(role: string): SimulatedNode[] {
    return this.nodes.filter(({ tags }) => tags.Role === role);
  }

  private namesOf(role: string): string[] {
    return [role, ...this.withRole(role).map(({ id }) => id)];
  }

  private pick(role: string): SimulatedNode {
    const nodes = this.withRole(role).filter((node) => !this.reserved.has(node));
    const node = nodes[Math.floor(this.random() * nodes.length)];
    if (!node) throw new Error(`No ${role} node is left.`);
    return node;
  }

  private launch(role: string, image: NodeOverrides = {}, ageMs = (1 + this.random() * 58) * MINUTE): void {
    const isGroup = role !== "pet" && role !== "office";
    this.nodes.push(
      simulatedNode(this.launches++, {
        ...image,
        tags: { Role: role, ...(isGroup && { [GROUP_TAG]: role }) },
        launchedAgoMs: ageMs,
        agent: { startedAgoMs: ageMs - 30 * SECOND, ...image.agent },
      }),
    );
  }

  /** False if it was gone already. */
  private terminate(node: SimulatedNode): boolean {
    return this.nodes.includes(node) && this.nodes.splice(this.nodes.indexOf(node), 1).length > 0;
  }

  private replace(node: SimulatedNode, image?: NodeOverrides): void {
    if (this.terminate(node)) this.launch(node.tags.Role ?? "", image);
  }

  private scale(role: string, size: number): void {
    while (this.withRole(role).length > size) this.terminate(this.pick(role));
    while (this.withRole(role).length < size) this.launch(role);
  }

  /** Replaces eight nodes an hour, and returns the hour of the last. */
  private deploy(role: string, image: NodeOverrides): number {
    const old = this.withRole(role);
    for (const [index, node] of old.entries()) {
      if (index < 8) this.replace(node, image);
      else this.after(Math.floor(index / 8), () => this.replace(node, image));
    }
    return this.hour + Math.floor((old.length - 1) / 8);
  }

  /** Interrupts a Spot node, so that the next run finds it shutting down. */
  private interrupt(node: SimulatedNode): void {
    Object.assign(node, this.random() < 0.5 ? { ssm: "ConnectionLost" } : { commands: "invalid" });
    this.after(1, () => this.replace(node));
  }

  private switchOn(node: SimulatedNode): void {
    node.createdAgoMs ??= node.launchedAgoMs;
    node.state = "running";
    node.launchedAgoMs = node.agent.startedAgoMs = (1 + this.random() * 58) * MINUTE;
  }

  /** Half of the reboots are seconds before the run, with the agent and the clock not up yet. */
  private reboot(node: SimulatedNode): void {
    const isBooting = this.random() < 0.5;
    node.bootedAgoMs = node.agent.startedAgoMs = isBooting ? 20 * SECOND : (2 + this.random() * 50) * MINUTE;
    this.reserved.add(node);
    this.after(2, () => this.reserved.delete(node));
    if (!isBooting) return;
    node.agent.state = "stopped";
    node.clock.source = "lost";
    this.after(1, () => {
      node.agent.state = "running";
      node.clock.source = "amazon";
    });
  }

  /** Every third fault is in a group. */
  private breakOne(): void {
    const [kind, fault] = FAULTS[this.injected % FAULTS.length] ?? ["", {}];
    const role = ++this.injected % 3 ? "pet" : "crunchers";
    let node = this.pick(role);
    while (node.launchedAgoMs < 2 * HOUR || node.ssm !== "Online" || node.commands !== "answers")
      node = this.pick(role);
    const become = (overrides: NodeOverrides): void => {
      const agentAge = { startedAgoMs: node.agent.startedAgoMs, ...overrides.agent };
      const { agent, metrics, clock, ssm, commands } = simulatedNode(0, { ...overrides, agent: agentAge });
      Object.assign(node, { agent, metrics, clock, ssm, commands });
    };
    const hours = 3 + Math.floor(this.random() * 6);
    become(fault);
    this.reserved.add(node);
    this.after(hours, () => become({}));
    this.after(hours + 3, () => this.reserved.delete(node));
    const names = role === "pet" ? [node.id] : [node.id, role];
    this.outages.push({ kind, names, from: this.hour, fixedAt: this.hour + hours });
  }
}
