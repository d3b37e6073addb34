import { isThrottlingError, isTransientError } from "@smithy/core/retry";
import type { SdkError } from "@smithy/types";
import type { RunError } from "../checks/result.js";
import { messageOf, oneLine } from "../text.js";

export type FailureKind = "throttled" | "transient" | "denied" | "credentials" | "out-of-time" | "refused";

const DENIED = /^(AccessDenied(Exception)?|UnauthorizedOperation|AuthorizationError(Exception)?|Forbidden)$/;
const BAD_CREDENTIALS =
  /^(UnrecognizedClientException|InvalidClientTokenId|AuthFailure|OptInRequired|ExpiredToken(Exception)?|RequestExpired|InvalidSignatureException|SignatureDoesNotMatch|(Credentials|Token)ProviderError)$/;

export function classify(error: unknown): FailureKind {
  if (!(error instanceof Error)) return "refused";
  // SES reports an exhausted daily quota as throttling, but retrying within a run cannot help.
  if (/daily message quota/i.test(error.message)) return "refused";
  if (isThrottlingError(error as SdkError)) return "throttled";
  if (isTransientError(error as SdkError)) return "transient";
  if (DENIED.test(error.name)) return "denied";
  return BAD_CREDENTIALS.test(error.name) ? "credentials" : "refused";
}

const HEADLINES: Record<FailureKind, (operation: string) => string> = {
  throttled: () => "was throttled until the retries ran out",
  transient: () => "failed on every try",
  denied: (operation) => `was denied: it needs the permission ${operation}`,
  credentials: () => "was refused: the credentials are not valid there, or the region is not enabled",
  "out-of-time": () => "ran out of time",
  refused: () => "was refused",
};

/** An AWS call that failed and will not be retried. The message names the operation, the region and the cause. */
export class AwsError extends Error {
  override readonly name = "AwsError";
  /** AWS's own error code, such as `InvalidInstanceId`. */
  readonly code: string | undefined;

  constructor(
    readonly operation: string,
    readonly region: string,
    readonly kind: FailureKind,
    cause?: unknown,
    headline = HEADLINES[kind](operation),
  ) {
    const code = cause instanceof Error ? cause.name : undefined;
    // A failed connection to several addresses has only a code, and no message.
    const systemCode = cause instanceof Error && "code" in cause ? String(cause.code) : "";
    const detail = cause === undefined ? "" : ` (${code}: ${oneLine(messageOf(cause) || systemCode, 400)})`;
    super(`${operation} in ${region} ${headline}${detail}`, { cause });
    this.code = code;
  }
}

export function hasCode(error: unknown, ...codes: string[]): error is AwsError {
  return error instanceof AwsError && codes.includes(error.code ?? "");
}

export function toRunError(error: unknown, region: string, affects: RunError["affects"]): RunError {
  // The deadline can interrupt any call. Omit the operation, so that each timeout is not reported as a new failure.
  const operation = error instanceof AwsError && error.kind !== "out-of-time" ? error.operation : "watchdog";
  return { region, operation, message: oneLine(messageOf(error), 800), affects };
}
