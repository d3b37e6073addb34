import { NIST80053R5Checks } from "cdk-nag";
import { beforeAll, expect, it } from "vitest";
import { CompanyStack } from "../../examples/company-stack.js";
import { EXCEPTIONS, holdToNist } from "../../examples/nist.js";
import { newApp, resourcesOf } from "../support/stacks.js";

function findingsIn(app) {
  return new NIST80053R5Checks(app)
    .validateScope(app)
    .violations.flatMap(({ ruleName, violatingResources }) =>
      violatingResources.map(({ constructPath }) => `${constructPath} ${ruleName}`),
    );
}

let before;
let after;
let artifact;
beforeAll(() => {
  const app = newApp();
  const stack = new CompanyStack(app, "Ops", { env: { account: "123456789012", region: "eu-west-1" } });
  before = findingsIn(app);
  holdToNist(stack);
  after = findingsIn(app);
  artifact = app.synth().getStackByName("Ops");
});

it("passes NIST 800-53 R5, and needs each of its exceptions", () => {
  const explained = EXCEPTIONS.map(({ path, rule }) => `Ops/${path}/Resource NIST.800.53.R5-${rule}`);
  expect(before.sort()).toEqual(explained.sort());
  expect([after, artifact.messages]).toEqual([[], []]);
});

it("creates no role, bucket or log group beside the given ones", () => {
  const own = Object.entries(artifact.template.Resources).filter(([id]) => id.startsWith("Watchdog"));
  expect(own.filter(([, { Type }]) => /::(Role|Bucket|LogGroup)$/.test(Type))).toEqual([]);
});

it("gives the role its permissions before the function joins the VPC", () => {
  const { Properties, DependsOn } = artifact.template.Resources.WatchdogFunction79A09A6B;
  expect(Properties.VpcConfig.SubnetIds).toHaveLength(2);
  expect(DependsOn).toContainEqual(expect.stringContaining("WatchdogRights"));
  const [{ PolicyDocument }] = resourcesOf(artifact.template, "AWS::IAM::Policy");
  expect(PolicyDocument.Statement.map(({ Sid }) => Sid)).toEqual(
    expect.arrayContaining(["WriteLog", "JoinVpc", "UseKeys", "SendDocuments"]),
  );
});
