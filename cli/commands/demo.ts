import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { WatchdogResult } from "../../functions/checks/result.js";
import { createHandler } from "../../functions/handler.js";
import { MINUTE } from "../../functions/time.js";
import { lambdaContext } from "../../simulator/account.js";
import { DEMO_SETTINGS, demoFleet, demoTrend } from "../../simulator/demo-fleet.js";
import { DEMO_ORGANIZATION_SETTINGS, demoOrganization } from "../../simulator/demo-organization.js";
import { demoPast } from "../../simulator/demo-past.js";
import { deployedEnvironment, deployedStack } from "../../simulator/deployment.js";
import { serve } from "../../simulator/server.js";
import { Simulator } from "../../simulator/simulator.js";
import { EXIT, type ExitCode } from "../exit-codes.js";
import { type FormatOptions, showResult, writeHtml } from "../output.js";
import { withProgress } from "../terminal.js";

/** The commands that can follow `demo`. */
export const DEMO_COMMANDS = ["explain", "mute", "unmute", "history"];

const SIMULATED = "This fleet is simulated: no AWS account was used.";

async function against<T>(simulator: Simulator, work: () => Promise<T>): Promise<T> {
  const endpoint = await serve(simulator);
  // The user's environment must not send a call to a real account or through a proxy.
  for (const name of Object.keys(process.env))
    if (/^AWS_|^(https?|all)_proxy$/i.test(name)) delete process.env[name];
  Object.assign(process.env, endpoint.env, { POWERTOOLS_LOG_LEVEL: "SILENT" });
  return work().finally(endpoint.close);
}

/** Runs a real command against the simulated fleet, with a watchdog that has been deployed there for some days. */
export function inDemo(command: () => Promise<ExitCode>): Promise<ExitCode> {
  const simulator = new Simulator(demoFleet());
  const { account } = simulator;
  const environment = deployedEnvironment(DEMO_SETTINGS);
  const invoke = (event: unknown): Promise<WatchdogResult> =>
    createHandler(environment)(event, lambdaContext(MINUTE));
  account.stack = deployedStack(environment, invoke);
  return against(simulator, async () => {
    const today = await withProgress(
      () => "Simulating a watched fleet",
      () => invoke({ notify: false }),
    );
    for (const [key, bytes] of demoPast(today)) account.objects.set(key, bytes);
    const exitCode = await command();
    console.error(`\n${SIMULATED} It starts anew each time.`);
    return exitCode;
  });
}

/** Runs the real handler once, as the schedule would. Only the endpoint differs from a deployment. */
export async function demo(
  options: FormatOptions & { table?: boolean; organization?: boolean },
): Promise<ExitCode> {
  const simulator = options.organization ? demoOrganization() : new Simulator(demoFleet());
  const { account } = simulator;
  account.metrics.push(...demoTrend(Date.now()));
  const environment = deployedEnvironment(options.organization ? DEMO_ORGANIZATION_SETTINGS : DEMO_SETTINGS);
  const result = await against(simulator, () =>
    withProgress(
      () => "Checking a simulated fleet",
      () => createHandler(environment)({ source: "aws.events" }, lambdaContext(MINUTE)),
    ),
  );
  const [mail] = account.mails;
  if (!mail) throw new Error("The simulated run sent no mail.");

  if (options.json || options.csv || options.table)
    showResult(result, { json: options.json, csv: options.csv });
  else process.stdout.write(mail.text);
  const path = writeHtml(
    options.html ?? join(mkdtempSync(join(tmpdir(), "agent-watchdog-")), "mail.html"),
    mail.html,
  );
  // Keep JSON and CSV output free of other text.
  const note = options.json || options.csv || options.markdown ? console.error : console.log;
  note(`\n${SIMULATED}\nSubject: ${mail.subject}\nThe HTML mail is in ${path}`);
  return EXIT.healthy;
}
