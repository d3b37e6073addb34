import { BlockList, isIP } from "node:net";
import type { TimeServer } from "../../probe/clock/server.js";

// The entries of `rules[].timeServers`: addresses, ranges and names.

/** The last label has a letter, so that a mistyped address does not pass for a name. Nor do Windows's flags, such as 0x9. */
const NAME = /^(?!0x)([\w-]+\.)*[\w-]*[a-z][\w-]*\.?$/i;
/** A device such as PHC0, which has no address. */
const REFERENCE_CLOCK = /^([A-Z\d]{1,4}|(phc|ptp|pps)\d?)$/;

const familyOf = (address: string): "ipv4" | "ipv6" => (isIP(address) === 6 ? "ipv6" : "ipv4");
const normalized = (name: string): string => name.toLowerCase().replace(/\.$/, "");

/** An address is a range of one. */
function rangeOf(entry: string): BlockList | undefined {
  const [, address = "", prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
  const bits = isIP(address) === 6 ? 128 : 32;
  if (!isIP(address) || Number(prefix ?? bits) > bits) return undefined;
  const range = new BlockList();
  range.addSubnet(address, Number(prefix ?? bits), familyOf(address));
  return range;
}

export function isTimeServer(entry: string): boolean {
  return rangeOf(entry) !== undefined || (entry.length <= 253 && NAME.test(entry));
}

export function isHostName(entry: string): boolean {
  return !rangeOf(entry) && !REFERENCE_CLOCK.test(entry);
}

export function isIpv6Range(entry: string): boolean {
  return entry.includes(":");
}

export function matchesServer(entry: string, { address, name }: TimeServer): boolean {
  const range = rangeOf(entry);
  if (range) return address !== undefined && range.check(address, familyOf(address));
  return name !== undefined && normalized(name) === normalized(entry);
}
