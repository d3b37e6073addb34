import * as z from "zod";
import { quote, reading } from "../validation.js";
import { normalizeRecipients, normalizeSender } from "./addresses.js";

function wrongType(expected: string): (issue: { input?: unknown }) => string {
  return ({ input }) => `must be ${expected}, not ${quote(input)}.`;
}

export const from = z
  .string({
    error: wrongType("one address"),
  })
  .transform(reading(normalizeSender))
  .describe(
    "The sender: an address that SES has verified in the region that mail is sent from. `Name <address>` works. Default: SES is not used, and reports go to the topic as text.",
  );

export const to = z
  .union([z.string(), z.array(z.string())], {
    error: wrongType("an address or a list of addresses"),
  })
  .transform(reading(normalizeRecipients))
  .describe("Up to 50 recipients, as a list or split by commas or semicolons.");
