import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { App, Stack } from "aws-cdk-lib";
import { addWatchdogStacks } from "../../infra/construct/stack.js";
import { AgentWatchdog } from "../../infra/index.js";
import { ACCOUNT, HOME_REGION } from "../../simulator/node.js";
import { scratch } from "./scratch.js";

export function newApp(context = {}) {
  return new App({
    outdir: mkdtempSync(join(scratch, "app-")),
    context: { ...JSON.parse(readFileSync("cdk.json", "utf8")).context, ...context },
  });
}

/** The app as `cdk synth` builds it, with cdk-nag on, and in a long run the template validator. */
export function synthesize(settings = {}, { context, region = HOME_REGION } = {}) {
  const config = join(mkdtempSync(join(scratch, "config-")), "watchdog.json");
  writeFileSync(config, JSON.stringify(settings));
  const app = newApp({ from: "watchdog@example.com", to: "ops@example.com", config, ...context });
  const stack = addWatchdogStacks(app, { CDK_DEFAULT_ACCOUNT: ACCOUNT, CDK_DEFAULT_REGION: region });
  const assembly = app.synth();
  const artifact = assembly.getStackArtifact(stack.artifactId);
  return { assembly, artifact, template: artifact.template };
}

/** The construct in a stack of a user's app. */
export function inUserStack(propsFor, { region = HOME_REGION, context } = {}) {
  const app = newApp(context);
  const stack = new Stack(app, "Ops", { env: { account: ACCOUNT, region } });
  const props = { from: "watchdog@example.com", to: "ops@example.com", ...propsFor(stack) };
  const watchdog = new AgentWatchdog(stack, "Watchdog", props);
  const { template, messages } = app.synth().getStackByName("Ops");
  const warnings = messages.filter(({ level }) => level === "warning").map(({ entry }) => entry.data);
  return { watchdog, template, warnings };
}

export const resourcesOf = (template, type) =>
  Object.values(template.Resources)
    .filter(({ Type }) => Type === type)
    .map(({ Properties }) => Properties);

/** Evaluates the intrinsic functions as a deploy would. `refs` maps parts of logical ids to their values. */
export function resolve(value, refs) {
  if (Array.isArray(value)) return value.map((item) => resolve(item, refs));
  if (typeof value !== "object") return value;
  if (value["Fn::Join"]) return resolve(value["Fn::Join"][1], refs).join(value["Fn::Join"][0]);
  if (value["Fn::Sub"]) return value["Fn::Sub"].replace(/\$\{(.*?)\}/g, (_, Ref) => resolve({ Ref }, refs));
  if (value["Fn::Split"]) return resolve(value["Fn::Split"][1], refs).split(value["Fn::Split"][0]);
  if (value["Fn::Select"]) {
    const [index, list] = resolve(value["Fn::Select"], refs);
    if (index >= list.length) throw new Error(`Fn::Select cannot select index ${index} of ${list}`);
    return list[index];
  }
  if (value["Fn::Not"]) return !resolve(value["Fn::Not"][0], refs);
  if (value["Fn::Equals"]) return new Set(resolve(value["Fn::Equals"], refs)).size === 1;
  if (value["Fn::If"]) {
    const [condition, yes, no] = value["Fn::If"];
    return resolve(refs[condition] ? yes : no, refs);
  }
  const id = value.Ref ?? value["Fn::GetAtt"]?.[0];
  if (id) return Object.entries(refs).find(([part]) => id.includes(part))[1];
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, resolve(inner, refs)]));
}
