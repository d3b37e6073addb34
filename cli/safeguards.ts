import { isDeepStrictEqual } from "node:util";
import { AwsError } from "../functions/aws/errors.js";
import { unique } from "../functions/collections.js";
import type { Settings, TagFilter } from "../functions/settings/schema.js";
import { messageOf } from "../functions/text.js";
import { Deadline, SECOND } from "../functions/time.js";
import { findStack, NotDeployed, readDeployment } from "./deployed.js";
import type { Session } from "./session/session.js";

// What a deployment keeps away from nodes, `check` keeps away too.

const LOOKUP_MS = 30 * SECOND;

export interface Lookup {
  deployed?: { region: string; settings: Settings };
  warning?: string;
}

/** Undefined where the region has no such stack. */
async function readIn(session: Session, stack: string, deadline: Deadline): Promise<Lookup["deployed"]> {
  try {
    const { functionName } = await findStack(session, stack, deadline);
    return {
      region: session.region,
      settings: (await readDeployment(session, functionName, deadline)).settings,
    };
  } catch (error) {
    if (error instanceof NotDeployed) return undefined;
    throw error;
  }
}

/**
 * The settings of the stack that a probe document belongs to, which may stand in any region. `check` needs no right
 * to read them, but it does not go on past a failure that another try may mend.
 */
export async function findDeployment(
  session: Session,
  stack: string,
  hasProbe: boolean,
  listRegions: () => Promise<string[]>,
): Promise<Lookup> {
  const deadline = Deadline.in(LOOKUP_MS);
  try {
    const deployed = await readIn(session, stack, deadline);
    if (deployed || !hasProbe) return { deployed };
  } catch (error) {
    // Nothing shows that there is a deployment.
    if (!hasProbe) return {};
    const unread = `The settings of the deployed ${stack} cannot be read`;
    if (error instanceof AwsError && error.kind === "denied")
      return {
        warning: `${unread} without ${error.operation}, so only local ones keep commands from nodes.`,
      };
    throw new Error(
      `${unread}, and may exclude nodes. Try again, or pass --ignore-deployed. ${messageOf(error)}`,
    );
  }
  const others = (await listRegions().catch(() => [])).filter((region) => region !== session.region);
  const found = await Promise.all(
    others.map((region) => readIn({ ...session, region }, stack, deadline).catch(() => undefined)),
  );
  return { deployed: found.find(Boolean) };
}

function eitherOf(ours: TagFilter, theirs: TagFilter): TagFilter {
  const merged = new Map(Object.entries(ours));
  for (const [key, values] of Object.entries(theirs))
    merged.set(key, unique([...(merged.get(key) ?? []), ...values]));
  return Object.fromEntries(merged);
}

/** A key can stand twice in a filter, as it may also be written with `tag:`. */
function bothOf(ours: TagFilter, theirs: TagFilter): TagFilter {
  const clashes = (key: string): boolean =>
    Object.hasOwn(theirs, key) && !isDeepStrictEqual(ours[key], theirs[key]);
  const own = Object.entries(ours).map(([key, values]) => [clashes(key) ? `tag:${key}` : key, values]);
  return { ...Object.fromEntries(own), ...theirs };
}

/** The local settings that the deployed ones narrow. */
export function safeguardsOf(local: Settings, deployed: Settings, keepsReadOnly: boolean): Partial<Settings> {
  const narrowed = {
    includeTags: bothOf(local.includeTags, deployed.includeTags),
    excludeTags: eitherOf(local.excludeTags, deployed.excludeTags),
    readOnly: local.readOnly || (deployed.readOnly && keepsReadOnly),
  };
  return Object.fromEntries(
    Object.entries(narrowed).filter(
      ([key, value]) => !isDeepStrictEqual(value, local[key as keyof Settings]),
    ),
  );
}
