import type { RegionView, RestingNode } from "../alerts/run.js";
import type { Aws } from "../aws/clients.js";
import { Problems } from "../aws/problems.js";
import { isRepairable } from "../checks/agent/check.js";
import { unique } from "../collections.js";
import { findingsOf } from "../findings/findings.js";
import { type FilterReview, reviewFilters } from "../fleet/filters.js";
import { groupOf } from "../fleet/groups.js";
import { mutesOf } from "../fleet/mutes.js";
import { mayRepair } from "../fleet/repair-scope.js";
import type { Standing } from "../fleet/routes.js";
import { handlingOf } from "../fleet/scope.js";
import { offlineWithTheirZone } from "../fleet/zones.js";
import { type FleetNode, isHybrid } from "../model/node.js";
import { FULL_RUN } from "../model/run.js";
import { answersWithoutCommand, readFacts } from "../probe/facts.js";
import { CloudWatchReader } from "../series/reader.js";
import { DEPLOY_PROBE } from "../settings/deployment.js";
import type { Settings } from "../settings/schema.js";
import { count } from "../text.js";
import type { Deadline } from "../time.js";
import { SECOND } from "../time.js";
import { isSelected } from "../watch/coverage.js";
import { CommandRunner } from "./commands.js";
import { discover } from "./discovery.js";
import { finishWithHeadStart, MANY_AWAITED } from "./head-start.js";
import { withCurrentTags } from "./hybrid-tags.js";
import type { SweepPlan } from "./plan.js";
import { Questioner } from "./questioner.js";
import { RegionJudge } from "./region-judge.js";

/** One region's outcome, as plain data. */
export interface RegionSweep extends RegionView, Standing {
  /** The stopped agents that the repair settings cover. */
  repairable: string[];
  filters: FilterReview;
  /** Set when its error is that a whole account, or the organisation, could not be listed. */
  standsFor?: "account" | "organization";
}

/** Kept for reading CloudWatch after the answers, which say where to look. */
const CLOUDWATCH_MS = 45 * SECOND;

function probeMissing(region: string, { probeDocument, settings, isMember }: SweepPlan): string {
  const unread = settings.clock.enabled
    ? "clocks are not checked"
    : "the agents' logs and configurations are not read";
  const fix = isMember
    ? "Look at this account's instance of the StackSet, or deploy the member template there."
    : DEPLOY_PROBE;
  return `The probe document ${probeDocument} is missing in ${region}, so ${settings.readOnly ? "with readOnly nothing is checked" : unread} there. ${fix}`;
}

function restingNodeOf(node: FleetNode, { groupByTags, mutes }: Settings, routes: string[]): RestingNode {
  const { account, region, instanceId, name, platform, isStopped, tags, activationId } = node;
  const subject = {
    account,
    region,
    instanceId,
    name,
    platform,
    ...groupOf(tags, activationId, groupByTags),
  };
  const muted = mutesOf(node, mutes, Date.now()).flatMap(({ checks }) => checks);
  return { ...subject, isStopped, ...(muted.length > 0 && { muted }), ...(routes.length > 0 && { routes }) };
}

/** Discovers, asks and judges one region by the deadline. AWS failures end up in `errors`. */
export async function sweepRegion(aws: Aws, deadline: Deadline, plan: SweepPlan): Promise<RegionSweep> {
  const { settings, scope } = plan;
  const { backlog = [] } = plan.earlier ?? {};
  const problems = new Problems(aws.region);
  const askedBy = settings.delivery.enabled ? deadline.reserving(CLOUDWATCH_MS, 0.1) : deadline;
  const runner = new CommandRunner(
    aws,
    askedBy,
    settings.answerTimeoutSeconds,
    problems,
    !plan.isMember,
    plan.handover,
  );
  const questioner = new Questioner(runner, plan);
  const listed: FleetNode[] = [];
  const others: FleetNode[] = [];
  const reported: FleetNode[] = [];
  const asked: FleetNode[] = [];
  const resting: FleetNode[] = [];
  const excluded: string[] = [];

  const discovery = await discover(
    aws,
    askedBy,
    { only: scope.instanceIds, first: backlog },
    problems,
    (node) => {
      listed.push(node);
      const handling = handlingOf(node, settings, scope, Date.now());
      if (handling === "resting") resting.push(node);
      if (handling === "excluded") excluded.push(node.instanceId);
      const isReported =
        (handling === "checked" || handling === "undecided") && (scope.checks?.(node) ?? true);
      if (isReported) reported.push(node);
      else if (!node.isStopped) others.push(node);
      if (!isReported || handling === "undecided" || node.ssm !== "online") return;
      asked.push(node);
      questioner.add(node);
    },
  );

  const reader = new CloudWatchReader(aws, settings);
  const judge = new RegionJudge(aws.account, plan);
  const answers = await (settings.delivery.enabled && questioner.awaited >= MANY_AWAITED
    ? finishWithHeadStart(askedBy, asked, { questioner, reader, judge })
    : questioner.finish());
  const inOfflineZone = offlineWithTheirZone(reported, settings.groupByTags, Date.now());
  const unjudged = reported
    .filter((node) => !judge.hasJudged(node))
    .map((node) =>
      readFacts(
        node,
        answers.get(node.instanceId) ?? answersWithoutCommand(node, inOfflineZone.has(node.instanceId)),
      ),
    );
  const cloudWatchOf = await reader.read(deadline, problems, unjudged, others);
  for (const facts of unjudged) judge.judge(facts, cloudWatchOf(facts.node.instanceId));
  const { instances, memory, watch } = judge.conclude(reported);
  const now = Date.now();

  if (runner.missingDocuments.size) problems.note("ssm:SendCommand", probeMissing(aws.region, plan), "probe");
  const late = instances.filter((node) => findingsOf(node).some(({ cause }) => cause === "out-of-time"));
  if (late.length) {
    const message = `Time ran out in ${aws.region} with ${count(late.length, "node")} unchecked. Raise lambda.timeoutSeconds if this recurs.`;
    problems.note("watchdog", message, "checks");
  }
  const withoutTags = instances.filter(({ instanceId, tagsUnread }) => tagsUnread && isHybrid(instanceId));
  const unchecked = new Set([
    ...[...late, ...withoutTags].map(({ instanceId }) => instanceId),
    ...discovery.unlisted,
  ]);
  const stopped = new Set(instances.filter(isRepairable).map(({ instanceId }) => instanceId));
  const candidates = reported.filter(
    (node) => stopped.has(node.instanceId) && mayRepair(node, settings, now),
  );
  const covered = await withCurrentTags(
    aws,
    deadline.allowing(20 * SECOND, 0.5),
    settings.repair.enabled ? candidates : [],
  );
  return {
    account: aws.account,
    ous: plan.ous,
    region: aws.region,
    instances,
    errors: problems.errors,
    discovered: discovery.complete,
    resting: resting.map((node) => restingNodeOf(node, settings, judge.routesOf(node))),
    excluded,
    memory,
    watch,
    unwatched:
      watch && listed.filter((node) => !isSelected(node, settings.watch)).map(({ instanceId }) => instanceId),
    backlog: unique([...backlog.filter((id) => unchecked.has(id)), ...unchecked]),
    repairable: [...stopped].filter((id) => covered.has(id)),
    filters: reviewFilters(listed, settings, scope, discovery.complete, now),
  };
}

/** For a region that could not be listed. It resolves nothing. */
export function emptySweep(settings: Settings, standing: Standing, region: string): RegionSweep {
  const filters = reviewFilters([], settings, FULL_RUN, false);
  const { account, ous } = standing;
  return {
    account,
    ous,
    region,
    instances: [],
    errors: [],
    discovered: false,
    resting: [],
    excluded: [],
    memory: {},
    backlog: [],
    repairable: [],
    filters,
  };
}
