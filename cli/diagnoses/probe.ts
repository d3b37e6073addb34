import type { Aws } from "../../functions/aws/clients.js";
import { DEPLOY_PROBE } from "../../functions/settings/deployment.js";
import { listProbeDocuments } from "../deployed.js";
import { type Diagnosis, ok, problem } from "./diagnosis.js";

/** Without `name`, the probe document of any watchdog is accepted. */
export async function diagnoseProbe(aws: Aws, name: string | undefined): Promise<Diagnosis> {
  const found = (await listProbeDocuments(aws)).find((document) => document === (name ?? document));
  return found
    ? ok(`${found} is there.`)
    : problem("The probe document is missing, so clocks are not checked.", DEPLOY_PROBE);
}
