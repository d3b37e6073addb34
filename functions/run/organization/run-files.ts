import * as z from "zod";
import type { Aws } from "../../aws/clients.js";
import { getObject, putObject } from "../../aws/s3.js";
import type { WatchdogResult } from "../../checks/result.js";
import { notCovered, resultSchema } from "../../checks/result.js";
import type { FilterReview } from "../../fleet/filters.js";
import { findingSchema, placeSchema } from "../../history/schema.js";
import { RUNS_PREFIX } from "../../settings/deployment.js";
import type { Deadline } from "../../time.js";
import { validate } from "../../validation.js";
import type { Recalled } from "../recall.js";
import type { MemberSweep } from "./member-sweep.js";

const { instances, errors } = resultSchema.shape;
const ids = z.array(z.string());

const planSchema = z.object({
  shards: z.array(z.array(z.object({ account: z.string(), name: z.string(), ous: ids }))),
  warnings: z.array(
    z.object({ text: z.string(), isMistake: z.boolean(), isUnmatched: z.boolean().optional() }),
  ),
  failure: errors.element.optional(),
});

const recalledSchema = z.record(z.string(), placeSchema.pick({ backlog: true, memory: true }));

const restingNode = findingSchema
  .pick({
    account: true,
    region: true,
    instanceId: true,
    name: true,
    platform: true,
    group: true,
    groupKind: true,
    routes: true,
  })
  .extend({ isStopped: z.boolean(), muted: z.array(z.string()).optional() });

const memberSweepSchema = z.object({
  sweeps: z.array(
    z.object({
      account: z.string(),
      ous: ids.optional(),
      region: z.string(),
      standsFor: z.literal("account").optional(),
      instances,
      errors,
      discovered: z.boolean(),
      resting: z.array(restingNode),
      excluded: ids,
      unwatched: ids.optional(),
      watch: placeSchema.shape.watch,
      memory: placeSchema.shape.memory,
      backlog: ids,
      repairable: ids,
      filters: z.custom<FilterReview>(
        (review) =>
          z.object({ tallies: z.array(z.unknown()), endedMuteTags: z.object({}) }).safeParse(review).success,
      ),
    }),
  ),
  notCovered: z.array(notCovered),
});

export type Plan = z.output<typeof planSchema>;

/** What the steps of one run hand each other. A state's own output may be only 256 KiB. */
export class RunFiles {
  constructor(
    private readonly aws: Aws,
    private readonly bucket: string,
    private readonly runId: string,
  ) {}

  async savePlan(deadline: Deadline, plan: Plan): Promise<void> {
    await this.save(deadline, "plan", plan);
  }

  loadPlan(deadline: Deadline): Promise<Plan | undefined> {
    return this.load(deadline, "plan", planSchema);
  }

  /** A file for each shard, as the whole fleet's memory is too much for every worker to read. */
  async saveRecalled(deadline: Deadline, shard: number, places: Recalled): Promise<void> {
    await this.save(deadline, `recalled-${shard}`, places);
  }

  loadRecalled(deadline: Deadline, shard: number): Promise<Recalled | undefined> {
    return this.load(deadline, `recalled-${shard}`, recalledSchema);
  }

  async saveMember(deadline: Deadline, account: string, sweep: MemberSweep): Promise<void> {
    await this.save(deadline, account, sweep);
  }

  loadMember(deadline: Deadline, account: string): Promise<MemberSweep | undefined> {
    return this.load(deadline, account, memberSweepSchema);
  }

  /** Returns the key. */
  saveResult(deadline: Deadline, result: WatchdogResult): Promise<string> {
    return this.save(deadline, "result", result);
  }

  private keyOf(name: string): string {
    return `${RUNS_PREFIX}${encodeURIComponent(this.runId)}/${name}.json`;
  }

  private async save(deadline: Deadline, name: string, value: object): Promise<string> {
    const Key = this.keyOf(name);
    await putObject(this.aws, deadline, {
      Bucket: this.bucket,
      Key,
      Body: JSON.stringify(value),
      ContentType: "application/json",
    });
    return Key;
  }

  private async load<Schema extends z.ZodType>(
    deadline: Deadline,
    name: string,
    schema: Schema,
  ): Promise<z.output<Schema> | undefined> {
    const stored = await getObject(this.aws, deadline, this.bucket, this.keyOf(name));
    return (
      stored &&
      validate(schema, JSON.parse(new TextDecoder().decode(stored.bytes)), `file ${this.keyOf(name)}`)
    );
  }
}
