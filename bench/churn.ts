import { DAY, HOUR, MINUTE, SECOND } from "../functions/time.js";
import { type SimulatedNode, simulatedNode } from "../simulator/node.js";
import { seededRandom } from "../simulator/random.js";

// About 30 nodes, minute by minute. They scale, reboot, update their agents and stop at night, and none is broken.

interface Lifecycle {
  serial: number;
  role: "web" | "pet" | "office" | "slow";
  createdAt: number;
  launchedAt: number;
  /** From `downAt` the agent does not run. The node is back at `bootedAt`, and the agent at `upAt`. */
  downAt: number;
  bootedAt: number;
  upAt: number;
}

const ROLES = { web: 14, pet: 10, office: 4, slow: 2 };
const [EVENING_MS, MORNING_MS] = [19 * HOUR, 6 * HOUR + 57 * MINUTE];
/** Each day, CloudWatch is five minutes late for this half hour. */
const LATE_FROM_MS = 13 * HOUR + 45 * MINUTE;

export class ChurningFleet {
  readonly eventCounts = { replacements: 0, reboots: 0, updates: 0 };
  private readonly random = seededRandom(1);
  private readonly lifecycles: Lifecycle[] = [];
  private serials = 0;

  constructor(private readonly start: number) {
    for (const [role, size] of Object.entries(ROLES))
      for (let made = 0; made < size; made++)
        this.lifecycles.push(this.launched(role as Lifecycle["role"], start - 9 * DAY));
  }

  /** The nodes at this time. Call it every two minutes. */
  at(now: number): SimulatedNode[] {
    const index = Math.floor(this.random() * this.lifecycles.length);
    const lifecycle = this.lifecycles[index];
    // Change nothing at the start, because the first summary reports any fault that it finds, even a reboot.
    if (lifecycle && now > this.start && lifecycle.upAt < now - 4 * MINUTE && this.random() < 0.2)
      this.lifecycles[index] = this.disturbed(lifecycle, now);
    return this.lifecycles.map((one) => this.nodeOf(one, now));
  }

  private launched(role: Lifecycle["role"], at: number): Lifecycle {
    return {
      serial: this.serials++,
      role,
      createdAt: at,
      launchedAt: at,
      downAt: at - DAY,
      bootedAt: at + MINUTE,
      upAt: at + 3 * MINUTE,
    };
  }

  private disturbed(lifecycle: Lifecycle, now: number): Lifecycle {
    const downAt = now - this.random() * 2 * MINUTE;
    if (lifecycle.role === "web") {
      this.eventCounts.replacements++;
      return this.launched("web", downAt);
    }
    if (this.random() < 0.5) {
      this.eventCounts.reboots++;
      const bootedAt = downAt + (1 + this.random() * 5) * MINUTE;
      return { ...lifecycle, downAt, bootedAt, upAt: bootedAt + this.random() * MINUTE };
    }
    this.eventCounts.updates++;
    return { ...lifecycle, downAt, upAt: downAt + (10 + this.random() * 50) * SECOND };
  }

  private nodeOf(stored: Lifecycle, now: number): SimulatedNode {
    const timeOfDay = now % DAY;
    const isOffice = stored.role === "office";
    const morning = now - timeOfDay + MORNING_MS;
    const wasSwitchedOn = isOffice && now >= morning;
    const lifecycle =
      wasSwitchedOn && stored.upAt < morning + 2 * MINUTE
        ? { ...stored, downAt: morning - 12 * HOUR, bootedAt: morning + MINUTE, upAt: morning + 2 * MINUTE }
        : stored;
    const isOff = isOffice && (timeOfDay >= EVENING_MS || timeOfDay < MORNING_MS);
    const intervalMs = lifecycle.role === "slow" ? 5 * MINUTE : MINUTE;
    const lateMs = timeOfDay >= LATE_FROM_MS && timeOfDay < LATE_FROM_MS + 30 * MINUTE ? 5 * MINUTE : 0;
    const lagMs = lateMs + ((now + lifecycle.serial * 7 * SECOND) % intervalMs) + this.random() * MINUTE;
    const hasNoNewData = now - lagMs < lifecycle.upAt;
    const offForMs = (timeOfDay - EVENING_MS + DAY) % DAY;
    return simulatedNode(lifecycle.serial, {
      tags: lifecycle.role === "web" ? { "aws:autoscaling:groupName": "web" } : {},
      state: isOff ? "stopped" : "running",
      createdAgoMs: now - lifecycle.createdAt,
      launchedAgoMs: now - (wasSwitchedOn ? morning : lifecycle.launchedAt),
      bootedAgoMs: Math.max(0, now - lifecycle.bootedAt),
      ssm: now < lifecycle.bootedAt ? "ConnectionLost" : "Online",
      agent: {
        state: now < lifecycle.upAt ? "stopped" : "running",
        startedAgoMs: Math.max(0, now - lifecycle.upAt),
        intervalSeconds: intervalMs / SECOND,
      },
      metrics: { silentForMs: isOff ? offForMs : Math.max(lagMs, hasNoNewData ? now - lifecycle.downAt : 0) },
    });
  }
}
