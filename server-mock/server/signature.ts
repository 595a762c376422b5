import { createHash, createHmac } from 'node:crypto';
import { uriEncode, type Credentials } from '../../src/store/s3/transport.js';
import { errorReply, type Reply } from './reply.js';
import type { Call } from './request.js';

const AUTHORIZATION =
  /^AWS4-HMAC-SHA256 Credential=([^/]*)\/([^,]*), ?SignedHeaders=([^,]*), ?Signature=(\w+)$/;

const hmac = (key: string | Buffer, text: string): Buffer =>
  createHmac('sha256', key).update(text).digest();

/**
 * Checks the Signature Version 4 header of a call, and gives the refusal if there is one.
 * The hash of the body is taken on trust.
 */
export function signatureChecker(
  credentials: Credentials,
  region: string | undefined,
): (call: Call) => Reply | undefined {
  let signing = { scope: '', key: '' as string | Buffer };
  return ({ method, path, query, headers }) => {
    const match = AUTHORIZATION.exec(headers.authorization ?? '');
    if (match === null) return errorReply(403, 'AccessDenied');
    const [, accessKeyId, scope, signed, signature] = match;
    if (accessKeyId !== credentials.accessKeyId) return errorReply(403, 'InvalidAccessKeyId');
    if (region !== undefined && scope.split('/')[1] !== region) {
      return errorReply(400, 'AuthorizationHeaderMalformed', { Region: region });
    }
    if (signing.scope !== scope) {
      const secret = `AWS4${credentials.secretAccessKey}`;
      signing = { scope, key: scope.split('/').reduce<string | Buffer>(hmac, secret) };
    }
    const header = (name: string): string => String(headers[name]).replace(/\s+/g, ' ');
    const sorted = new URLSearchParams(query);
    sorted.sort();
    const canonical = [
      method,
      path,
      [...sorted].map((pair) => pair.map(uriEncode).join('=')).join('&'),
      ...signed.split(';').map((name) => `${name}:${header(name)}`),
      '',
      signed,
      header('x-amz-content-sha256'),
    ];
    const hash = createHash('sha256').update(canonical.join('\n')).digest('hex');
    const text = ['AWS4-HMAC-SHA256', header('x-amz-date'), scope, hash].join('\n');
    if (hmac(signing.key, text).toString('hex') === signature) return undefined;
    return errorReply(403, 'SignatureDoesNotMatch');
  };
}
