import { HOUR, SECOND } from "../../functions/time.js";
import { FUNCTION_ARN } from "../../simulator/account.js";
import { deployedEnvironment } from "../../simulator/deployment.js";
import { LambdaService } from "../../simulator/lambda-service.js";
import { ORGANIZATION_ID, ROOT_ID } from "../../simulator/organization.js";
import { execute } from "../../simulator/state-machine.js";
import { resolve, resourcesOf, synthesize } from "./stacks.js";
import { World } from "./world.js";

const WHOLE_ORGANIZATION = { id: ORGANIZATION_ID, ous: [ROOT_ID] };
let synthesized;

/** The state machine and the function's timeout as a deploy would make them. It synthesizes once for a test file. */
export function deployedMachine() {
  if (synthesized) return synthesized;
  const { template } = synthesize({ organization: WHOLE_ORGANIZATION });
  const [{ DefinitionString }] = resourcesOf(template, "AWS::StepFunctions::StateMachine");
  const [{ Timeout }] = resourcesOf(template, "AWS::Lambda::Function");
  const definition = JSON.parse(resolve(DefinitionString, { Function: FUNCTION_ARN }));
  synthesized = { definition, timeoutMs: Timeout * SECOND };
  return synthesized;
}

/** A hub with one healthy node and its members, run by the synthesized state machine in virtual time. */
export class Company extends World {
  executions = 0;

  constructor(members, { organization, ...settings } = {}, conditions = {}) {
    super([{}], { ...settings, organization: { ...WHOLE_ORGANIZATION, ...organization } }, conditions);
    this.organization = this.simulator.organize();
    this.members = members.map((member) => this.organization.join(member));
    this.definition = deployedMachine().definition;
    this.lambda = new LambdaService(this.simulator, {}, deployedMachine().timeoutMs);
  }

  /** One execution. Use it inside `during`. */
  async start(event) {
    const startedAt = Date.now();
    this.lambda.environment = deployedEnvironment(this.settings);
    try {
      return await execute(this.definition, this.lambda, `execution-${++this.executions}`, event);
    } finally {
      this.elapsedMs = Date.now() - startedAt;
    }
  }

  /** The next run, one hour later even after a slow run. */
  async tick(id) {
    try {
      return await super.tick(id);
    } finally {
      this.now += Math.floor(this.elapsedMs / HOUR) * HOUR;
    }
  }

  /** The whole result, which only a run on demand saves. */
  async inspect() {
    const { result } = await this.run({ notify: false });
    return JSON.parse(this.account.objects.get(result.key).toString());
  }

  /** The ids of the nodes with an open finding. */
  get openNodes() {
    const open = this.history.findings.filter(
      ({ confirmedAs, passingSince, finding }) => confirmedAs && !passingSince && finding.instanceId,
    );
    return [...new Set(open.map(({ finding }) => finding.instanceId))].sort();
  }

  /** Ends the worker that has this account, soon after its start. */
  killWorkerOf({ id }) {
    this.lambda.onStart = ({ event, kill }) => {
      if (event.organizationStep !== "work") return;
      const plan = JSON.parse(this.account.objects.get(`runs/${event.runId}/plan.json`).toString());
      if (plan.shards[event.shard].some(({ account }) => account === id)) setTimeout(kill, 100);
    };
  }
}
