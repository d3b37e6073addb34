import { count, figure } from "../text.js";
import { code } from "./inline.js";
import { consoleLink } from "./links.js";
import { type NamedNode, partition, rowKeyOf } from "./nodes.js";
import type { Outline } from "./outline.js";

export interface LayoutOptions {
  /** The most entries that any one list shows. At 0, a cause gets one line. */
  limit?: number;
  /** Whether ids link to the console. Plain text is easier to read without. */
  links?: boolean;
}

const NAMES_IN_A_LINE = 5;
const REGIONS_IN_A_LINE = 4;

/** Names nodes and cuts lists for one rendering, and remembers whether it left anything out. */
export class Layout {
  isShortened = false;
  readonly limit: number;
  readonly isWhole: boolean;
  private readonly links: boolean;

  constructor(
    private readonly outline: Pick<Outline, "regions" | "account" | "organization">,
    { limit = Number.POSITIVE_INFINITY, links = false }: LayoutOptions,
  ) {
    this.limit = limit;
    this.isWhole = !Number.isFinite(limit);
    this.links = links;
  }

  /** Returns all items in a full report. Otherwise returns at most `atMost`, but at least one. */
  first<T>(items: T[], atMost = this.limit): T[] {
    const shown = this.isWhole ? items : items.slice(0, Math.max(1, Math.min(atMost, this.limit)));
    this.isShortened ||= shown.length < items.length;
    return shown;
  }

  bullets<T>(items: T[], line: (item: T) => string, atLeast = 0): string {
    const shown =
      items.length > atLeast ? [...items.slice(0, atLeast), ...this.first(items.slice(atLeast))] : items;
    const left = items.length - shown.length;
    return [...shown.map(line), ...(left ? [`and ${figure(left)} more`] : [])]
      .map((text) => `- ${text}`)
      .join("\n");
  }

  account(id: string): string {
    const name = this.outline.organization?.names.get(id);
    return name ? `${code(name)} ${id}` : id;
  }

  regions(regions: string[]): string {
    const shown = this.first(regions, REGIONS_IN_A_LINE);
    const left = regions.length - shown.length;
    return `${shown.join(", ")}${left ? ` and ${left} more` : ""}`;
  }

  /** Returns " in …" with the account or region, or an empty string if the report's header already gives them. */
  place({ account, region }: { account?: string; region: string }): string {
    const { organization, regions } = this.outline;
    if (account && organization)
      return ` in ${this.account(account)}${regions.length > 1 ? ` ${region}` : ""}`;
    if (account && account !== this.outline.account) return ` in ${account} ${region}`;
    return regions.length > 1 ? ` in ${region}` : "";
  }

  id({ region, instanceId }: NamedNode): string {
    const link = this.links && consoleLink(region, instanceId);
    return link ? `[${instanceId}](${link})` : instanceId;
  }

  nameAndId(node: NamedNode): string {
    // At a limit of 0, names are the only thing left to shorten.
    return `${node.name ? `${code(node.name, this.limit ? 80 : 30)} ` : ""}${this.id(node)}`;
  }

  node(node: NamedNode): string {
    const { instanceId, account, region } = node;
    if (instanceId) return `${this.nameAndId(node)}${this.place(node)}`;
    return `${account && this.outline.organization ? `${this.account(account)} ` : ""}**${region}**`;
  }

  /** Names the first few nodes in one line. The nodes of a group count as one entry. */
  names(nodes: NamedNode[], atMost = NAMES_IN_A_LINE): string {
    const shown = partition(nodes, rowKeyOf).slice(0, Math.max(1, Math.min(atMost, this.limit)));
    const left = nodes.length - shown.flat().length;
    const names = shown.map(({ 0: first, length }) =>
      first.group === undefined || length === 1
        ? this.node(first)
        : `${count(length, "node")} of ${code(first.group, 80)}${this.place(first)}`,
    );
    return `${names.join(", ")}${left ? ` and ${figure(left)} more` : ""}`;
  }

  /** Like `names`, but a full report names every node, in a list below the line. */
  allNames(nodes: NamedNode[]): string {
    if (!this.isWhole || nodes.length <= NAMES_IN_A_LINE) return this.names(nodes);
    return [
      count(nodes.length, this.outline.organization && !nodes[0]?.instanceId ? "place" : "node"),
      ...nodes.map((node) => this.node(node)),
    ].join("\n  - ");
  }
}
