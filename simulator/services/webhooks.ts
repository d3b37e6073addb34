import * as z from "zod";
import type { Account, Operations } from "../account.js";
import { type Call, Raw, respond, ServiceError, WEBHOOK_POST } from "../wire.js";

const text = (max: number): z.ZodType =>
  z.object({ type: z.enum(["plain_text", "mrkdwn"]), text: z.string().min(1).max(max) });
const slackMessage = z.object({
  text: z.string().min(1),
  blocks: z
    .array(
      z.discriminatedUnion("type", [
        z.object({
          type: z.literal("header"),
          text: z.object({ type: z.literal("plain_text"), text: z.string().min(1).max(150) }),
        }),
        z.object({ type: z.literal("section"), text: text(3000) }),
        z.object({ type: z.literal("context"), elements: z.array(text(3000)).min(1).max(10) }),
        z.object({ type: z.literal("divider") }),
      ]),
    )
    .max(50)
    .optional(),
});
const teamsMessage = z.object({
  type: z.literal("message"),
  attachments: z
    .array(
      z.object({
        contentType: z.literal("application/vnd.microsoft.card.adaptive"),
        content: z.object({ type: z.literal("AdaptiveCard"), version: z.string() }),
      }),
    )
    .min(1),
});
const TEAMS_BYTES = 28_000;

function parsed(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch {
    return undefined;
  }
}

function workflowError(status: number, code: string): Raw {
  return new Raw(respond(status, "application/json", JSON.stringify({ error: { code, message: "" } })));
}

/** Slack's incoming webhooks, and those of Teams Workflows. */
export function webhooks(account: Account): Operations {
  return {
    [WEBHOOK_POST]: ({ input }: Call) => {
      const hook = account.webhooks.find(({ path }) => path === input.path);
      if (hook?.isRevoked && hook.service === "teams")
        return workflowError(400, "WorkflowTriggerIsNotEnabled");
      if (!hook || hook.isRevoked) throw new ServiceError("no_service", "", 404);
      const body = String(input.body);
      const payload = parsed(body);
      if (hook.service === "slack") {
        if (!payload) throw new ServiceError("invalid_payload", "");
        if (!slackMessage.safeParse(payload).success) throw new ServiceError("invalid_blocks", "");
        hook.messages.push(payload);
        return new Raw(respond(200, "text/html", "ok"));
      }
      if (input.authorization) return workflowError(401, "DirectApiRequestHasMoreThanOneAuthorization");
      // The workflow runs after the response is sent, so a card that it cannot post is silently lost.
      if (teamsMessage.safeParse(payload).success && Buffer.byteLength(body) <= TEAMS_BYTES)
        hook.messages.push(payload);
      return new Raw(respond(202, "text/plain", ""));
    },
  };
}
