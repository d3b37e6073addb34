import { Connections } from "../../functions/aws/clients.js";
import { listEnabledRegions } from "../../functions/aws/ec2.js";
import { unique } from "../../functions/collections.js";
import {
  DEFAULT_STACK_NAME,
  type Deployment,
  PROBE_DOCUMENT_PREFIX,
} from "../../functions/settings/deployment.js";
import { gatherSettings } from "../../functions/settings/file.js";
import { parseSettings, type Settings } from "../../functions/settings/schema.js";
import { messageOf, oneLine } from "../../functions/text.js";
import { Deadline, SECOND } from "../../functions/time.js";
import { findStack, listProbeDocuments, NotDeployed, readDeployment } from "../deployed.js";
import { parseStackRegion } from "../selection.js";
import { type AwsOptions, openSession, type Session } from "../session/session.js";
import { describeSource, settingsFileOf } from "../settings-note.js";

export interface ReachOptions extends AwsOptions {
  stack: string;
  config?: string;
}

/** Where a command looks for the nodes that it was given, and under which settings. */
export interface Reach {
  connections: Connections;
  regions: string[];
  settings: Settings;
  probeDocument: string;
  /** Only a deployment has them. */
  home?: { region: string; bucket: string };
  /** Set when a watchdog may be deployed, and neither it nor a file gave the settings. */
  whyUnsure?: string;
}

interface Lookup {
  deployed?: Deployment & { stack: string; region: string };
  probe?: string;
  whyUnsure?: string;
}

const LOOKUP_MS = 15 * SECOND;

async function readStack(session: Session, stack: string, region: string): Promise<Lookup> {
  const there = { ...session, region };
  const deadline = Deadline.in(LOOKUP_MS);
  try {
    const { functionName } = await findStack(there, stack, deadline);
    return { deployed: { ...(await readDeployment(there, functionName, deadline)), stack, region } };
  } catch (error) {
    return error instanceof NotDeployed ? {} : { whyUnsure: messageOf(error) };
  }
}

/** A message names its node's region, which need not be the stack's. The probe there leads to the stack. */
async function lookUp(session: Session, connections: Connections, named: string): Promise<Lookup> {
  const here = await readStack(session, named, session.region);
  if (here.deployed) return here;
  const aws = connections.in(session.region);
  const probes = await listProbeDocuments(aws).catch(() => undefined);
  const own = PROBE_DOCUMENT_PREFIX + named;
  const mayBeOther = named === DEFAULT_STACK_NAME && probes && !probes.includes(own);
  const probe = mayBeOther ? probes[0] : own;
  if (!probe) return {};

  const stack = probe.slice(PROBE_DOCUMENT_PREFIX.length);
  const regions = await listEnabledRegions(aws, Deadline.in(LOOKUP_MS)).catch(() => [session.region]);
  const everywhere = await Promise.all(regions.map((region) => readStack(session, stack, region)));
  const whyUnsure = here.whyUnsure ?? `No stack ${stack} could be read in account ${session.account}.`;
  return everywhere.find(({ deployed }) => deployed) ?? { probe, whyUnsure };
}

/** The deployment's settings, or else the local ones. Says on stderr which apply. */
async function reachOf(session: Session, connections: Connections, options: ReachOptions): Promise<Reach> {
  const { deployed, probe, whyUnsure } = await lookUp(session, connections, options.stack);
  const around = (regions: string[] = []): string[] => unique([session.region, ...regions]);
  if (deployed) {
    const { settings, probeDocument, stack, region, bucket } = deployed;
    const unused = options.config ? `, and not ${options.config}` : "";
    console.error(oneLine(`Settings: those of the deployed ${stack} in ${region}${unused}.`, 1000));
    const watched = settings.regions ?? [region];
    const regions = options.region ? around(watched) : watched;
    return { connections, regions, settings, probeDocument, home: { region, bucket } };
  }
  const file = settingsFileOf(options.config);
  const settings = parseSettings(gatherSettings({ config: options.config }, process.env));
  console.error(describeSource(file));
  return {
    connections,
    regions: options.region || !settings.regions ? around(settings.regions) : settings.regions,
    settings,
    probeDocument: probe ?? PROBE_DOCUMENT_PREFIX + options.stack,
    whyUnsure: file ? undefined : whyUnsure,
  };
}

export async function withinReach<T>(
  command: string,
  options: ReachOptions,
  work: (reach: Reach) => Promise<T>,
): Promise<T> {
  const session = await openSession({ ...options, region: parseStackRegion(options.region, command) });
  const connections = new Connections(
    session.account,
    parseSettings({}).maxCallsPerSecond,
    session.clientOptions,
  );
  try {
    return await work(await reachOf(session, connections, options));
  } finally {
    connections.close();
  }
}
