import { createHash } from "node:crypto";
import * as z from "zod";
import { type Account, BUCKET, type Operations } from "../account.js";
import { checked, Raw, respond, ServiceError, xml } from "../wire.js";

const request = z.object({
  Bucket: z.literal(BUCKET),
  Key: z.string().min(1),
  Body: z.instanceof(Buffer),
  IfMatch: z.string().optional(),
  IfNoneMatch: z.literal("*").optional(),
});

const listing = z.object({
  Bucket: z.literal(BUCKET),
  prefix: z.string().default(""),
  "start-after": z.string().default(""),
  "continuation-token": z.string().optional(),
});
const KEYS_PER_PAGE = 1000;

function etagOf(bytes: Buffer): string {
  return `"${createHash("md5").update(bytes).digest("hex")}"`;
}

export function s3({ objects }: Account): Operations {
  const stored = (key: string): Buffer => {
    const bytes = objects.get(key);
    if (!bytes) throw new ServiceError("NoSuchKey", "The specified key does not exist.", 404);
    return bytes;
  };
  return {
    "s3:GetObject": (call) => {
      const bytes = stored(checked(request, call, "InvalidRequest").Key);
      return new Raw(respond(200, "application/octet-stream", bytes, { etag: etagOf(bytes) }));
    },

    "s3:ListBucket": (call) => {
      const {
        prefix,
        "start-after": start,
        "continuation-token": after = start,
      } = checked(listing, call, "InvalidArgument");
      const keys = [...objects.keys()].filter((key) => key.startsWith(prefix) && key > after).sort();
      const page = keys.slice(0, KEYS_PER_PAGE);
      const IsTruncated = page.length < keys.length;
      const head = xml({ IsTruncated, NextContinuationToken: IsTruncated ? page.at(-1) : undefined }, "");
      const contents = xml(
        page.map((Key) => ({ Key })),
        "Contents",
      );
      return new Raw(respond(200, "text/xml", `<ListBucketResult>${head}${contents}</ListBucketResult>`));
    },

    "s3:PutObject": (call) => {
      const { Key, Body, IfMatch, IfNoneMatch } = checked(request, call, "InvalidRequest");
      if ((IfMatch && IfMatch !== etagOf(stored(Key))) || (IfNoneMatch && objects.has(Key))) {
        throw new ServiceError(
          "PreconditionFailed",
          "At least one of the pre-conditions you specified did not hold",
          412,
        );
      }
      objects.set(Key, Body);
      return new Raw(respond(200, "text/xml", "", { etag: etagOf(Body) }));
    },
  };
}
