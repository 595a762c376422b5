// These types name nothing from Node or a client library, so that users need neither's typings.

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

/** How to reach the server of an `s3://` or a `minio://` store. */
export interface ConnectionOptions {
  /** An S3 server other than AWS. Default: `AWS_ENDPOINT_URL`, or the profile's `endpoint_url`. */
  endpoint?: string;
  /** Default: the usual `AWS_*` variables, profiles and roles. */
  credentials?: Credentials;
  /** Default: `AWS_REGION`, `AWS_DEFAULT_REGION`, the profile's region, or us-east-1. */
  region?: string;
  /** The AWS profile to take settings and credentials from. Default: `AWS_PROFILE`. */
  profile?: string;
  /**
   * A PEM file of the authorities to trust. Default: `AWS_CA_BUNDLE`, or the profile's `ca_bundle`.
   */
  caBundle?: string;
  /**
   * A proxy's URL, or false for none. Default: `HTTPS_PROXY` or `HTTP_PROXY`, but for `NO_PROXY`.
   */
  proxy?: string | false;
}

export const SSE_KINDS = ['AES256', 'aws:kms', 'aws:kms:dsse'] as const;

/** What some buckets demand of a write. Objects are sealed on the client with or without these. */
export interface WriteOptions {
  /** Asks the server to encrypt each object too. For a URL, default: `HUSHTABLE_SSE`. */
  sse?: (typeof SSE_KINDS)[number];
  /**
   * The key's id, ARN or alias. It implies `aws:kms`. For a URL, default:
   * `HUSHTABLE_SSE_KMS_KEY_ID`.
   */
  sseKmsKeyId?: string;
  /**
   * Sends `Content-MD5` from the first write, and not only once the server has asked for it, as a
   * bucket with Object Lock does. For a URL, default: `HUSHTABLE_CHECKSUM`.
   */
  checksum?: boolean;
}

export interface BucketOptions extends WriteOptions {
  bucket: string;
  /** The folder inside the bucket. Default: the whole bucket. */
  prefix?: string;
}

export interface S3Request {
  operation: keyof typeof HTTP_METHODS;
  /** The object's full key, or none for a request to the bucket. */
  key?: string;
  query?: Record<string, string>;
  headers: Record<string, string>;
  body?: Uint8Array;
  signal?: AbortSignal;
  /** The date to sign with, if the server has refused this machine's. */
  date?: Date;
  /** The bucket's region, if the server has redirected the client there. */
  region?: string;
}

export const HTTP_METHODS = {
  GetObject: 'GET',
  PutObject: 'PUT',
  ListObjectsV2: 'GET',
  DeleteObjects: 'POST',
} as const;

/** The part of a Node stream that reading an answer needs. */
export interface BodyStream {
  readonly destroyed: boolean;
  readonly readableEnded: boolean;
  on(event: 'data' | 'end' | 'error' | 'close', listener: (chunk: Uint8Array) => void): unknown;
  destroy(): unknown;
}

export interface S3Response {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: BodyStream;
}

/** What a client library does for us. */
export interface Transport {
  /** Undefined for AWS itself. */
  endpoint: URL | Promise<URL | undefined>;
  /** Whether the user wants a redirect to another region followed. */
  followsRegions?: boolean;
  /** Signs and sends one request, once, and gives the answer unread, whatever its status. */
  send(request: S3Request): Promise<S3Response>;
}

/** Percent-encoding as Signature Version 4 defines it. */
export function uriEncode(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export function uriEncodePath(key: string): string {
  return key.split('/').map(uriEncode).join('/');
}
