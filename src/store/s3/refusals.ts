// Turns an S3 server's refusal into an error that names its cause. The server's prose is searched
// for known phrases but never shown, since it may echo a credential.
import { StoreError } from '../../errors.js';
import { FULL, isFull, OVER_QUOTA, PROXY_WANTS_PASSWORD, type Diagnosis } from '../failures.js';
import type { S3Request, S3Response } from './transport.js';
import { textOf } from './xml.js';

/** What a refusal tells the client to do differently. */
export type Remedy =
  { kind: 'clock'; serverTime: number } | { kind: 'region'; region: string } | { kind: 'checksum' };

export class Refusal extends StoreError {
  constructor(
    message: string,
    diagnosis: Diagnosis,
    readonly remedy?: Remedy,
  ) {
    super(message, { transient: diagnosis[1], full: isFull(diagnosis) });
    this.name = StoreError.name;
  }
}

const EXPIRED: Diagnosis = ['bad credentials: the session token is invalid or has expired'];
const DENIED: Diagnosis = ['access denied: check the credentials and their permissions'];
const UNSUPPORTED: Diagnosis = ['the server does not support this request'];
const FAILED: Diagnosis = ['the server failed', true];

const BY_CODE = new Map<string, Diagnosis>(
  Object.entries({
    NoSuchBucket: ['no such bucket'],
    InvalidBucketName: ['no such bucket: the name is not valid'],
    InvalidAccessKeyId: ['bad credentials: the server does not know the access key'],
    SignatureDoesNotMatch: ['bad credentials: the secret key is wrong'],
    ExpiredToken: EXPIRED,
    InvalidToken: EXPIRED,
    RequestTimeTooSkewed: ["this machine's clock is too far from the server's"],
    InvalidObjectState: [
      'the object is in an archive class of storage, and must be restored first',
    ],
    BadDigest: ['the body was changed on its way to the server', true],
    QuotaExceeded: OVER_QUOTA,
    XMinioAdminBucketQuotaExceeded: OVER_QUOTA,
    XMinioStorageFull: FULL,
    InsufficientCapacity: FULL,
    NotImplemented: UNSUPPORTED,
    SlowDown: ['the server asks for fewer requests', true],
    InternalError: FAILED,
    ServiceUnavailable: ['the server is unavailable', true],
    RequestTimeout: ['the server tired of waiting for the request', true],
    IncompleteBody: ['the request was cut short', true],
    OperationAborted: ['another request was changing the object', true],
    ConditionalRequestConflict: ['another request was creating the object', true],
    'KMS.ThrottlingException': ['KMS asks for fewer requests', true],
  } satisfies Record<string, Diagnosis>),
);

const REGION_CODES = [
  'PermanentRedirect',
  'TemporaryRedirect',
  'AuthorizationHeaderMalformed',
  'InvalidRegion',
  'IllegalLocationConstraintException',
];

interface Answer {
  status: number;
  code?: string;
  prose: string;
}

/** A server's word is shown only if it is a plain token. */
function token(text: string | undefined): string | undefined {
  return text !== undefined && /^[\w.-]{1,48}$/.test(text) ? text : undefined;
}

function demandsChecksum({ status, prose }: Answer): boolean {
  return (
    status === 400 && /content-md5|x-amz-checksum/i.test(prose) && /required|missing/i.test(prose)
  );
}

function diagnoseEncryption(
  { status, code, prose }: Answer,
  asked: string | undefined,
): Diagnosis | undefined {
  if (status === 403 && /\bkms:/.test(prose)) {
    return [
      "access denied by the bucket's KMS key: allow kms:GenerateDataKey and kms:Decrypt on it",
    ];
  }
  if (code?.startsWith('KMS.') && !BY_CODE.has(code)) {
    return [
      'the KMS key cannot be used: check that it exists, is enabled, and is allowed to this user',
    ];
  }
  const isAboutEncryption = /encrypt|kms/i.test(`${code} ${prose}`);
  if (![400, 501].includes(status)) return undefined;
  if (asked === undefined) {
    return isAboutEncryption
      ? ['the server demands server-side encryption: give --sse']
      : undefined;
  }
  // Some servers give these codes with no reason.
  if (!isAboutEncryption && code !== 'InvalidRequest' && code !== 'InvalidArgument')
    return undefined;
  return [
    `the server does not accept server-side encryption with ${asked}: it may need HTTPS or a key service`,
  ];
}

function diagnoseDenial({ code, prose }: Answer, { operation, headers }: S3Request): Diagnosis {
  if (code === undefined)
    return ['access denied, by the server or by a proxy or firewall before it'];
  if (operation !== 'PutObject') return DENIED;
  if (/identity-based policy/.test(prose)) return ['access denied: this user may not write here'];
  const policy =
    headers['x-amz-server-side-encryption'] === undefined
      ? 'server-side encryption: give --sse AES256 or --sse aws:kms'
      : 'another --sse or --sse-kms-key-id';
  return [
    `access denied: either this user may not write here, or the bucket's policy demands ${policy}`,
  ];
}

function diagnose(answer: Answer, request: S3Request): Diagnosis {
  const { status, code } = answer;
  if (demandsChecksum(answer))
    return ['the bucket demands a checksum, as Object Lock does, and refused ours'];
  const known =
    diagnoseEncryption(answer, request.headers['x-amz-server-side-encryption']) ??
    BY_CODE.get(code ?? '');
  if (known) return known;
  if (status === 507) return FULL;
  if (status === 407) return [`the proxy refused: ${PROXY_WANTS_PASSWORD}`];
  if (status === 401 || status === 403 || code === 'AccessDenied')
    return diagnoseDenial(answer, request);
  if (status === 501) return UNSUPPORTED;
  if (status >= 500 || [408, 409, 429].includes(status)) return FAILED;
  if (status >= 300 && status < 400) return ['the server redirects elsewhere: check the endpoint'];
  return [code === undefined ? 'the server refused, or is not an S3 server' : 'the server refused'];
}

/** Servers name the bucket's region in a field, a header, a host's name or a sentence. */
function regionIn(xml: string, headers: S3Response['headers']): string | undefined {
  const region =
    textOf(xml, 'Region') ??
    headers['x-amz-bucket-region']?.toString() ??
    /\bs3[.-]([a-z]+-[a-z-]+-\d)\./.exec(textOf(xml, 'Endpoint') ?? '')?.[1] ??
    /^The ([a-z]+-[a-z-]+-\d) location constraint/.exec(textOf(xml, 'Message') ?? '')?.[1];
  return region !== undefined && /^[\w-]{1,48}$/.test(region) ? region : undefined;
}

/** The error for an S3 error document. `action` is such as `cannot read NAME in LOCATION`. */
export function refusalFrom(
  action: string,
  request: S3Request,
  { status, headers }: Pick<S3Response, 'status' | 'headers'>,
  xml: string,
): Refusal {
  const code = token(textOf(xml, 'Code'));
  const answer = { status, code, prose: textOf(xml, 'Message') ?? '' };
  let diagnosis = diagnose(answer, request);
  let remedy: Remedy | undefined;
  if (status === 301 || status === 307 || REGION_CODES.includes(code ?? '')) {
    const region = regionIn(xml, headers);
    diagnosis = [
      `wrong region: set AWS_REGION to ${region ?? "the bucket's region, or check the endpoint"}`,
    ];
    if (region !== undefined) remedy = { kind: 'region', region };
  } else if (code === 'RequestTimeTooSkewed') {
    const serverTime = Date.parse(textOf(xml, 'ServerTime') ?? String(headers.date));
    // The year of a signature's date has four digits.
    if (serverTime > 0 && serverTime < Date.UTC(9999, 0)) remedy = { kind: 'clock', serverTime };
  } else if (demandsChecksum(answer)) remedy = { kind: 'checksum' };
  const message = `${action}: ${diagnosis[0]} (${status}${code ? ` ${code}` : ''})`;
  return new Refusal(message, diagnosis, remedy);
}
