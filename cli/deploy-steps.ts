import type { Addresses } from "../infra/template/parameters.js";

export interface DeployPlan {
  stack: string;
  bucket?: string;
  region?: string;
  addresses: Addresses;
  template: { path: string };
  zip: { path: string; key: string };
  probe: { path: string; regions: string[] };
}

function shellWord(word: string): string {
  return /^[\w@%+=:./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

export function awsCommand(region: string | undefined, ...words: string[]): string {
  return ["aws", ...words, ...(region ? ["--region", region] : [])].map(shellWord).join(" ");
}

/** Passes every parameter, because an update keeps the old value of an omitted parameter instead of its default. */
function deployWords(path: string, stack: string, parameters: Record<string, string>): string[] {
  const values = Object.entries(parameters).map(([name, value]) => `${name}=${value}`);
  return [
    "cloudformation",
    "deploy",
    "--template-file",
    path,
    "--stack-name",
    stack,
    "--parameter-overrides",
    ...values,
  ];
}

/** A shell script: the AWS CLI's commands, and comments. */
export function deploySteps({
  stack,
  bucket,
  region,
  addresses,
  template,
  zip,
  probe,
}: DeployPlan): string[] {
  // Placeholders are invalid values, so the deploy fails if the user forgets to replace one.
  const { From = "YOUR_SENDER", To = "YOUR_RECIPIENTS" } = addresses;
  const CodeBucket = bucket ?? "YOUR_BUCKET";
  const blanks = [
    !bucket && `${CodeBucket} with a bucket of yours in ${region ?? "the stack's region"}`,
    addresses.From === undefined && `${From} with an address that SES has verified`,
    addresses.To === undefined && `${To} with addresses, split by commas`,
  ].filter(Boolean);

  return [
    ...blanks.map((blank) => `# Replace ${blank}.`),
    ...(From
      ? []
      : [
          "# From is empty, so reports go to the topic as text. For mail, give a sender that SES has verified.",
        ]),
    ...(probe.regions.length
      ? [
          `# The watchdog goes to ${region}, after its probe has gone to each further region. --region moves it.`,
        ]
      : []),
    ...probe.regions.map((further) =>
      awsCommand(further, ...deployWords(probe.path, `${stack}-Probe-${further}`, { WatchdogStack: stack })),
    ),
    awsCommand(region, "s3", "cp", zip.path, `s3://${CodeBucket}/${zip.key}`),
    awsCommand(
      region,
      ...deployWords(template.path, stack, { From, To, CodeBucket, CodeKey: zip.key }),
      "--capabilities",
      "CAPABILITY_IAM",
      // Deploy through S3, which allows a template of 1 MB. The zip needs the bucket anyway.
      "--s3-bucket",
      CodeBucket,
    ),
  ];
}
