import type { Aws } from "../aws/clients.js";
import { mayPollAsk } from "../checks/agent/backoff.js";
import type { CheckInput } from "../checks/check.js";
import { groupOf } from "../fleet/groups.js";
import { mutesOf } from "../fleet/mutes.js";
import type { Place } from "../history/schema.js";
import type { FleetNode } from "../model/node.js";
import { agentAgeOf } from "../probe/facts.js";
import { predatesStart } from "../series/samples.js";
import type { Deadline } from "../time.js";
import { isSelected, type Reading } from "../watch/coverage.js";
import type { Checked, WithoutCheck } from "../watch/outcome.js";
import { hasChanged, type Suspects } from "../watch/suspects.js";
import { Handover } from "./handover.js";
import type { SweepOptions } from "./plan.js";
import { emptySweep, type RegionSweep, sweepRegion } from "./region.js";

/** Checks some of a region's suspects with the same sweep as a full run, and collects what it finds. */
export class SuspectChecker {
  private readonly sweeps: RegionSweep[] = [];
  readonly sought: string[] = [];
  /** The group of each running node that was listed. */
  readonly groups = new Map<string, string | undefined>();
  /** The checks that have finished, by instance id. */
  readonly checked = new Map<string, Checked>();
  private readonly muted = new Set<string>();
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

  /** The nodes that are stopped, or that a filter excludes. */
  get away(): string[] {
    return this.sweeps.flatMap(({ resting, excluded }) => [
      ...resting.map((node) => node.instanceId),
      ...excluded,
    ]);
  }

  get gone(): string[] {
    const away = new Set(this.away);
    const isListingWhole = this.sweeps.every(({ discovered }) => discovered);
    return isListingWhole ? this.sought.filter((id) => !this.groups.has(id) && !away.has(id)) : [];
  }

  /** What became of the nodes that have no verdict. */
  get outcomes(): Omit<WithoutCheck, "assumedHealthy"> {
    const unfinished = [...this.handover.unfinished].map((id) => [id, this.handover.commandsOf(id)] as const);
    return { notChecked: [...this.away, ...this.muted], unfinished };
  }

  /** The sweeps as one, without their verdicts. */
  get sweep(): RegionSweep {
    const { sweeps, aws, plan } = this;
    const memory = Object.assign({}, ...sweeps.map((sweep) => sweep.memory));
    return {
      ...emptySweep(plan.settings, { account: aws.account, ous: plan.ous }, aws.region),
      discovered: sweeps.every(({ discovered }) => discovered),
      // Running out of time is normal for a poll, and the next one goes on.
      errors: sweeps.flatMap(({ errors }) => errors).filter(({ operation }) => operation !== "watchdog"),
      resting: sweeps.flatMap(({ resting }) => resting),
      excluded: sweeps.flatMap(({ excluded }) => excluded),
      unwatched: sweeps.flatMap(({ unwatched = [] }) => unwatched),
      memory: Object.fromEntries([...this.checked.keys()].map((id) => [id, memory[id] ?? {}])),
      watch: { nodes: Object.assign({}, ...sweeps.map(({ watch }) => watch?.nodes)), uncovered: {} },
    };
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
    this.groups.set(id, groupOf(node.tags, node.activationId, settings.groupByTags)?.group);
    if (mutesOf(node, settings.mutes, now).some(({ checks }) => checks.includes("agent"))) this.muted.add(id);
    if (!suspect || this.muted.has(id) || !isSelected(node, settings.watch)) return false;
    // Neither of these takes a new command.
    if (node.ssm !== "online" || this.handover.commandsOf(id)) return true;
    const watched = {
      hasChanged: hasChanged(suspect, launchedAt),
      uncheckedSince: suspect.uncheckedSince,
      launchedAt,
    };
    return (isDue || watched.hasChanged) && mayPollAsk(place.memory[id] ?? {}, watched, now);
  }
}
