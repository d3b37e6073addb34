import type { Aws } from "../aws/clients.js";
import { mayPollAsk } from "../checks/agent/backoff.js";
import type { CheckInput } from "../checks/check.js";
import { mutesOf } from "../fleet/mutes.js";
import type { Place } from "../history/schema.js";
import type { FleetNode } from "../model/node.js";
import { agentAgeOf } from "../probe/facts.js";
import { predatesStart } from "../series/samples.js";
import type { Deadline } from "../time.js";
import { isSelected, type Reading } from "../watch/coverage.js";
import type { Checked } from "../watch/outcome.js";
import { hasChanged, type Suspects } from "../watch/suspects.js";
import { Handover } from "./handover.js";
import type { SweepOptions } from "./plan.js";
import { type RegionSweep, sweepRegion } from "./region.js";

/** Checks some of a region's suspects with the same sweep as a full run, and collects what it finds. */
export class SuspectChecker {
  readonly sweeps: RegionSweep[] = [];
  readonly sought: string[] = [];
  readonly listed = new Map<string, FleetNode>();
  /** The checks that have finished, by instance id. */
  readonly checked = new Map<string, Checked>();
  readonly muted = new Set<string>();
  readonly handover: Handover;

  constructor(
    private readonly aws: Aws,
    private readonly plan: SweepOptions & { place: Place },
    private readonly suspects: Suspects,
    private readonly readings: ReadonlyMap<string, Reading>,
  ) {
    const fullRunAt = Date.parse(plan.place.listedAt ?? "");
    // An answer from before the last full run is out of date.
    const current = Object.entries(suspects).flatMap(([id, { commands }]) =>
      commands && !Object.values(commands).some(({ sentAt }) => sentAt < fullRunAt)
        ? [[id, commands] as const]
        : [],
    );
    this.handover = new Handover(new Map(current));
  }

  /** Lists these nodes, and checks those that are due or whose situation has changed. */
  async check(instanceIds: string[], due: ReadonlySet<string>, deadline: Deadline): Promise<void> {
    if (!instanceIds.length) return;
    this.sought.push(...instanceIds);
    const details = new Map<string, Omit<Checked, "node">>();
    const onInput = (input: CheckInput): void => {
      const { node, metrics, now } = input;
      details.set(node.instanceId, {
        isOverdue: metrics.kind === "fresh" && Boolean(metrics.hasEnded),
        hasRestarted: predatesStart(this.readings.get(node.instanceId)?.ageMs ?? 0, agentAgeOf(input, now)),
      });
    };
    const sweep = await sweepRegion(this.aws, deadline, {
      ...this.plan,
      scope: { kind: "poll", instanceIds, checks: (node) => this.checks(node, due.has(node.instanceId)) },
      earlier: { backlog: [], memory: this.plan.place.memory },
      handover: this.handover,
      onInput,
    });
    this.sweeps.push(sweep);
    for (const node of sweep.instances) {
      const detail = details.get(node.instanceId);
      if (detail && !this.handover.unfinished.has(node.instanceId))
        this.checked.set(node.instanceId, { node, ...detail });
    }
  }

  private checks(node: FleetNode, isDue: boolean): boolean {
    const { instanceId: id, launchedAt } = node;
    const { settings, place } = this.plan;
    const [suspect, now] = [this.suspects[id], Date.now()];
    this.listed.set(id, node);
    if (mutesOf(node, settings.mutes, now).some(({ checks }) => checks.includes("agent"))) this.muted.add(id);
    if (!suspect || this.muted.has(id) || !isSelected(node, settings.watch)) return false;
    // Neither of these takes a new command.
    if (node.ssm !== "online" || this.handover.commandsOf(id)) return true;
    const isChanged = hasChanged(suspect, launchedAt);
    return (isDue || isChanged) && mayPollAsk(place.memory[id] ?? {}, isChanged, now, launchedAt);
  }
}
