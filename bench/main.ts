import { statSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { HANDLER_DIRECTORY } from "../infra/paths.js";
import { bundleCli, bundleHandler } from "../scripts/bundles.js";
import { compare } from "./comparison.js";
import { timeHistory } from "./history.js";
import { countMails } from "./mails.js";
import { measureReport, timeRun } from "./organization.js";
import { measure } from "./scale.js";
import { churn, pricePoll, timeOrganizationPoll, timeStops } from "./watch.js";

// npm run bench [-- PART [SIZES...]], where a size is a number of nodes, or of days for mails and churn.
// docs/performance.md has the method and the figures.

Object.assign(process.env, {
  POWERTOOLS_LOG_LEVEL: "SILENT",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
});
const [part, ...sizes] = process.argv.slice(2);
const PARTS = ["compare", "scale", "hybrid", "mails", "organization", "watch", "churn", "history"];
if (part && !PARTS.includes(part)) throw new Error(`No benchmark "${part}". There are: ${PARTS.join(", ")}.`);
const runs = (name: string): boolean => !part || part === name;
console.log(
  `${cpus().length} cores, ${cpus()[0]?.model}. AWS is simulated; its rate limits and latencies are assumptions.`,
);

if (runs("compare")) {
  const rows = [];
  for (const hungShare of [0, 0.01]) for (const rate of [2, 5, 20]) rows.push(await compare(rate, hungShare));
  console.log("\n2,400 nodes against the baseline, in virtual time");
  console.table(rows);
}

if (runs("scale")) {
  await bundleHandler();
  const bundle = join(HANDLER_DIRECTORY, "index.mjs");
  const rows = [];
  for (const nodes of sizes.length ? sizes.map(Number) : [1000, 2400, 5000, 10_000])
    rows.push(await measure(bundle, nodes));
  console.log(
    `\nThe bundle (${(statSync(bundle).size / 1e6).toFixed(2)} MB) at 5 calls a second, in real time`,
  );
  console.table(rows);
}

if (runs("hybrid")) {
  await bundleHandler();
  console.log("\nHybrid nodes at 5 calls a second, in real time");
  console.table([await measure(join(HANDLER_DIRECTORY, "index.mjs"), Number(sizes[0] ?? 10_000), true)]);
}

if (runs("mails")) {
  const days = Number(sizes[0] ?? 30);
  console.log(`\nMail over ${days} days of a living fleet, in virtual time`);
  console.table([await countMails(days)]);
}

if (runs("organization")) {
  await bundleHandler();
  const times = [];
  const reports = [];
  for (const nodes of sizes.length ? sizes.map(Number) : [10_000, 100_000]) {
    const { row, files } = await timeRun(nodes, 1000);
    reports.push(await measureReport(join(HANDLER_DIRECTORY, "index.mjs"), nodes, files));
    times.push(row, (await timeRun(nodes, 10)).row);
  }
  console.log("\n200 accounts in 4 regions at 5 calls a second, in virtual time");
  console.table(times);
  console.log("\nThe report step alone, in real time");
  console.table(reports);
}

if (runs("watch")) {
  console.log("\nFrom the stop of an agent to its mail, in virtual time");
  console.table([await timeStops(200)]);
  console.log("\nOne poll of a healthy fleet");
  console.table([await pricePoll(1000), await pricePoll(10_000)]);
  await bundleHandler();
  console.log("\nOne poll of 200 accounts in 4 regions, in real time");
  console.table([await timeOrganizationPoll(join(HANDLER_DIRECTORY, "index.mjs"), 100_000)]);
}

if (runs("churn")) {
  console.log("\nThe watch over a fleet with no fault, in virtual time");
  console.table([await churn(Number(sizes[0] ?? 7))]);
}

if (runs("history")) {
  await bundleCli();
  console.log("\n`history` over a year of hourly runs and 1,000 nodes, in real time");
  console.table(await timeHistory());
}
