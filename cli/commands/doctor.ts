import { KMSClient } from "@aws-sdk/client-kms";
import { SESv2Client } from "@aws-sdk/client-sesv2";
import { type Aws, Connections, clientConfig } from "../../functions/aws/clients.js";
import type { Member } from "../../functions/fleet/members.js";
import { type FleetNode, isHybrid } from "../../functions/model/node.js";
import { overruledIn } from "../../functions/settings/cautions.js";
import { secretsOf, sesRegionOf } from "../../functions/settings/deployment.js";
import { gatherSettings } from "../../functions/settings/file.js";
import type { Organization } from "../../functions/settings/organization-schema.js";
import { parseSettings, type Settings } from "../../functions/settings/schema.js";
import { count, oneLine } from "../../functions/text.js";
import { isSelected } from "../../functions/watch/coverage.js";
import { monthlyCost } from "../cost.js";
import { type DeployedFunction, findStack, NotDeployed, readDeployment } from "../deployed.js";
import {
  diagnoseCoverage,
  diagnoseExecution,
  type LastRun,
  lastFullExecution,
  readRun,
} from "../diagnoses/coverage.js";
import { diagnoseBus, diagnoseSecrets } from "../diagnoses/destinations.js";
import { type Diagnosis, type Line, problem, unanswered } from "../diagnoses/diagnosis.js";
import { diagnoseHeartbeat } from "../diagnoses/heartbeat.js";
import { diagnoseMail } from "../diagnoses/mail.js";
import { diagnoseNodes, inScope, listNodes } from "../diagnoses/nodes.js";
import { diagnoseListing, diagnoseMemberStacks, diagnoseStackSets } from "../diagnoses/organization.js";
import { diagnoseProbe } from "../diagnoses/probe.js";
import { warnOfFastSchedule } from "../diagnoses/schedule.js";
import { diagnoseFleet, diagnoseLastRun, diagnoseSettings } from "../diagnoses/selectors.js";
import { diagnoseTopic } from "../diagnoses/topic.js";
import { diagnoseWatch } from "../diagnoses/watch.js";
import { StateMachine } from "../execution.js";
import { EXIT, type ExitCode } from "../exit-codes.js";
import { printJson } from "../output.js";
import { parseStackRegion } from "../selection.js";
import { type AwsOptions, openSession, type Session } from "../session/session.js";
import { screenOf, withProgress } from "../terminal.js";

export interface DoctorOptions extends AwsOptions {
  stack: string;
  config?: string;
  json?: boolean;
}

/** Long enough to name every account that is not covered. */
const DETAIL_LENGTH = 50_000;
const DEPLOY =
  "npx cdk deploy -c from=ADDRESS -c to=ADDRESS, or without CDK: agent-watchdog template --out out";

async function examine(check: string, diagnose: () => Promise<Diagnosis>): Promise<Line> {
  try {
    return { check, ...(await diagnose()) };
  } catch (error) {
    if (!(error instanceof NotDeployed)) return { check, ...unanswered(error) };
    return { check, ...problem(error.message, `Check --stack and --region, or deploy: ${DEPLOY}`) };
  }
}

function costLine(
  settings: Settings,
  nodes: Pick<FleetNode, "ssm" | "instanceId">[],
  unwatched: ReadonlySet<string>,
  accounts?: number,
): Line {
  const online = nodes.filter(({ ssm }) => ssm === "online");
  const hybrid = online.filter(({ instanceId }) => isHybrid(instanceId)).length;
  const watched = online.filter(({ instanceId }) => !unwatched.has(instanceId)).length;
  const { total, items } = monthlyCost(
    settings,
    { online: online.length, hybrid, watched, accounts },
    Date.now(),
  );
  const parts = Object.entries(items)
    .filter(([, dollars]) => dollars >= 0.005)
    .map(([item, dollars]) => `${item} $${dollars.toFixed(2)}`);
  const detail = `About $${total.toFixed(2)} a month for ${count(online.length, "online node")}, at us-east-1 prices before the free tier: ${parts.join(", ")}.`;
  return { check: "cost", status: "ok", detail };
}

/** For an organisation, these lines replace the per-region lines of a single account. */
async function examineOrganization(
  home: Aws,
  settings: Settings,
  organization: Organization,
  deployed?: { machine: StateMachine; bucket: string; session: Session; stack: string },
): Promise<Line[]> {
  const found: { members?: Member[]; execution?: string; run?: LastRun } = {};
  const lines = await Promise.all([
    examine("organization", async () => {
      const { members, ...diagnosis } = await diagnoseListing(home, organization);
      found.members = members;
      return diagnosis;
    }),
    ...(organization.stackSet ? [examine("stack sets", () => diagnoseStackSets(home, organization))] : []),
    ...(deployed
      ? [
          examine("execution", async () => {
            const execution = await lastFullExecution(deployed.machine);
            found.execution = execution?.name;
            return diagnoseExecution(execution);
          }),
        ]
      : []),
  ]);
  const { members, execution } = found;
  if (deployed && execution)
    lines.push(
      await examine("accounts", async () => {
        found.run = await readRun(home, deployed.bucket, execution);
        return diagnoseCoverage(found.run, members);
      }),
    );
  if (deployed && members && organization.stackSet) {
    const known = { organization, regions: settings.regions ?? [home.region], members, run: found.run };
    lines.push(await examine("member stacks", () => diagnoseMemberStacks(home, deployed, known)));
  }
  if (!found.run) return lines;
  const sweeps = [...found.run.swept.values()].flatMap((member) => member.sweeps);
  const nodes = sweeps.flatMap(({ instances }) => instances);
  return [
    ...lines,
    ...diagnoseLastRun(found.run, settings),
    costLine(
      settings,
      nodes,
      new Set(sweeps.flatMap(({ unwatched = [] }) => unwatched)),
      found.run.members.length,
    ),
  ];
}

async function examineAccount(session: Session, options: DoctorOptions): Promise<Line[]> {
  const given = gatherSettings(options, process.env);
  const local = parseSettings(given);
  let deployment: DeployedFunction | undefined;
  let machine: StateMachine | undefined;
  const stack = await examine("stack", async () => {
    const { functionName, stateMachineArn } = await findStack(session, options.stack);
    deployment = await readDeployment(session, functionName);
    if (stateMachineArn) machine = new StateMachine(session, stateMachineArn);
    return {
      status: "ok",
      detail: `${options.stack} is deployed in ${session.region}, on the schedule ${deployment.settings.schedule}. The checks below use its settings, not local ones.`,
    };
  });
  const settings: Settings = deployment?.settings ?? local;
  const deployed = deployment;
  const { organization, events } = settings;
  const regions = organization ? [] : (settings.regions ?? [session.region]);
  const secrets = secretsOf(settings);
  const connections = new Connections(session.account, settings.maxCallsPerSecond, session.clientOptions);
  const { region: homeRegion, clientOptions } = session;
  // Spreading this object would drop its clients, which are lazy getters.
  const home = Object.assign(connections.in(homeRegion), {
    kms: new KMSClient(clientConfig(homeRegion, clientOptions)),
  });
  const sesRegion = sesRegionOf(settings, homeRegion);
  const ses = Object.assign(connections.in(sesRegion), {
    sesv2: new SESv2Client(clientConfig(sesRegion, clientOptions)),
  });
  const fleets: FleetNode[][] = [];
  const tooFast = warnOfFastSchedule(settings, Date.now());

  const lines = await Promise.all([
    ...Object.entries(diagnoseMail(ses, settings, deployed !== undefined)).map(([check, answer]) =>
      examine(check, () => answer),
    ),
    ...(secrets.length ? [examine("secrets", () => diagnoseSecrets(connections, homeRegion, settings))] : []),
    ...(events.enabled ? [examine("bus", () => diagnoseBus(connections, homeRegion, events.bus))] : []),
    ...(deployed ? [examine("topic", () => diagnoseTopic(home, deployed, options.stack))] : []),
    ...regions.flatMap((region) => [
      examine(`probe in ${region}`, () => diagnoseProbe(connections.in(region), deployed?.probeDocument)),
      examine(`nodes in ${region}`, async () => {
        const nodes = await listNodes(connections.in(region));
        fleets.push(nodes);
        return diagnoseNodes(inScope(nodes, settings));
      }),
    ]),
    ...(deployed ? [examine("heartbeat", () => diagnoseHeartbeat(home, deployed))] : []),
    ...(deployed && settings.watch.enabled ? [examine("watch", () => diagnoseWatch(home, deployed))] : []),
    ...diagnoseSettings(settings, overruledIn(given, local)),
    ...(tooFast ? [{ check: "schedule", ...tooFast }] : []),
  ]);
  const wider =
    organization &&
    (await examineOrganization(
      home,
      settings,
      organization,
      machine && deployed && { machine, bucket: deployed.bucket, session, stack: options.stack },
    ));
  connections.close();
  if (wider) return [stack, ...lines, ...wider];
  // With only part of the fleet, the cost estimate would be too low and a filter could wrongly seem to match nothing.
  if (fleets.length < regions.length) return [stack, ...lines];
  const fleet = fleets.flat();
  const unwatched = fleet
    .filter((node) => !isSelected(node, settings.watch))
    .map(({ instanceId }) => instanceId);
  return [
    stack,
    ...lines,
    ...diagnoseFleet(fleet, settings, session.account),
    costLine(settings, inScope(fleet, settings), new Set(unwatched)),
  ];
}

function print(lines: Line[]): void {
  const { paint, hang, hangAdvice } = screenOf(process.stdout);
  const styles = { ok: "green", problem: "red", unknown: "yellow" } as const;
  for (const { check, status, detail, fix } of lines) {
    console.log(
      `${paint(styles[status], status.padEnd(8))} ${hang(9, oneLine(`${check}: ${detail}`, DETAIL_LENGTH))}`,
    );
    for (const step of fix?.split("\n") ?? [])
      console.log(`${" ".repeat(9)}Fix: ${hangAdvice(14, oneLine(step, 1000))}`);
  }
}

export async function doctor(options: DoctorOptions): Promise<ExitCode> {
  const session = await openSession({ ...options, region: parseStackRegion(options.region, "doctor") });
  const lines: Line[] = [
    { check: "credentials", status: "ok", detail: session.identity },
    ...(await withProgress(
      () => `Examining account ${session.account}`,
      () => examineAccount(session, options),
    )),
  ];
  if (options.json) printJson({ checks: lines });
  else print(lines);
  const has = (status: Line["status"]): boolean => lines.some((line) => line.status === status);
  return has("problem") ? EXIT.findings : has("unknown") ? EXIT.couldNotCheck : EXIT.healthy;
}
