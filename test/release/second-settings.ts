// The files named second-* hold what users may have written against, or stored with, the second release (0db1013).
// Additions must pass. If a test here fails, the change breaks a user: fix the change, not the test.

/** Every setting that the release added, away from its default. */
export const ADDED_SETTINGS = {
  groupByTags: ["App"],
  mutes: [
    {
      tags: { Env: ["test"] },
      instanceIds: ["i-0123456789abcdef0"],
      checks: ["agent", "clock", "rules"],
      until: "2030-01-31T12:00:00.000Z",
      reason: "CHG-1",
    },
  ],
  watch: { enabled: true, everyMinutes: 5 },
  ses: {
    region: "us-east-1",
    sourceArn: "arn:aws:ses:us-east-1:210987654321:identity/example.com",
    configurationSet: "alerts",
  },
  slack: { secret: "ops/slack" },
  teams: { secret: "ops/teams" },
  events: { enabled: true, bus: "ops" },
  routes: [
    {
      name: "payments",
      tags: { Team: ["payments"] },
      accounts: ["210987654321"],
      ous: ["ou-ab12-11111111"],
      to: ["payments@example.com"],
      slack: { secret: "payments/slack" },
      teams: { secret: "payments/teams" },
    },
  ],
  organization: {
    id: "o-a1b2c3d4e5",
    ous: ["r-ab12"],
    excludeAccounts: ["111111111111"],
    excludeHubRegions: ["eu-central-1"],
    delegatedAdmin: true,
    stackSet: false,
    roleName: "Watchdog",
    roleRegion: "us-east-1",
    rolePath: "/platform/",
    permissionsBoundary: "Boundary",
    readOnly: false,
    maxConcurrency: 10,
  },
  incidents: { retentionDays: 90 },
  runAfterDeploy: false,
  alarmWarmUp: false,
};

/** The settings of the first release that those above depend on. */
export const BASE_SETTINGS = {
  from: "watchdog@example.com",
  to: "ops@example.com",
  regions: ["eu-west-1", "us-east-1", "eu-central-1"],
};

/** The required keys of `organization`. */
export const ORGANIZATION = { id: "o-a1b2c3d4e5", ous: ["r-ab12"] };
