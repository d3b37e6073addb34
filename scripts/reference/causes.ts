import { CHECKS } from "../../functions/checks/list.js";
import { resultSchema } from "../../functions/checks/result.js";
import { adviceFor } from "../../functions/findings/advice.js";
import { CAUSES } from "../../functions/findings/causes.js";
import type { Cause } from "../../functions/model/cause.js";
import type { Batch } from "../../functions/model/next-steps.js";
import { fieldsOf, jsonSchemaOf } from "./fields.js";
import { code, fenced, meaningsTable, page, table } from "./markdown.js";

const URGENCIES: Record<Cause["urgency"], string> = {
  outage: "Data is being lost.",
  fault: "Anything else that is broken.",
  unchecked: "The node could not be checked.",
  run: "The run is to blame, and says so once for the region.",
  remark: "Nothing fails.",
};

const EXAMPLE: Batch = {
  region: "REGION",
  instanceIds: ["ID"],
  isHybrid: false,
  platform: "linux",
  variant: "configured",
};

function checkOf(name: string): string {
  const field = name === "bad-tag" ? "tags" : CHECKS.find(({ causes }) => name in causes)?.field;
  return field ? code(field) : "any";
}

function section([name, cause]: [string, Cause]): (string | undefined)[] {
  const command = cause.command?.(EXAMPLE);
  return [
    `### ${code(name)}`,
    [`**${cause.title}.**`, cause.evidence, cause.isOfRegion && "A region's nodes share one incident."]
      .filter(Boolean)
      .join(" "),
    adviceFor(cause, ["linux", "windows"]),
    ...[command, command?.otherwise].flatMap((step) => (step ? [step.warning, fenced("sh", step.text)] : [])),
  ];
}

function states(): string[][] {
  return fieldsOf(jsonSchemaOf(resultSchema.shape.instances.element))
    .filter(({ schema }) => schema.meanings)
    .map(({ path, schema }) => [`### ${code(path)}`, meaningsTable(["Value", "Meaning"], schema.meanings)]);
}

export function causesPage(): string {
  return page(
    "Causes and states",
    "The watchdog says healthy or broken only on evidence. Whatever is broken, or could not be checked, has a cause.",
    table(
      ["Cause", "Check", "Urgency", "Title"],
      [...CAUSES].map(([name, { urgency, title }]) => [
        `[${code(name)}](#${name})`,
        checkOf(name),
        code(urgency),
        title,
      ]),
    ),
    "## Urgencies",
    meaningsTable(["Urgency", "Meaning"], URGENCIES),
    "## States",
    "These are fields of each node in [the result](events.md#the-result).",
    states(),
    "## What to do",
    "The commands are for an EC2 instance on Linux. A report gives the one that fits each node, with its id and region.",
    [...CAUSES].map(section),
  );
}
