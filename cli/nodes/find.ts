import { Problems } from "../../functions/aws/problems.js";
import { unique } from "../../functions/collections.js";
import type { FleetNode } from "../../functions/model/node.js";
import { discover } from "../../functions/sweep/discovery.js";
import { count, oneLine } from "../../functions/text.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { INSTANCE_ID, InputError, quote, similarKey } from "../../functions/validation.js";
import { withProgress } from "../terminal.js";
import type { Reach } from "./reach.js";

const TIME_LIMIT_MS = 10 * MINUTE;
const CANDIDATES_NAMED = 20;

export function nameNode({ name, instanceId, region }: FleetNode): string {
  return `${name ? `${oneLine(name, 80)} ` : ""}(${instanceId} in ${region})`;
}

function ambiguity(name: string, candidates: FleetNode[]): string {
  const lines = candidates
    .slice(0, CANDIDATES_NAMED)
    .map(
      ({ instanceId, region, platform, isStopped, ssm }) =>
        `${instanceId} in ${region}: ${platform}, ${isStopped ? "stopped" : ssm}`,
    );
  const more = candidates.length - lines.length;
  return [
    `${count(candidates.length, "node")} are named ${quote(name)}. Give an id:`,
    ...lines.sort(),
    ...(more ? [`and ${more} more`] : []),
  ].join("\n");
}

function absence(word: string, listed: FleetNode[], { connections, regions }: Reach): string {
  const similar = similarKey(word, unique(listed.flatMap(({ name }) => name ?? [])));
  const hint = similar
    ? `Did you mean ${quote(similar)}?`
    : "For another region pass --region, and for another account its --profile.";
  return `There is no node ${quote(word)} in account ${connections.account}, in ${regions.join(", ")}. ${hint}`;
}

/**
 * Finds nodes by id, or by the name shown in reports. Sends no commands. Throws unless each word matches
 * exactly one node.
 */
export async function findNodes(reach: Reach, words: string[]): Promise<FleetNode[]> {
  const isId = (word: string): boolean => INSTANCE_ID.test(word);
  const search = { only: words.every(isId) ? unique(words) : undefined };
  const deadline = Deadline.in(TIME_LIMIT_MS);
  const listed: FleetNode[] = [];
  const list = async (region: string): Promise<string[]> => {
    const problems = new Problems(region);
    await discover(reach.connections.in(region), deadline, search, problems, (node) => listed.push(node));
    return problems.errors.map(({ message }) => message);
  };
  const failures = await withProgress(
    () => `Looking in ${reach.regions.join(", ")}`,
    async () => (await Promise.all(reach.regions.map(list))).flat(),
  );

  const refusals: string[] = [];
  const found = unique(words).flatMap((word) => {
    const matches = listed.filter(({ instanceId, name }) => (isId(word) ? instanceId : name) === word);
    if (matches.length > 1) refusals.push(ambiguity(word, matches));
    // A node that could not be listed may have the same name.
    else if (failures.length && !(isId(word) && matches.length))
      refusals.push(
        `Cannot tell which node ${quote(word)} is${isId(word) ? "" : ", so try its id"}: ${failures[0]}`,
      );
    else if (!matches.length) refusals.push(absence(word, listed, reach));
    return matches;
  });
  if (refusals.length) throw new InputError(refusals.join("\n"));
  return unique(found);
}
