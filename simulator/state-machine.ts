import { StateMachine } from "aws-local-stepfunctions";
import { FUNCTION_ARN } from "./account.js";
import type { LambdaService } from "./lambda-service.js";

// For tests and the benchmark: runs a state machine's definition in a local interpreter, and adds the AWS size limit
// that the interpreter lacks.

export type Definition = ConstructorParameters<typeof StateMachine>[0];
type Json = Parameters<StateMachine["run"]>[0];

const MAX_STATE_BYTES = 256 * 1024;
const machines = new WeakMap<Definition, StateMachine>();

// The interpreter needs it, and Node 20 lacks it.
if (!("withResolvers" in Promise))
  Object.assign(Promise, {
    withResolvers(): object {
      const resolvers = {};
      const promise = new Promise((resolve, reject) => Object.assign(resolvers, { resolve, reject }));
      return { promise, ...resolvers };
    },
  });

/** The interpreter sends a task without a handler to the real Lambda, so none may be missed at any depth. */
function taskNamesIn(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([name, inner]) => {
    if (inner?.Type !== "Task") return taskNamesIn(inner);
    if (inner.Resource !== FUNCTION_ARN) throw new Error(`The task ${name} does not call the function.`);
    return name;
  });
}

/** Gives the execution's output. Throws if it fails, or if any state's input or output is too large for AWS. */
export async function execute(
  definition: Definition,
  lambda: LambdaService,
  name: string,
  input: unknown,
): Promise<unknown> {
  // Collect these instead of throwing, because a Catch in the state machine would hide the error.
  const oversized: string[] = [];
  const measure = (state: string, data: unknown): void => {
    if (Buffer.byteLength(JSON.stringify(data ?? null)) > MAX_STATE_BYTES) oversized.push(state);
  };
  const handlers = taskNamesIn(definition).map((task) => [
    task,
    async (payload: Json) => {
      measure(task, payload);
      const output = await lambda.invoke(payload);
      measure(task, output);
      return output;
    },
  ]);
  // The constructor checks the definition with asl-validator, which is slow.
  const machine = machines.get(definition) ?? new StateMachine(definition);
  machines.set(definition, machine);
  const { result, eventLogs } = machine.run(input as Json, {
    context: { Execution: { Name: name } },
    overrides: { taskResourceLocalHandlers: Object.fromEntries(handlers) },
  });
  const measureStates = async (): Promise<void> => {
    for await (const event of eventLogs) {
      if (event.type !== "StateEntered" && event.type !== "StateExited") continue;
      measure(event.state.name, event.state.input);
      measure(event.state.name, event.state.output);
    }
  };
  await Promise.allSettled([result, measureStates()]);
  if (oversized.length) throw new Error(`The data of the state ${oversized[0]} exceeds 256 KiB.`);
  return result;
}
