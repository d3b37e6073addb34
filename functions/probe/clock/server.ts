import { isIP } from "node:net";
import { oneLine } from "../../text.js";
import type { TimeService } from "./reading.js";

/** A time service gives an address, a name, or both. The name is untrusted text. */
export interface TimeServer {
  address?: string | undefined;
  name?: string | undefined;
}

/** "VMTP": the Hyper-V host. Windows prints these letters as if they were an address. */
const HYPER_V_REFERENCE = /0x564D5450|VM IC Time Sync/i;

/** Windows translates its labels. The source is two lines below the reference id, and may end in flags. */
function windowsWordsIn(text: string): (string | undefined)[] {
  if (HYPER_V_REFERENCE.test(text)) return ["VMTP"];
  const address = /\b(\d{1,3}(?:\.\d{1,3}){3})\b/.exec(text)?.[1];
  const source = /0x[0-9A-F]{8}.*\r?\n.*\r?\n[^:\n]*:\s*\[?([\w.:-]+)\]?(?:,\w+)?[ \t]*$/im.exec(text)?.[1];
  return [address, source];
}

const WORDS: Record<TimeService, (text: string) => (string | undefined)[]> = {
  chrony: (text) => [/Reference ID\s*:.*\((.+)\)/.exec(text)?.[1]],
  timesyncd: (text) => /^\s*Server: (?!n\/a|\(null\))(\S+)(?: \((.+)\))?/m.exec(text)?.slice(1) ?? [],
  ntpd: (text) => [/\brefid=(?!\.?(?:INIT|STEP))([^,\s]+)/.exec(text)?.[1]],
  w32tm: windowsWordsIn,
};

export function readServer(service: TimeService, text: string): TimeServer | undefined {
  const words = WORDS[service](text).flatMap((word) => (word ? oneLine(word, 253) : []));
  if (!words.length) return undefined;
  return { address: words.find((word) => isIP(word)), name: words.find((word) => !isIP(word)) };
}

export function describeServer({ address, name }: TimeServer): string {
  return address && name ? `${address} (${name})` : (address ?? name ?? "");
}
