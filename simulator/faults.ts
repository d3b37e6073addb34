import { type Call, ServiceError } from "./wire.js";

/** `drop` loses the request. `drop-reply` carries it out, and loses the answer. */
export const FAULTS = [
  "throttle",
  "server-error",
  "denied",
  "bad-credentials",
  "drop",
  "drop-reply",
  "hang",
  "empty-page",
] as const;
export type Fault = (typeof FAULTS)[number];

// Each protocol family has its own name for the same refusal.
const CODES: Partial<
  Record<Fault, { message: string; byService: Record<string, [string, number]>; other: [string, number] }>
> = {
  throttle: {
    message: "Rate exceeded",
    byService: {
      ssm: ["ThrottlingException", 400],
      ec2: ["RequestLimitExceeded", 503],
      s3: ["SlowDown", 503],
      secretsmanager: ["ThrottlingException", 400],
      events: ["ThrottlingException", 400],
      tag: ["ThrottledException", 400],
      webhook: ["rate_limited", 429],
      organizations: ["TooManyRequestsException", 400],
      states: ["ThrottlingException", 400],
      lambda: ["TooManyRequestsException", 429],
    },
    other: ["Throttling", 400],
  },
  "server-error": {
    message: "An internal error occurred.",
    byService: {
      ssm: ["InternalServerError", 500],
      ec2: ["InternalError", 500],
      s3: ["InternalError", 500],
      secretsmanager: ["InternalServiceError", 500],
      events: ["InternalException", 500],
      organizations: ["ServiceException", 500],
      webhook: ["rollup_error", 500],
    },
    other: ["InternalFailure", 500],
  },
  denied: {
    message: "User is not authorized to perform this operation.",
    byService: {
      ssm: ["AccessDeniedException", 400],
      ec2: ["UnauthorizedOperation", 403],
      secretsmanager: ["AccessDeniedException", 400],
      events: ["AccessDeniedException", 400],
      organizations: ["AccessDeniedException", 400],
      states: ["AccessDeniedException", 400],
      tag: ["AccessDeniedException", 400],
      webhook: ["action_prohibited", 403],
      sns: ["AuthorizationError", 403],
    },
    other: ["AccessDenied", 403],
  },
  "bad-credentials": {
    message: "The security token included in the request is invalid.",
    byService: {
      ssm: ["UnrecognizedClientException", 400],
      ec2: ["AuthFailure", 401],
      webhook: ["invalid_token", 403],
    },
    other: ["InvalidClientTokenId", 403],
  },
};

/** The error that the service returns for a fault. Undefined for faults that are not error responses. */
export function refusalFor(fault: Fault, { operation }: Call): ServiceError | undefined {
  const refusal = CODES[fault];
  if (!refusal) return undefined;
  const [code, status] = refusal.byService[operation.split(":")[0] ?? ""] ?? refusal.other;
  return new ServiceError(code, refusal.message, status);
}

/** Token buckets that hold one second of calls, or the burst that AWS publishes. */
export class RateLimits {
  private readonly buckets = new Map<string, { tokens: number; at: number }>();

  admits({ account, region, operation }: Call, perSecond: number, burst = perSecond): boolean {
    const key = `${account} ${region} ${operation}`;
    const now = Date.now();
    const { tokens, at } = this.buckets.get(key) ?? { tokens: burst, at: now };
    const available = Math.min(burst, tokens + ((now - at) / 1000) * perSecond);
    this.buckets.set(key, { tokens: available >= 1 ? available - 1 : available, at: now });
    return available >= 1;
  }
}
