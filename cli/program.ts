import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { NODE_CHECKS } from "../functions/checks/result.js";
import { DEFAULT_STACK_NAME } from "../functions/settings/deployment.js";
import { messageOf, oneLine } from "../functions/text.js";
import { InputError, quote } from "../functions/validation.js";
import manifest from "../package.json" with { type: "json" };
import { check } from "./commands/check.js";
import { DEMO_COMMANDS, demo, inDemo } from "./commands/demo.js";
import { doctor } from "./commands/doctor.js";
import { explain } from "./commands/explain.js";
import { history } from "./commands/history.js";
import { invoke } from "./commands/invoke.js";
import { mute, unmute } from "./commands/mute.js";
import { registerTemplate } from "./commands/template.js";
import { EXIT, type ExitCode } from "./exit-codes.js";
import { explainProxy } from "./session/network.js";

const EXIT_CODES = "Exit codes: 0 healthy, 1 findings, 2 could not check or bad usage.";

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function fileName(value: string): string {
  if (value.startsWith("--")) throw new InvalidArgumentError("It needs a file name.");
  return value;
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  agent-watchdog ${line}`).join("\n")}\n\n${EXIT_CODES}`;
}

function withAws(command: Command, regionHelp = "the stack's region"): Command {
  return command
    .option("--profile <name>", "the AWS profile to use")
    .option("--region <region>", regionHelp, collect);
}

function withStack(command: Command): Command {
  return withAws(command).option("--stack <name>", "the deployed stack", DEFAULT_STACK_NAME);
}

function withReach(command: Command): Command {
  return withAws(command, "the stack's region, or the node's")
    .option("--stack <name>", "the deployed stack", DEFAULT_STACK_NAME)
    .option(
      "--config <file>",
      "the settings where no deployment is found (default: watchdog.json, if there is one)",
    );
}

function withFormats(command: Command): Command {
  return command
    .addOption(new Option("--json", "print the result as JSON").conflicts("markdown"))
    .option("--markdown", "print the report as Markdown")
    .addOption(new Option("--csv", "print a row for each node as CSV").conflicts(["json", "markdown"]))
    .option("--html <file>", "also write the report as HTML", fileName);
}

/** Rejects a repeated option, because Commander would silently keep only the last value. */
function refuseRepeats(command: Command): void {
  for (const option of command.options.filter(({ required }) => required)) {
    const values = new Set<string>();
    command.on(`option:${option.name()}`, (value: string) => {
      const isRepeatable = Array.isArray(command.getOptionValue(option.attributeName()));
      if (!isRepeatable && values.add(value).size > 1)
        throw new InputError(
          `${option.long} takes one value, and was given ${[...values].map(quote).join(" and ")}.`,
        );
    });
  }
}

export function createProgram(finish: (code: ExitCode) => void): Command {
  const program = new Command("agent-watchdog")
    .description("Checks the CloudWatch agent and the clock of every node that Systems Manager manages.")
    .version(manifest.version)
    .exitOverride()
    .addHelpText("after", examples("demo", "check --region eu-west-1", "doctor"));

  withFormats(
    withAws(program.command("check"), 'the regions to check, or "all"; repeat it or split by commas'),
  )
    .description("check the fleet from here, with nothing deployed")
    .option("-i, --instance-id <ids>", "only these nodes; repeat it or split by commas", collect)
    .option(
      "-t, --tag <key=value>",
      "only nodes with this tag; repeated, every key must match one of its values (Key=a,b)",
      collect,
    )
    .option("--config <file>", "the settings file (default: watchdog.json, if there is one)")
    .option("--organization", "every active account, or those of the settings' organization")
    .option("--role <name>", "with --organization: a role that each account already has")
    .option("--no-clocks", "check the agents only")
    .option("--read-only", "send only the probe document")
    .option("--ignore-deployed", "also ask the nodes that a deployed watchdog leaves alone")
    .option("--publish", "publish the metrics")
    .option("--mail", "mail the report")
    .option("--from <address>", "the sender, for --mail")
    .option("--to <addresses>", "the recipients, for --mail; repeat it or split by commas", collect)
    .addHelpText(
      "after",
      examples(
        "check --tag Environment=prod",
        "check -i i-0123456789abcdef0 --json",
        "check --region eu-west-1,us-east-1 --html report.html",
        "check --organization --role OrganizationAccountAccessRole --region all",
      ),
    )
    .action(async (options) => finish(await check(options)));

  withFormats(withStack(program.command("invoke")))
    .description("run the deployed watchdog once, and show its result")
    .option("-i, --instance-id <ids>", "only these nodes; repeat it or split by commas", collect)
    .option("--no-mail", "tell no destination: no mail, chat message or event")
    .addHelpText("after", examples("invoke", "invoke --no-mail --json"))
    .action(async (options) => finish(await invoke(options)));

  withReach(program.command("explain"))
    .description("check one node, and show how the verdict was reached")
    .argument("<node>", "its id or Name")
    .option("--no-clocks", "check the agent only")
    .option("--json", "print it as JSON, with the raw answers")
    .addHelpText("after", examples("explain web-1", "explain i-0123456789abcdef0 --json > verdict.json"))
    .action(async (node, options) => finish(await explain(node, options)));

  withReach(program.command("mute"))
    .description("keep nodes' findings quiet for a time, by writing their watchdog:mute tag")
    .argument("<nodes...>", "their ids or Names")
    .addOption(new Option("--for <duration>", "such as 90m, 4h, 2d, or ever").conflicts("until"))
    .option("--until <when>", "a date, which includes that day, or a time; UTC unless it has a zone")
    .option(
      "--check <names>",
      `only these of ${NODE_CHECKS.join(", ")}; repeat it or split by commas`,
      collect,
    )
    .option("--reason <text>", "what reports say of it")
    .addHelpText(
      "after",
      "\nExamples:\n  agent-watchdog mute web-1 web-2 --for 4h --reason CHG-1\n  agent-watchdog mute db-1 --check clock --until 2030-01-31",
    )
    .action(async (nodes, options) => finish(await mute(nodes, options)));

  withReach(program.command("unmute"))
    .description("remove nodes' watchdog:mute tag")
    .argument("<nodes...>", "their ids or Names")
    .action(async (nodes, options) => finish(await unmute(nodes, options)));

  withStack(program.command("history"))
    .description("print past incidents with their durations, and the periods without a run")
    .option("--since <when>", "a date, a time, or how long ago, such as 7d (default: 30 days before the end)")
    .option("--until <when>", "the same, for the end (default: now)")
    .option("-i, --instance-id <ids>", "only these nodes; repeat it or split by commas", collect)
    .addOption(new Option("--json", "print them as JSON").conflicts("csv"))
    .option("--csv", "print a row for each incident as CSV")
    .addHelpText(
      "after",
      "\nExamples:\n  agent-watchdog history --since 7d\n  agent-watchdog history --since 2026-01-01 --until 2026-03-31 --csv",
    )
    .action(async (options) => finish(await history(options)));

  withStack(program.command("doctor"))
    .description("find out why no mail would come, and estimate the cost")
    .option("--config <file>", "the settings to try while nothing is deployed")
    .option("--json", "print the checks as JSON")
    .addHelpText("after", examples("doctor", "doctor --profile prod --region eu-west-1"))
    .action(async (options) => finish(await doctor(options)));

  registerTemplate(program, finish);

  withFormats(program.command("demo"))
    .description("run the watchdog against a simulated fleet; it needs no AWS account")
    .usage(`[options], or one of ${DEMO_COMMANDS.join(", ")} with its arguments`)
    .option("--organization", "simulate an organisation of several accounts")
    .addOption(
      new Option("--table", "print the table that check prints").conflicts(["json", "markdown", "csv"]),
    )
    .addHelpText(
      "after",
      "\nExamples:\n  agent-watchdog demo\n  agent-watchdog demo --table --html mail.html\n  agent-watchdog demo explain api-1\n  agent-watchdog demo mute web-1 --for 4h\n  agent-watchdog demo history --since 3d",
    )
    .action(async (options) => finish(await demo(options)));

  program.commands.forEach(refuseRepeats);
  return program;
}

/** Runs one command line. It prints every error as a message, and never throws. */
export async function run(args: string[]): Promise<ExitCode> {
  let exitCode: ExitCode = EXIT.healthy;
  try {
    const [first, second = ""] = args;
    if (first === "demo" && DEMO_COMMANDS.includes(second)) return await inDemo(() => run(args.slice(1)));
    await createProgram((code) => {
      exitCode = code;
    }).parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    // Commander has printed its own message.
    if (error instanceof CommanderError) return error.exitCode ? EXIT.couldNotCheck : EXIT.healthy;
    const lines = (explainProxy(error) ?? messageOf(error)).split("\n").map((line) => oneLine(line, 1000));
    console.error(`agent-watchdog: ${lines.join("\n  ")}`);
    return EXIT.couldNotCheck;
  }
}
