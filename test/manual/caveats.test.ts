import { expect, it } from "vitest";
import { DELIVERY_CAUSES } from "../../functions/checks/delivery/causes.js";
import { RECORD_PREFIX } from "../../functions/history/record.js";
import { read } from "../support/manual.js";
import { inUserStack, resourcesOf } from "../support/stacks.js";

it("recommends the Node releases that CDK supports, and names the oldest that the package runs on", () => {
  const { engines } = JSON.parse(read("package.json"));
  expect(engines.node).toMatch(/^>=20\./);
  expect(read("README.md")).toContain(
    `Use Node 22 or 24. The package also runs on Node ${engines.node.slice(2)}`,
  );
});

it("says what an encrypted metrics dataset needs", () => {
  expect(read("docs/security.md")).toMatch(/metrics dataset.*\n.*`kms:Decrypt`.*key policy/);
});

it("says how long an expired record stays as an old version", () => {
  const [{ LifecycleConfiguration }] = resourcesOf(inUserStack(() => ({})).template, "AWS::S3::Bucket");
  const days = LifecycleConfiguration.Rules.filter(({ Prefix = "" }) =>
    RECORD_PREFIX.startsWith(Prefix),
  ).flatMap(({ NoncurrentVersionExpiration }) => NoncurrentVersionExpiration?.NoncurrentDays ?? []);
  expect(read("docs/evidence.md")).toContain(`${Math.min(...days)} more days as an old version`);
});

it("lists the quotas of a throttled agent without a loop, which PowerShell could not run", () => {
  const { text } = DELIVERY_CAUSES["silent-throttled"].command({ region: "eu-west-1" });
  expect(text.split("; ")).toEqual(
    ["logs", "monitoring"].map((code) =>
      expect.stringMatching(`^aws service-quotas [^$]* --service-code ${code} `),
    ),
  );
  expect(read("docs/reference/causes.md")).not.toMatch(/^for \w+ in /m);
});
