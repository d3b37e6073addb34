import { createEntryPoint } from "../functions/handler.js";
import { lambdaContext } from "./account.js";
import { inProcess } from "./in-process.js";
import type { Simulator } from "./simulator.js";

export interface Invocation {
  event: unknown;
  startedAt: number;
  endedAt?: number;
  /** Simulates running out of memory: the function makes no further calls. */
  kill: () => void;
}

/** Step Functions tells errors apart by name. */
function failure(name: string, message: string): Error {
  return Object.assign(new Error(message), { name });
}

/** Runs the function in this process, within the account's concurrency and the function's timeout. */
export class LambdaService {
  readonly invocations: Invocation[] = [];
  throttles = 0;
  mostAtOnce = 0;
  onStart?: (invocation: Invocation) => void;
  private running = 0;

  constructor(
    private readonly simulator: Simulator,
    public environment: Record<string, string>,
    public timeoutMs: number,
  ) {}

  async invoke(event: unknown): Promise<unknown> {
    if (this.running >= this.simulator.account.lambdaConcurrency) {
      this.throttles++;
      throw failure("Lambda.TooManyRequestsException", "Rate Exceeded.");
    }
    this.mostAtOnce = Math.max(this.mostAtOnce, ++this.running);
    let end: (error: Error) => void = () => undefined;
    const ended = new Promise<never>((_, reject) => {
      end = reject;
    });
    const invocation: Invocation = {
      event,
      startedAt: Date.now(),
      kill: () => stop(failure("Runtime.OutOfMemory", "Runtime exited with error: signal: killed")),
    };
    const stop = (error: Error): void => {
      invocation.endedAt ??= Date.now();
      end(error);
    };
    const timer = setTimeout(() => stop(failure("Sandbox.Timedout", "Task timed out")), this.timeoutMs);
    // Running code cannot be stopped within a process, so its network calls hang instead.
    const network = inProcess({
      handle: async (request) => (invocation.endedAt ? "hang" : this.simulator.handle(request)),
    });
    this.invocations.push(invocation);
    this.onStart?.(invocation);
    try {
      const output = createEntryPoint(this.environment, network)(event, lambdaContext(this.timeoutMs));
      return JSON.parse(JSON.stringify(await Promise.race([ended, output])));
    } finally {
      invocation.endedAt ??= Date.now();
      clearTimeout(timer);
      this.running--;
    }
  }
}
