import { GetObjectCommand, PutObjectCommand, type PutObjectCommandInput } from "@aws-sdk/client-s3";
import { type Deadline, SECOND } from "../time.js";
import { forUpload, patiently } from "./caller.js";
import type { Aws } from "./clients.js";
import { hasCode } from "./errors.js";

export interface StoredObject {
  bytes: Uint8Array;
  etag: string | undefined;
}

/** Undefined when the key does not exist. Without s3:ListBucket, S3 returns AccessDenied for a missing key instead. */
export async function getObject(
  aws: Aws,
  deadline: Deadline,
  bucket: string,
  key: string,
): Promise<StoredObject | undefined> {
  try {
    return await aws.call("s3:GetObject", deadline, async (options) => {
      const { Body, ETag } = await aws.s3.send(new GetObjectCommand({ Bucket: bucket, Key: key }), options);
      return { bytes: (await Body?.transformToByteArray()) ?? new Uint8Array(), etag: ETag };
    });
  } catch (error) {
    if (hasCode(error, "NoSuchKey")) return undefined;
    throw error;
  }
}

export async function putObject(
  aws: Aws,
  deadline: Deadline,
  input: PutObjectCommandInput & { Body: string | Uint8Array },
): Promise<void> {
  await aws.call(
    "s3:PutObject",
    deadline,
    (options) => aws.s3.send(new PutObjectCommand(input), options),
    forUpload(input.Body.length),
  );
}

/**
 * Writes only if the object still has this ETag or, without an ETag, does not exist. False if another writer
 * came first.
 */
export async function replaceObject(
  aws: Aws,
  deadline: Deadline,
  object: { Bucket: string; Key: string; Body: string; ContentType: string },
  etag: string | undefined,
): Promise<Pick<StoredObject, "etag"> | false> {
  const input = { ...object, ...(etag ? { IfMatch: etag } : { IfNoneMatch: "*" }) };
  const writtenBy = deadline.reserving(10 * SECOND, 0.2);
  let tries = 0;
  try {
    const { ETag } = await aws.call(
      "s3:PutObject",
      writtenBy,
      (options) => {
        tries++;
        return aws.s3.send(new PutObjectCommand(input), options);
      },
      patiently(writtenBy),
    );
    return { etag: ETag };
  } catch (error) {
    const isConflict = hasCode(error, "PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey");
    // An attempt whose reply was lost may have succeeded, which makes the retry conflict. Read the object to find out.
    if (tries > 1 || !isConflict) {
      const stored = await getObject(aws, deadline, object.Bucket, object.Key).catch(() => undefined);
      if (stored && Buffer.from(object.Body).equals(stored.bytes)) return { etag: stored.etag };
    }
    if (isConflict) return false;
    throw error;
  }
}
