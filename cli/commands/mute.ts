import type { Aws } from "../../functions/aws/clients.js";
import { fetchHybridTags } from "../../functions/aws/ssm-nodes.js";
import { MUTE_TAG } from "../../functions/fleet/mute-tag.js";
import { mutesOf } from "../../functions/fleet/mutes.js";
import { type FleetNode, isHybrid } from "../../functions/model/node.js";
import { spellsKeyOf, type Tags } from "../../functions/model/tags.js";
import { count, messageOf, oneLine } from "../../functions/text.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { EXIT, type ExitCode } from "../exit-codes.js";
import { findNodes, nameNode } from "../nodes/find.js";
import { type MuteRequest, muteValueOf } from "../nodes/mute-value.js";
import { describeMute } from "../nodes/mutes.js";
import { type Reach, type ReachOptions, withinReach } from "../nodes/reach.js";
import { removeTags, setTags } from "../nodes/tagging.js";

interface Target {
  aws: Aws;
  deadline: Deadline;
  node: FleetNode;
  /**
   * The node's mute tags, in every spelling that the function accepts. One left unchanged could override the
   * new value.
   */
  present: Tags;
}

function printDetail(text: string): void {
  console.log(`  ${oneLine(text, 500)}`);
}

async function targetOf({ connections }: Reach, node: FleetNode): Promise<Target> {
  const aws = connections.in(node.region);
  const deadline = Deadline.in(MINUTE);
  // The listing of hybrid nodes' tags can lag.
  const tags = isHybrid(node.instanceId) ? await fetchHybridTags(aws, deadline, node.instanceId) : node.tags;
  if (!tags) throw new Error("Its tags could not be read. That needs ec2:DescribeInstances.");
  return { aws, deadline, node, present: new Map([...tags].filter(([key]) => spellsKeyOf(MUTE_TAG, key))) };
}

/**
 * Finds all nodes before changing any. A failure on one does not stop the others. `change` returns whether it
 * wrote.
 */
async function changeEach(
  reach: Reach,
  words: string[],
  done: string,
  change: (target: Target) => Promise<boolean>,
): Promise<ExitCode> {
  let changed = 0;
  let failed = 0;
  for (const node of await findNodes(reach, words)) {
    console.log(nameNode(node));
    try {
      if (await change(await targetOf(reach, node))) changed++;
    } catch (error) {
      failed++;
      console.error(`agent-watchdog: ${node.instanceId}: ${oneLine(messageOf(error), 1000)}`);
    }
  }
  console.log(`${done} ${count(changed, "node")}.${failed ? ` ${failed} failed.` : ""}`);
  return failed ? EXIT.couldNotCheck : EXIT.healthy;
}

export async function mute(words: string[], options: ReachOptions & MuteRequest): Promise<ExitCode> {
  const value = muteValueOf(options, Date.now());
  return withinReach("mute", options, (reach) =>
    changeEach(reach, words, "Muted", async ({ aws, deadline, node, present }) => {
      const keys = present.size ? [...present.keys()] : [MUTE_TAG.key];
      for (const key of keys) {
        printDetail(`set ${key} = ${value}`);
        if (present.has(key) && present.get(key) !== value) printDetail(`in place of: ${present.get(key)}`);
      }
      await setTags(aws, deadline, node.instanceId, keys, value);
      return true;
    }),
  );
}

export async function unmute(words: string[], options: ReachOptions): Promise<ExitCode> {
  return withinReach("unmute", options, (reach) =>
    changeEach(reach, words, "Removed the tag from", async ({ aws, deadline, node, present }) => {
      for (const [key, value] of present) printDetail(`remove ${key} = ${value}`);
      if (!present.size) printDetail(`has no ${MUTE_TAG.key} tag`);
      await removeTags(aws, deadline, node.instanceId, [...present.keys()]);
      for (const kept of mutesOf(node, reach.settings.mutes, Date.now()))
        if (kept.source === "settings") printDetail(`stays muted: ${describeMute(kept)}`);
      return present.size > 0;
    }),
  );
}
