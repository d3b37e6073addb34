import { isDeepStrictEqual } from "node:util";
import pLimit from "p-limit";
import type { Aws } from "../aws/clients.js";
import { hasCode } from "../aws/errors.js";
import type { Problems } from "../aws/problems.js";
import { fetchHybridTags } from "../aws/ssm-nodes.js";
import { listHybridTags } from "../aws/tagging.js";
import { type FleetNode, isHybrid, type SsmNode } from "../model/node.js";
import type { Tags } from "../model/tags.js";
import { type Deadline, HOUR, MINUTE } from "../time.js";

const READS_AT_ONCE = 8;
const FAILURES_IN_A_ROW = 8;
/** This many nodes are read one by one. The listing serves the rest, if it agrees on these. */
const SAMPLE = 20;
/** An empty listing may not know hybrid nodes at all. It is believed once this many have been read, and none had a tag. */
const UNTAGGED_SAMPLE = 500;
/** AWS does not say how far the listing lags. */
const NEW_NODE_MS = 3 * HOUR;

const NO_TAGS: Tags = new Map();

/** The tags of one region's hybrid nodes, which SSM does not list. */
export class HybridTags {
  private readonly limit = pLimit(READS_AT_ONCE);
  private failuresInARow = 0;
  private readonly found = { tagged: 0, untagged: 0 };
  private readonly sample = new Map<string, Promise<Tags | undefined>>();
  private listing: Promise<Map<string, Tags> | undefined> | undefined;

  constructor(
    private readonly aws: Aws,
    private readonly deadline: Deadline,
    private readonly problems: Problems,
  ) {}

  /** Undefined when they could not be fetched. */
  async of({ instanceId: id, registeredAt = 0 }: SsmNode): Promise<Tags | undefined> {
    if (Date.now() - registeredAt < NEW_NODE_MS) return this.read(id);
    if (this.sample.size < SAMPLE) return this.sample.set(id, this.read(id)).get(id);
    this.listing ??= this.list();
    const listed = await this.listing;
    return listed?.size ? (listed.get(id) ?? NO_TAGS) : this.read(id, listed !== undefined);
  }

  /** Undefined when the listing fails or cannot be trusted. That is no error, as each node can still be read. */
  private async list(): Promise<Map<string, Tags> | undefined> {
    const listed = await listHybridTags(this.aws, this.deadline.allowing(MINUTE, 0.3)).catch(() => undefined);
    if (!listed) return undefined;
    const agreements = await Promise.all(
      [...this.sample].map(async ([id, tags]) => isDeepStrictEqual(await tags, listed.get(id) ?? NO_TAGS)),
    );
    return agreements.every(Boolean) ? listed : undefined;
  }

  private read(id: string, isListingEmpty = false): Promise<Tags | undefined> {
    return this.limit(async () => {
      if (isListingEmpty && !this.found.tagged && this.found.untagged >= UNTAGGED_SAMPLE) return NO_TAGS;
      if (this.failuresInARow >= FAILURES_IN_A_ROW) return undefined;
      try {
        const tags = await fetchHybridTags(this.aws, this.deadline, id);
        this.failuresInARow = 0;
        this.found[tags.size ? "tagged" : "untagged"]++;
        return tags;
      } catch (error) {
        // Deregistered since the listing: SSM will refuse it a command, too.
        if (hasCode(error, "InvalidResourceId")) return NO_TAGS;
        this.failuresInARow++;
        this.problems.caught(error, "checks");
        return undefined;
      }
    });
  }
}

/** The ids of those nodes whose tags are still as they were read. The listing may not show a mute or an exclusion yet. */
export async function withCurrentTags(
  aws: Aws,
  deadline: Deadline,
  nodes: FleetNode[],
): Promise<Set<string>> {
  const current = await pLimit(READS_AT_ONCE).map(nodes, async ({ instanceId: id, tags }) => {
    const now = isHybrid(id) ? await fetchHybridTags(aws, deadline, id).catch(() => undefined) : tags;
    return isDeepStrictEqual(now, tags) ? [id] : [];
  });
  return new Set(current.flat());
}
