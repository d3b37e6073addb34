import { stringify } from "csv-stringify/sync";
import type { Fact } from "../checks/check.js";
import type { InstanceResult, WatchdogResult } from "../checks/result.js";
import { chunk, unique } from "../collections.js";
import { findingsOf } from "../findings/findings.js";
import { oneLine } from "../text.js";
import { accountNamesOf } from "./accounts.js";
import { FACTS } from "./facts.js";

const ROWS_AT_ONCE = 200;

const list = (items: (string | undefined)[] = [], separator = " "): string =>
  unique(items).filter(Boolean).join(separator);

export const COLUMNS: Fact<InstanceResult>[] = [
  ...(
    ["account", "region", "instanceId", "name", "status", "group", "groupKind", "platform", "ssm"] as const
  ).map((name): Fact<InstanceResult> => ({ name, read: (node) => node[name] })),
  { name: "causes", read: (node) => list(findingsOf(node).map(({ cause }) => cause)) },
  {
    name: "evidence",
    read: (node) => list(findingsOf(node).flatMap(({ reason, output }) => [reason, output])),
  },
  ...FACTS,
  { name: "muted", read: ({ muted }) => list(muted) },
  { name: "mutedUntil", read: ({ mutedBy }) => list(mutedBy?.map(({ until }) => until)) },
  {
    name: "muteReason",
    read: ({ mutedBy }) =>
      list(
        mutedBy?.map(({ reason }) => reason),
        ", ",
      ),
  },
];

/** A row for each node, in UTF-8. What a spreadsheet would take for a formula gets an apostrophe before it. */
export function renderCsv({ instances, account, organization }: WatchdogResult, start = ""): Buffer {
  const names = accountNamesOf({ organization });
  const accountName: Fact<InstanceResult> = { name: "accountName", read: (node) => names.get(node.account) };
  const columns = organization ? COLUMNS.toSpliced(1, 0, accountName) : COLUMNS;
  const rowOf = (instance: InstanceResult): unknown[] => {
    const node = instance.account ? instance : { ...instance, account };
    return columns.map(({ read }) => {
      const value = read(node);
      // Most cells are plain words, and cleaning them all would take most of the time.
      return typeof value === "string" && /[^\w.-]/.test(value) ? oneLine(value, 2000) : value;
    });
  };
  const bytesOf = (rows: unknown[][]): Buffer =>
    Buffer.from(stringify(rows, { escape_formulas: true, quoted_match: ";" }));
  // The cells of a large fleet take several times the memory of their text.
  const parts = chunk(instances, ROWS_AT_ONCE).map((nodes) => bytesOf(nodes.map(rowOf)));
  return Buffer.concat([Buffer.from(start), bytesOf([columns.map(({ name }) => name)]), ...parts]);
}
