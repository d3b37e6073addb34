import { randomUUID } from "node:crypto";
import { GetObjectCommand, S3Client } from "@aws-sdk/client-s3";
import {
  DescribeExecutionCommand,
  type DescribeExecutionOutput,
  ListExecutionsCommand,
  SFNClient,
  StartExecutionCommand,
} from "@aws-sdk/client-sfn";
import { parse } from "jsonc-parser";
import * as z from "zod";
import { clientConfig } from "../functions/aws/clients.js";
import { hasCode } from "../functions/aws/errors.js";
import type { WatchdogEvent } from "../functions/event.js";
import { messageOf } from "../functions/text.js";
import { Deadline, MINUTE, SECOND, sleep } from "../functions/time.js";
import { validate } from "../functions/validation.js";
import { functionFailure } from "./deployed.js";
import type { Session } from "./session/session.js";

const POLL_MS = { first: SECOND / 2, longest: 5 * SECOND };
/** The result of 100,000 nodes is some tens of megabytes. */
const DOWNLOAD_MS = 10 * MINUTE;
const EXECUTIONS_LISTED = 20;

const outputSchema = z.object({ result: z.object({ bucket: z.string(), key: z.string() }) });

/** A function's error arrives as JSON in the cause. */
export function failureOf({ cause, error, status }: DescribeExecutionOutput): string {
  const thrown = z.object({ errorMessage: z.string() }).safeParse(parse(cause ?? "")).data;
  return thrown?.errorMessage ?? cause ?? error ?? String(status);
}

/** The state machine of an organisation's stack. */
export class StateMachine {
  private readonly client: SFNClient;

  constructor(
    private readonly session: Session,
    private readonly arn: string,
  ) {
    this.client = new SFNClient(clientConfig(session.region, session.clientOptions));
  }

  /** Starts one execution and returns its result. */
  async run(event: WatchdogEvent): Promise<unknown> {
    const executionArn = await this.start(event);
    const execution = await this.waitFor(executionArn).catch((error) => {
      throw new Error(`${messageOf(error)}\nThe run goes on in AWS: ${executionArn}`);
    });
    if (execution.status !== "SUCCEEDED")
      throw functionFailure(`The execution ${executionArn}`, failureOf(execution));
    const { result } = validate(outputSchema, parse(execution.output ?? ""), "output of the state machine");
    return this.download(result.bucket, result.key);
  }

  /** The ARNs of the latest executions that have ended, newest first. */
  async listEnded(): Promise<string[]> {
    const command = new ListExecutionsCommand({ stateMachineArn: this.arn, maxResults: EXECUTIONS_LISTED });
    const { executions = [] } = await this.session.call(
      "states:ListExecutions",
      Deadline.in(MINUTE),
      (options) => this.client.send(command, options),
    );
    return executions
      .filter(({ status }) => status !== "RUNNING")
      .flatMap(({ executionArn }) => executionArn ?? []);
  }

  describe(executionArn: string): Promise<DescribeExecutionOutput> {
    return this.session.call("states:DescribeExecution", Deadline.in(MINUTE), (options) =>
      this.client.send(new DescribeExecutionCommand({ executionArn }), options),
    );
  }

  /** Every attempt uses the same execution name, so a retry after a lost reply does not start a second run. */
  private async start(event: WatchdogEvent): Promise<string> {
    const name = `invoke-${randomUUID()}`;
    const command = new StartExecutionCommand({
      stateMachineArn: this.arn,
      name,
      input: JSON.stringify(event),
    });
    await this.session
      .call("states:StartExecution", Deadline.in(MINUTE), (options) => this.client.send(command, options))
      .catch((error) => {
        if (!hasCode(error, "ExecutionAlreadyExists")) throw error;
      });
    return `${this.arn.replace(":stateMachine:", ":execution:")}:${name}`;
  }

  /** Needs no deadline, because the state machine has its own timeout. */
  private async waitFor(executionArn: string): Promise<DescribeExecutionOutput> {
    const visibleBy = Deadline.in(MINUTE);
    for (let waitMs = POLL_MS.first; ; waitMs = Math.min(2 * waitMs, POLL_MS.longest)) {
      await sleep(waitMs);
      const execution = await this.describe(executionArn).catch((error) => {
        // DescribeExecution is eventually consistent, so a new execution may not be found at first.
        if (visibleBy.expired || !hasCode(error, "ExecutionDoesNotExist")) throw error;
      });
      if (execution && execution.status !== "RUNNING") return execution;
    }
  }

  private download(Bucket: string, Key: string): Promise<unknown> {
    const { region, clientOptions, call } = this.session;
    const s3 = new S3Client(clientConfig(region, clientOptions));
    return call(
      "s3:GetObject",
      Deadline.in(DOWNLOAD_MS),
      async (options) => {
        const { Body } = await s3.send(new GetObjectCommand({ Bucket, Key }), options);
        return JSON.parse((await Body?.transformToString()) ?? "null");
      },
      { timeoutMs: DOWNLOAD_MS },
    ).catch((error) => {
      throw new Error(
        `The run has ended, and its result is at s3://${Bucket}/${Key}, but ${messageOf(error)}`,
      );
    });
  }
}
