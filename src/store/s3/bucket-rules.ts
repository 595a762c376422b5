import { createHash } from 'node:crypto';
import { InputError } from '../../errors.js';
import type { Remedy } from './refusals.js';
import { SSE_KINDS, type S3Request, type WriteOptions } from './transport.js';

/**
 * What a bucket wants of each request beyond the request itself: encryption and a checksum, as the
 * user has said; and a date, a region or a checksum, as its refusals have taught us.
 */
export class BucketRules {
  readonly #encryption: Record<string, string>;
  #checksum: boolean;
  #clockOffsetMs: number | undefined;
  #region: string | undefined;

  constructor(
    options: WriteOptions,
    private readonly followsRegions: boolean,
  ) {
    this.#encryption = encryptionHeaders(options);
    this.#checksum = options.checksum ?? false;
  }

  applyTo(request: S3Request): S3Request {
    const { operation, body } = request;
    const headers = { ...request.headers };
    if (operation === 'PutObject') Object.assign(headers, this.#encryption);
    if (body) headers['content-length'] = String(body.length);
    if (body && (this.#checksum || operation === 'DeleteObjects')) {
      headers['content-md5'] = createHash('md5').update(body).digest('base64');
    }
    const offset = this.#clockOffsetMs;
    const date = offset === undefined ? undefined : new Date(Date.now() + offset);
    return { ...request, headers, date, region: this.#region };
  }

  /** Whether `sent` is now worth sending again. */
  learn(remedy: Remedy, sent: S3Request): boolean {
    switch (remedy.kind) {
      case 'clock':
        this.#clockOffsetMs = remedy.serverTime - Date.now();
        return true;
      case 'region':
        if (this.followsRegions) this.#region = remedy.region;
        return this.followsRegions;
      case 'checksum':
        this.#checksum = true;
        return sent.body !== undefined && sent.headers['content-md5'] === undefined;
    }
  }
}

function encryptionHeaders({ sse, sseKmsKeyId }: WriteOptions): Record<string, string> {
  if (sse !== undefined && !SSE_KINDS.includes(sse)) {
    throw new InputError(`server-side encryption (sse) is one of ${SSE_KINDS.join(', ')}`);
  }
  if (sseKmsKeyId === undefined) return sse ? { 'x-amz-server-side-encryption': sse } : {};
  if (sse === 'AES256')
    throw new InputError('a KMS key goes with the encryption aws:kms, not AES256');
  if (!/^[\w:/+=.@-]+$/.test(sseKmsKeyId)) {
    throw new InputError('a KMS key is given by its id, its ARN or alias/NAME');
  }
  return {
    'x-amz-server-side-encryption': sse ?? 'aws:kms',
    'x-amz-server-side-encryption-aws-kms-key-id': sseKmsKeyId,
  };
}
