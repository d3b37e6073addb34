import { oneLine } from "../text.js";

/** Something on a node that keeps any script from running. */
export interface Obstacle {
  cause: "disk-full" | "scripts-blocked" | "unreadable";
  reason: string;
}

export const FAILED_WITHOUT_OUTPUT: Obstacle = {
  cause: "disk-full",
  reason: "The script failed without any output, as happens when the disk is full.",
};

/** Whatever else was printed, the script got as far as its answer. */
const ANSWERED = /^\uFEFF?@@ agent\b|"status"\s*:|^\s*CloudWatch Agent not installed\./m;

// `_script` is the file that SSM Agent writes and runs. An error in a program that it calls names that program.
const OBSTACLES: (Obstacle & { signs: RegExp[] })[] = [
  {
    signs: [
      /Plugin with name \S+ not found|no space left on device|not enough space on the disk|read-only file system/i,
    ],
    cause: "disk-full",
    reason: "SSM Agent could not run a script, as happens when the disk is full.",
  },
  {
    signs: [
      /_script\.sh: (\S+: bad interpreter: )?(permission denied|operation not permitted)/i,
      // The same in another language.
      /_script\.sh: [^:\n]+\n.*exit status 126\b/,
    ],
    cause: "scripts-blocked",
    reason: "The node refused to execute SSM Agent's script, as happens when /var is mounted noexec.",
  },
  {
    signs: [/ConstrainedLanguage|\b(this|different)\s+language\s+mode|DotSourceNotSupported/],
    cause: "scripts-blocked",
    reason: "PowerShell runs in Constrained Language Mode, which forbids what the script needs.",
  },
];

/** An exit status is the script's own failure, and no error of SSM Agent's. */
const SSM_AGENT_ERROR =
  /^(document process failed unexpectedly:.*?)(?:, check .*)?$|^failed to run commands: (?!exit status)(.+)/m;

export function holdsStatus(output: string): boolean {
  return ANSWERED.test(output);
}

/** A reason is shown as the watchdog's own words, so only plain words of a node's may enter it. */
function plainWords(text: string): string {
  return oneLine(text.replace(/(?<!\w)\/\S*/g, "").replace(/[^\w$:,/ -]|_/g, " "), 160);
}

/** For an output that holds no status. */
export function obstacleIn(output: string): Obstacle | undefined {
  const known = OBSTACLES.find(({ signs }) => signs.some((sign) => sign.test(output)));
  const [, crash, error = crash] = SSM_AGENT_ERROR.exec(output) ?? [];
  if (known || !error) return known;
  return { cause: "unreadable", reason: `SSM Agent could not run the script: "${plainWords(error)}".` };
}
