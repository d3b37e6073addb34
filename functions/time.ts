export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, Math.max(0, ms)));
}

/** A moment by which some work must have ended. */
export class Deadline {
  private constructor(private endsAt: number) {}

  static in(ms: number): Deadline {
    return new Deadline(Date.now() + ms);
  }

  get at(): number {
    return this.endsAt;
  }

  get remainingMs(): number {
    return Math.max(0, this.at - Date.now());
  }

  get expired(): boolean {
    return this.remainingMs === 0;
  }

  /** Calls the work off. Deadlines that were derived from this one stay as they are. */
  expire(): void {
    this.endsAt = Math.min(this.endsAt, Date.now());
  }

  /** An earlier deadline that leaves `ms` for later work, but at most `maxShare` of the time left. */
  reserving(ms: number, maxShare: number): Deadline {
    return new Deadline(this.at - Math.min(ms, this.remainingMs * maxShare));
  }

  /** A deadline for one step: `ms` from now, but at most `maxShare` of the time left. */
  allowing(ms: number, maxShare: number): Deadline {
    return Deadline.in(Math.min(ms, this.remainingMs * maxShare));
  }
}

/** Between two times in ISO 8601. */
export function msBetween(from: string, to: string): number {
  return Date.parse(to) - Date.parse(from);
}
