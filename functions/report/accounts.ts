import type { NotCovered, RunError, WatchdogResult } from "../checks/result.js";
import { unique } from "../collections.js";
import { count, figure, oneLine } from "../text.js";
import { partition } from "./nodes.js";

/** By id. The names are untrusted text. */
export type AccountNames = ReadonlyMap<string | undefined, string>;

/** One error, and every account in which it occurred. */
export interface Problem extends Pick<RunError, "message" | "affects"> {
  /** Empty outside an organisation. `regions` is set only if the message gives a count of regions instead of a name. */
  accounts: { id: string; regions: string[] }[];
}

/** Regions that cannot be checked, in the same accounts and for the same reason. */
export interface Gap {
  /** The start of a sentence. The accounts are appended to it. */
  text: string;
  accounts: string[];
}

const NAME_LENGTH = 50;
const ACCOUNTS_IN_A_LINE = 3;
const GAP_REASONS: Record<string, string> = {
  "not-enabled": "not enabled",
  forbidden: "forbidden by a service control policy",
  "left-out": "left out by organization.excludeHubRegions",
};

export function accountNamesOf({ organization }: Pick<WatchdogResult, "organization">): AccountNames {
  return new Map(organization?.accounts.map(({ id, name }) => [id, oneLine(name, NAME_LENGTH)]));
}

/** For plain text. An account that has left has no name. */
export function nameAccount(id: string, names: AccountNames): string {
  const name = names.get(id);
  return name ? `${name} (${id})` : id;
}

export function nameAccounts(ids: string[], names: AccountNames): string {
  const shown = ids.slice(0, ACCOUNTS_IN_A_LINE).map((id) => nameAccount(id, names));
  const left = ids.length - shown.length;
  return `${shown.join(", ")}${left ? ` and ${figure(left)} more` : ""}`;
}

/** Describes what a report covers. Contains no untrusted text. */
export function describeOrganization(accounts: number): string {
  return accounts ? `organisation, ${count(accounts, "account")}` : "organisation";
}

/**
 * A key for grouping equal errors. It removes the account and the region from AWS's message, and any unique token at
 * its end.
 */
function errorKeyOf({ account = "", region, message, affects }: RunError): string {
  const words = message.replaceAll(account, "").replaceAll(region, "");
  return `${affects} ${words.replace(/(Encoded authorization failure message|[\w-]{60}).*/, "")}`;
}

/** Merges errors that several accounts share. In an organisation, errors that prevented checks come first. */
export function problemsOf(errors: RunError[]): Problem[] {
  const problems = partition(errors, (error) => (error.account ? errorKeyOf(error) : error)).map((alike) => {
    const [{ message, affects, region }] = alike;
    const regions = unique(alike.map((error) => error.region));
    const isSpread = regions.length > 1 && message.includes(region);
    return {
      message: isSpread ? message.replace(region, count(regions.length, "region")) : message,
      affects,
      accounts: partition(alike, ({ account }) => account).flatMap((own) => {
        const id = own[0].account;
        return id ? { id, regions: isSpread ? unique(own.map((error) => error.region)) : [] } : [];
      }),
    };
  });
  if (!errors.some(({ account }) => account)) return problems;
  return problems.sort((a, b) => Number(b.affects === "checks") - Number(a.affects === "checks"));
}

/** For plain text. */
export function problemLine({ message, accounts }: Problem, names: AccountNames): string {
  const ids = accounts.map(({ id }) => id);
  return ids.length ? `${nameAccounts(ids, names)}: ${message}` : message;
}

export function gapsOf(notCovered: NotCovered[]): Gap[] {
  const byRegion = partition(notCovered, ({ region, because }) => `${region} ${because}`).map((alike) => ({
    ...alike[0],
    accounts: alike.map(({ account }) => account).sort(),
  }));
  return partition(byRegion, ({ because, accounts }) => `${because} ${accounts}`)
    .map((alike) => {
      const [{ because, accounts }] = alike;
      const regions = alike.map(({ region }) => region).sort();
      return { text: `${regions.join(", ")}: ${GAP_REASONS[because] ?? because}`, accounts };
    })
    .sort((a, b) => b.accounts.length - a.accounts.length);
}
