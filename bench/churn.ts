import { DAY, HOUR, MINUTE, SECOND } from "../functions/time.js";
import { type SimulatedNode, simulatedNode } from "../simulator/node.js";
import { seededRandom } from "../simulator/random.js";

// About 30 nodes, minute by minute. They scale, reboot, update their agents and stop at night, and none is broken.

interface Life {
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
  readonly happenings = { replacements: 0, reboots: 0, updates: 0 };
  private readonly random = seededRandom(1);
  private readonly lives: Life[] = [];
  private serials = 0;

  constructor(private readonly start: number) {
    for (const [role, size] of Object.entries(ROLES))
      for (let made = 0; made < size; made++)
        this.lives.push(this.born(role as Life["role"], start - 9 * DAY));
  }

  /** The nodes at this time. Call it every two minutes. */
  at(now: number): SimulatedNode[] {
    const index = Math.floor(this.random() * this.lives.length);
    const life = this.lives[index];
    // The first summary lists whatever it meets, a reboot too.
    if (life && now > this.start && life.upAt < now - 4 * MINUTE && this.random() < 0.2)
      this.lives[index] = this.disturbed(life, now);
    return this.lives.map((one) => this.nodeOf(one, now));
  }

  private born(role: Life["role"], at: number): Life {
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

  private disturbed(life: Life, now: number): Life {
    const downAt = now - this.random() * 2 * MINUTE;
    if (life.role === "web") {
      this.happenings.replacements++;
      return this.born("web", downAt);
    }
    if (this.random() < 0.5) {
      this.happenings.reboots++;
      const bootedAt = downAt + (1 + this.random() * 5) * MINUTE;
      return { ...life, downAt, bootedAt, upAt: bootedAt + this.random() * MINUTE };
    }
    this.happenings.updates++;
    return { ...life, downAt, upAt: downAt + (10 + this.random() * 50) * SECOND };
  }

  private nodeOf(stored: Life, now: number): SimulatedNode {
    const timeOfDay = now % DAY;
    const isOffice = stored.role === "office";
    const morning = now - timeOfDay + MORNING_MS;
    const wasSwitchedOn = isOffice && now >= morning;
    const life =
      wasSwitchedOn && stored.upAt < morning + 2 * MINUTE
        ? { ...stored, downAt: morning - 12 * HOUR, bootedAt: morning + MINUTE, upAt: morning + 2 * MINUTE }
        : stored;
    const isOff = isOffice && (timeOfDay >= EVENING_MS || timeOfDay < MORNING_MS);
    const intervalMs = life.role === "slow" ? 5 * MINUTE : MINUTE;
    const lateMs = timeOfDay >= LATE_FROM_MS && timeOfDay < LATE_FROM_MS + 30 * MINUTE ? 5 * MINUTE : 0;
    const lagMs = lateMs + ((now + life.serial * 7 * SECOND) % intervalMs) + this.random() * MINUTE;
    const hasNoNewData = now - lagMs < life.upAt;
    const offForMs = (timeOfDay - EVENING_MS + DAY) % DAY;
    return simulatedNode(life.serial, {
      tags: life.role === "web" ? { "aws:autoscaling:groupName": "web" } : {},
      state: isOff ? "stopped" : "running",
      createdAgoMs: now - life.createdAt,
      launchedAgoMs: now - (wasSwitchedOn ? morning : life.launchedAt),
      bootedAgoMs: Math.max(0, now - life.bootedAt),
      ssm: now < life.bootedAt ? "ConnectionLost" : "Online",
      agent: {
        state: now < life.upAt ? "stopped" : "running",
        startedAgoMs: Math.max(0, now - life.upAt),
        intervalSeconds: intervalMs / SECOND,
      },
      metrics: { silentForMs: isOff ? offForMs : Math.max(lagMs, hasNoNewData ? now - life.downAt : 0) },
    });
  }
}
