import type { Connections } from "../functions/aws/clients.js";
import { listEnabledRegions } from "../functions/aws/ec2.js";
import {
  DEFAULT_STACK_NAME,
  type Deployment,
  PROBE_DOCUMENT_PREFIX,
} from "../functions/settings/deployment.js";
import { messageOf } from "../functions/text.js";
import { Deadline, MINUTE, SECOND } from "../functions/time.js";
import { findStack, listProbeDocuments, NotDeployed, readDeployment } from "./deployed.js";
import type { Session } from "./session/session.js";

const READ_TIMEOUT_MS = 30 * SECOND;
const DEFAULT_PROBE = PROBE_DOCUMENT_PREFIX + DEFAULT_STACK_NAME;

interface Search {
  /** Where to list probe documents. */
  regions: string[];
  /** The stack to try first. By default, the one that the probe document is named after. */
  stack?: string;
  /** Reads no stack. */
  probeOnly?: boolean;
}

export interface Lookup {
  /** A document that was not listed may still exist, because the listing can be denied. */
  probe: { document: string; stack: string; isListed: boolean };
  deployed?: Deployment & { stack: string; region: string };
  /** Set when a watchdog may be deployed, but none could be read. */
  whyUnsure?: string;
  /** Why the session's region could not be read. `deployed` may still hold a stack from another region. */
  error?: unknown;
}

async function readStack(session: Session, stack: string): Promise<Pick<Lookup, "deployed" | "error">> {
  const deadline = Deadline.in(READ_TIMEOUT_MS);
  try {
    const { functionName } = await findStack(session, stack, deadline);
    const deployment = await readDeployment(session, functionName, deadline);
    return { deployed: { ...deployment, stack, region: session.region } };
  } catch (error) {
    return error instanceof NotDeployed ? {} : { error };
  }
}

/**
 * Finds the deployed watchdog. Its stack may be in another region than the nodes, but the probe document in the
 * nodes' region is named after it. Failures are returned, because each command handles them differently.
 */
export async function findDeployment(
  session: Session,
  connections: Connections,
  search: Search,
): Promise<Lookup> {
  const listings = await Promise.all(
    search.regions.map((region) => listProbeDocuments(connections.in(region)).catch(() => undefined)),
  );
  const listed = listings.flatMap((names) => names ?? []);
  const preferred = PROBE_DOCUMENT_PREFIX + (search.stack ?? DEFAULT_STACK_NAME);
  const acceptsAny = preferred === DEFAULT_PROBE;
  const document = acceptsAny && !listed.includes(preferred) ? (listed[0] ?? preferred) : preferred;
  const stack = document.slice(PROBE_DOCUMENT_PREFIX.length);
  const probe = { document, stack, isListed: listed.includes(document) };
  if (search.probeOnly) return { probe };

  const { deployed, error } = await readStack(session, search.stack ?? stack);
  const mayBeDeployed = probe.isListed || !acceptsAny || listings.includes(undefined);
  if (deployed || !mayBeDeployed) return { probe, deployed };

  const home = connections.in(session.region);
  const regions = await listEnabledRegions(home, Deadline.in(MINUTE)).catch(() => [session.region]);
  const reads = await Promise.all(regions.map((region) => readStack({ ...session, region }, stack)));
  const found = reads.find((read) => read.deployed);
  if (found) return { probe, deployed: found.deployed, error };
  const whyUnsure = error
    ? messageOf(error)
    : `No stack ${stack} could be read in account ${session.account}.`;
  return { probe, whyUnsure, error };
}
