import type { RunError } from "../checks/result.js";
import { toRunError } from "./errors.js";

/** Collects a region's errors. Keeps only the first of each kind, because one fault usually affects every batch. */
export class Problems {
  private readonly byKind = new Map<string, RunError>();

  constructor(private readonly region: string) {}

  get errors(): RunError[] {
    return [...this.byKind.values()];
  }

  /** `impact` says what could not be done, and is put before the message. */
  caught(error: unknown, affects: RunError["affects"], impact = ""): void {
    const { operation, message } = toRunError(error, this.region, affects);
    this.note(operation, impact + message, affects, message.replace(/ \((\w+).*/, "$1"));
  }

  note(operation: string, message: string, affects: RunError["affects"], kind = message): void {
    if (!this.byKind.has(kind)) this.byKind.set(kind, { region: this.region, operation, message, affects });
  }
}
