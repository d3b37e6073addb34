/** A filter as EC2, SSM and Resource Groups write it. Without values, any value matches. */
type AwsTagFilter = ({ readonly Key: string } | { readonly Name: string }) & {
  readonly Values?: string[];
  readonly Value?: string;
};

/** Tag keys with the values that match, or filters in AWS's shape. `*` is a wildcard in keys and values. */
export type TagFilter = Record<string, string | string[]> | AwsTagFilter | AwsTagFilter[];
