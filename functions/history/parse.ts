import * as z from "zod";
import { format1Schema, migrateFormat1 } from "./format-1.js";
import { format2Schema } from "./format-2.js";
import { migrateFormat2 } from "./migrate-2.js";
import { HISTORY_VERSION, type History, historySchema } from "./schema.js";

function schemaOf(version: number, account: string): z.ZodType<History> {
  if (version === 1) return format1Schema.transform((old) => migrateFormat2(migrateFormat1(old, account)));
  return version === 2 ? format2Schema.transform(migrateFormat2) : historySchema;
}

/** Opens a history of any format up to this one. `account` is the watchdog's own. */
export function parseHistory(text: string, account: string): { history: History } | { problem: string } {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return { problem: "is not valid JSON" };
  }
  const version = z.object({ version: z.int() }).safeParse(value).data?.version ?? 0;
  if (version > HISTORY_VERSION) return { problem: `is from a newer release (format ${version})` };
  const { data: history } = schemaOf(version, account).safeParse(value);
  return history ? { history } : { problem: "is not in a known format" };
}
