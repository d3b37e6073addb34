import type { Command } from "commander";
import { EXIT_MEANINGS } from "../../cli/exit-codes.js";
import { createProgram } from "../../cli/program.js";
import { COLUMNS } from "../../functions/report/csv.js";
import { code, codes, fenced, meaningsTable, page, table } from "./markdown.js";

function sentence(text: string): string {
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

/** Commander shows the text that follows the help only by printing it. */
function examplesOf(command: Command): string[] {
  let help = "";
  const writeOut = (text: string): void => {
    help += text;
  };
  command.configureOutput({ writeOut }).outputHelp();
  return help.match(/(?<=^ {2})agent-watchdog .*/gm) ?? [];
}

function section(command: Command): (string | undefined)[] {
  const help = command.createHelp();
  const rows = [
    ...command.registeredArguments.map((argument) => [
      code(`<${argument.name()}>`),
      sentence(argument.description),
    ]),
    ...command.options.map((option) => [
      code(option.flags),
      sentence(help.optionDescription(option)) + (option.mandatory ? " Required." : ""),
    ]),
  ];
  const examples = examplesOf(command).join("\n");
  return [
    `## ${code(command.name())}`,
    sentence(command.description()),
    table(["Argument or flag", "Meaning"], rows),
    examples && fenced("sh", examples),
  ];
}

export function commandsPage(): string {
  const { commands } = createProgram(() => {});
  return page(
    "Commands",
    `Run them with \`npx agent-watchdog\` where the package is installed, or with \`npm run -s cli --\` in a checkout. Each has
\`--help\`. Results go to stdout, and progress to stderr. A flag refuses a second value, unless it says to repeat it.`,
    commands.map(section),
    "## Exit codes",
    meaningsTable(["Code", "Meaning"], EXIT_MEANINGS),
    "## CSV",
    `A report's CSV has a row for each node. Read its columns by name, as a release may add some: ${codes(COLUMNS.map(({ name }) => name))}.
An organisation's also has \`accountName\`. \`causes\` and \`evidence\` hold muted findings too.`,
    "Text that a spreadsheet would take for a formula, such as `=1+1`, gets an apostrophe before it.",
  );
}
