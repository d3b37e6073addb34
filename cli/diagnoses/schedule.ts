import { cadenceOf, HOURS_PER_MONTH } from "../../functions/settings/schedule.js";
import type { Settings } from "../../functions/settings/schema.js";
import { figure } from "../../functions/text.js";
import type { Diagnosis } from "./diagnosis.js";

/** How many files SSM Agent keeps for each run, and for how long. */
const FILES_A_RUN = { full: 25, readOnly: 16 };
const KEPT_HOURS = 14 * 24;
/** An 8 GiB ext4 volume has 524,288 inodes. */
const MANY_FILES = 20_000;

/** Only a warning, as the doctor cannot see whether the nodes clean up. Undefined for a slow schedule. */
export function warnOfFastSchedule({ schedule, readOnly }: Settings, now: number): Diagnosis | undefined {
  const runs = (cadenceOf(schedule, now).runsPerMonth / HOURS_PER_MONTH) * KEPT_HOURS;
  const files = Math.round((runs * FILES_A_RUN[readOnly ? "readOnly" : "full"]) / 100) * 100;
  if (files <= MANY_FILES) return undefined;
  return {
    status: "ok",
    detail: `Warning: on the schedule ${schedule}, SSM Agent keeps about ${figure(files)} files and folders on each node, which can use up a small volume's inodes.`,
    fix: 'Run less often, or set "OrchestrationDirectoryCleanup": "clean-success" under "Ssm" in each node\'s amazon-ssm-agent.json, and restart SSM Agent.',
  };
}
