import { Connections } from "../../functions/aws/clients.js";
import { unique } from "../../functions/collections.js";
import { gatherSettings } from "../../functions/settings/file.js";
import { parseSettings, type Settings } from "../../functions/settings/schema.js";
import { oneLine } from "../../functions/text.js";
import { findDeployment } from "../find-deployment.js";
import { parseStackRegion } from "../selection.js";
import { type AwsOptions, openSession, type Session } from "../session/session.js";
import { describeSource, settingsFileOf } from "../settings-note.js";

export interface ReachOptions extends AwsOptions {
  stack: string;
  config?: string;
}

/** The regions in which a command searches for nodes, and the settings that it uses. */
export interface Reach {
  connections: Connections;
  regions: string[];
  settings: Settings;
  probeDocument: string;
  /** The deployment's region and bucket. Undefined if no deployment was found. */
  home?: { region: string; bucket: string };
  /** Set when a watchdog may be deployed, but its settings could not be read and there is no settings file. */
  whyUnsure?: string;
}

/** Uses the deployment's settings, or the local ones if none was found. Prints on stderr which apply. */
async function reachOf(session: Session, connections: Connections, options: ReachOptions): Promise<Reach> {
  const { deployed, probe, whyUnsure } = await findDeployment(session, connections, {
    regions: [session.region],
    stack: options.stack,
  });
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
    probeDocument: probe.document,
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
