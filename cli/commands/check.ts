import { Connections } from "../../functions/aws/clients.js";
import { listEnabledRegions } from "../../functions/aws/ec2.js";
import { AwsError } from "../../functions/aws/errors.js";
import { unique } from "../../functions/collections.js";
import type { MemberScope } from "../../functions/fleet/members.js";
import { selecting } from "../../functions/model/run.js";
import type { RunContext } from "../../functions/run/context.js";
import { runManual } from "../../functions/run/manual.js";
import { gatherSettings } from "../../functions/settings/file.js";
import { parseSettings, type Settings } from "../../functions/settings/schema.js";
import { messageOf } from "../../functions/text.js";
import { Deadline, HOUR, MINUTE } from "../../functions/time.js";
import { InputError } from "../../functions/validation.js";
import { EXIT, type ExitCode, exitCodeOf } from "../exit-codes.js";
import { findDeployment, type Lookup } from "../find-deployment.js";
import {
  checkRoleOption,
  listEveryRegion,
  type OrganizationOptions,
  scopeFor,
  withLocalAdvice,
} from "../organization.js";
import { type FormatOptions, showResult } from "../output.js";
import { safeguardsOf } from "../safeguards.js";
import { ALL_REGIONS, parseInstanceIds, parseRegions, parseTags } from "../selection.js";
import { type AwsOptions, openSession } from "../session/session.js";
import { describeDifferences, describeSource, settingsFileOf } from "../settings-note.js";
import { note, withProgress } from "../terminal.js";
import { withoutProbe } from "../undeployed.js";

export interface CheckOptions extends AwsOptions, FormatOptions, OrganizationOptions {
  instanceId?: string[];
  tag?: string[];
  config?: string;
  clocks: boolean;
  readOnly?: boolean;
  ignoreDeployed?: boolean;
  publish?: boolean;
  mail?: boolean;
  from?: string;
  to?: string[];
}

const TIME_LIMIT_MS = 30 * MINUTE;
const ORGANIZATION_TIME_LIMIT_MS = 3 * HOUR;
/** With more region names, the node count would not fit on the progress line. */
const REGIONS_NAMED = 3;
/** Used to list regions when none is configured, because no account can disable it. */
const ANY_ACCOUNTS_REGION = "us-east-1";

function settingsFor(options: CheckOptions, regions: string[] | undefined): Settings {
  if (!options.mail && (options.from || options.to))
    throw new InputError("--from and --to send nothing without --mail. Add it.");
  const sources = { ...options, to: options.to?.join(",") };
  const given: Record<string, unknown> = {
    ...gatherSettings(sources, process.env),
    ...(regions?.length && { regions }),
  };
  const settings = parseSettings(given);
  // By default the member role may send only the probe. A role given with --role may have no probe to send.
  const readOnly = options.role
    ? parseSettings({ readOnly: given.readOnly }).readOnly
    : settings.readOnly || (options.organization === true && !settings.organization);
  return {
    ...settings,
    readOnly: readOnly || options.readOnly === true,
    clock: { ...settings.clock, enabled: settings.clock.enabled && options.clocks },
  };
}

/**
 * `check` does not require permission to read the deployed settings, so a denial is only a warning. Any other failure
 * stops it, because a retry may succeed and the settings may exclude nodes.
 */
function warnOrStop({ probe, deployed, error }: Lookup): string | undefined {
  // Without a probe document, nothing shows that a deployment exists.
  if (!error || !probe.isListed) return undefined;
  const unread = `The settings of the deployed ${probe.stack} cannot be read`;
  if (!(error instanceof AwsError && error.kind === "denied"))
    throw new Error(
      `${unread}, and may exclude nodes. Try again, or pass --ignore-deployed. ${messageOf(error)}`,
    );
  if (deployed) return undefined;
  return `${unread} without ${error.operation}, so only local ones keep commands from nodes.`;
}

/** Adds the deployment's exclusions to the local settings, and prints on stderr which settings apply. */
function reconcile(
  lookup: Lookup,
  local: Settings,
  options: CheckOptions,
): { settings: Settings; members?: MemberScope } {
  const warning = warnOrStop(lookup);
  const { deployed, probe } = lookup;
  const safeguards = deployed ? safeguardsOf(local, deployed.settings, !options.role) : {};
  const settings = { ...local, ...safeguards };
  const organization = deployed?.settings.organization;
  const members = options.organization ? scopeFor(options.role, local.organization, organization) : undefined;
  const excludesMore = members?.excludeAccounts.some(
    (id) => !local.organization?.excludeAccounts.includes(id),
  );
  const kept = [...Object.keys(safeguards), ...(excludesMore ? ["organization.excludeAccounts"] : [])];
  const onPurpose = {
    regions: options.region,
    readOnly: options.readOnly,
    clock: !options.clocks,
    ...safeguards,
  };
  const notes = [
    describeSource(settingsFileOf(options.config)),
    warning,
    kept.length > 0 &&
      `Kept from the deployed ${probe.stack}: ${kept.join(", ")}. To do without, pass --ignore-deployed.`,
    deployed && describeDifferences(deployed, deployed.settings, settings, onPurpose),
    !members &&
      (local.organization ?? organization) &&
      "This checks one account. For all, pass --organization.",
  ];
  for (const text of notes) if (text) note(text);
  return { settings, members };
}

export async function check(options: CheckOptions): Promise<ExitCode> {
  checkRoleOption(options);
  const asked = parseRegions(options.region);
  const named = asked?.filter((name) => name !== ALL_REGIONS);
  const isEverywhere = asked?.includes(ALL_REGIONS);
  const local = settingsFor(options, named);
  const scope = selecting({
    instanceIds: parseInstanceIds(options.instanceId),
    tags: parseTags(options.tag),
  });
  const { from, to } = local;
  if (options.mail && !(from && to))
    throw new InputError(
      "--mail needs a sender and recipients. Pass --from and --to, or set them in watchdog.json.",
    );

  const session = await openSession(
    { profile: options.profile, region: named?.[0] },
    local.regions?.[0] ?? (isEverywhere ? ANY_ACCOUNTS_REGION : undefined),
  );
  const connections = new Connections(session.account, local.maxCallsPerSecond, session.clientOptions);
  const home = connections.in(session.region);
  const enabled = isEverywhere ? await listEnabledRegions(home, Deadline.in(MINUTE)) : [];
  const elsewhere = isEverywhere && options.organization ? await listEveryRegion(home) : [];
  const regions = isEverywhere
    ? unique([...(named ?? []), ...enabled, ...elsewhere])
    : (local.regions ?? [session.region]);

  const lookup = await findDeployment(session, connections, {
    regions: isEverywhere ? enabled : regions,
    probeOnly: options.ignoreDeployed,
  });
  const { settings, members } = reconcile(lookup, local, options);
  const isUndeployed = !lookup.probe.isListed && !lookup.deployed && !settings.readOnly;

  const nodes = { found: 0, answered: 0 };
  const status = (): string =>
    `Checking ${members ? "the organisation of " : ""}account ${session.account} in ${regions.length > REGIONS_NAMED ? `${regions.length} regions` : regions.join(", ")}${nodes.found ? `: ${nodes.answered} of ${nodes.found} nodes done` : ""}`;

  const context: RunContext = {
    settings: { ...settings, regions },
    connections,
    account: session.account,
    homeRegion: session.region,
    probeDocument: lookup.probe.document,
    members,
    deadline: Deadline.in(members ? ORGANIZATION_TIME_LIMIT_MS : TIME_LIMIT_MS),
    onProgress: (step, amount) => {
      nodes[step] += amount;
    },
  };
  const { result, failures } = await withProgress(status, () =>
    runManual(context, {
      scope,
      notify: options.mail ? "mail" : "none",
      publish: options.publish === true,
      amend: isUndeployed ? withoutProbe : undefined,
    }),
  ).finally(() => connections.close());

  for (const { message } of failures) note(`agent-watchdog: ${message}`);
  showResult(members ? withLocalAdvice(result, members, options.role) : result, options);
  if (!settings.readOnly && result.instances.some(({ clock }) => clock.cause === "probe-missing"))
    note("Clocks need the probe document. To check the agents alone, pass --no-clocks.");
  return failures.length ? EXIT.couldNotCheck : exitCodeOf(result);
}
