import { HushtableError, StoreError } from '../errors.js';
import { formatBytes } from '../units.js';

/** What went wrong, and whether to try again. */
export type Diagnosis = readonly [cause: string, transient?: boolean];

export const FULL: Diagnosis = ['the disk is full'];
export const OVER_QUOTA: Diagnosis = ['the storage quota is used up'];
const DENIED: Diagnosis = ['permission denied'];
const DROPPED: Diagnosis = ['the connection was dropped', true];
const UNKNOWN_HOST: Diagnosis = ['the host name was not found', true];
const NO_ROUTE: Diagnosis = ['the host cannot be reached', true];
const OUT_OF_FILES: Diagnosis = ['too many files are open', true];
const UNTRUSTED: Diagnosis = [
  'the TLS certificate is not from a trusted authority: for a private one, set AWS_CA_BUNDLE to its PEM file',
];

export const isFull = (diagnosis?: Diagnosis): boolean =>
  diagnosis === FULL || diagnosis === OVER_QUOTA;

const SYSTEM: Record<string, Diagnosis | undefined> = {
  ENOSPC: FULL,
  EDQUOT: OVER_QUOTA,
  EACCES: DENIED,
  EPERM: DENIED,
  EROFS: ['the file system is read-only'],
  ENOTDIR: ['a file is in the way of a folder'],
  EEXIST: ['a file is in the way of a folder'],
  EISDIR: ['a folder is in the way of a file'],
  EIO: ['the disk reports an input/output error'],
  EMFILE: OUT_OF_FILES,
  ENFILE: OUT_OF_FILES,
  EBUSY: ['the file is busy', true],
  ECONNREFUSED: ['the connection was refused', true],
  ECONNRESET: DROPPED,
  ECONNABORTED: DROPPED,
  EPIPE: DROPPED,
  ETIMEDOUT: ['the connection timed out', true],
  ENOTFOUND: UNKNOWN_HOST,
  EAI_AGAIN: UNKNOWN_HOST,
  EHOSTUNREACH: NO_ROUTE,
  ENETUNREACH: NO_ROUTE,
  UND_ERR_SOCKET: DROPPED,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNTRUSTED,
  SELF_SIGNED_CERT_IN_CHAIN: UNTRUSTED,
  DEPTH_ZERO_SELF_SIGNED_CERT: UNTRUSTED,
  CERT_HAS_EXPIRED: ["the TLS certificate has expired, or this machine's clock is wrong"],
  CERT_NOT_YET_VALID: ["the TLS certificate is not valid yet, or this machine's clock is wrong"],
  ERR_TLS_CERT_ALTNAME_INVALID: ["the TLS certificate is for another host than the endpoint's"],
  EPROTO: ['the TLS handshake failed; should the endpoint start with http://?'],
};

const NO_PROVIDER = 'Could not load credentials from any providers';
const NO_CREDENTIALS: Diagnosis = [
  'missing credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE',
];

export const PROXY_WANTS_PASSWORD =
  'it wants a name and password, as in http://NAME:PASSWORD@HOST:PORT';

export function systemCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

function diagnose(error: unknown): Diagnosis {
  const { name, message, cause } = error instanceof Error ? error : new Error(String(error));
  // `fetch` says only that it failed, and keeps the reason as the cause.
  const code = systemCode(error) ?? (name === 'TypeError' ? systemCode(cause) : undefined) ?? '';
  if (name === 'CredentialsProviderError') {
    return message === NO_PROVIDER ? NO_CREDENTIALS : [`no credentials: ${firstLine(message)}`];
  }
  if (code.startsWith('HPE_')) return ['the answer is not valid HTTP', true];
  const known = SYSTEM[code] ?? (name === 'TimeoutError' ? SYSTEM.ETIMEDOUT : undefined);
  return known ?? [firstLine(message)];
}

function firstLine(text: string): string {
  return text.split('\n')[0];
}

/** The error for whatever the system, a client library or a user's store threw. */
export function failure(action: string, error: unknown): HushtableError {
  if (error instanceof HushtableError) return error;
  const diagnosis = diagnose(error);
  const [cause, transient] = diagnosis;
  return new StoreError(`${action}: ${cause}`, {
    transient,
    full: isFull(diagnosis),
    cause: error,
  });
}

/**
 * The error for a profile whose login, role or program gave no credentials, in the SDK's own words.
 */
export function profileFailure(profile: string, error: unknown): HushtableError {
  const action = `cannot get credentials from the AWS profile "${profile}"`;
  if (!(error instanceof Error)) return failure(action, error);
  const hasOwnWords = error instanceof HushtableError || error.name === 'CredentialsProviderError';
  if (!hasOwnWords) return failure(action, error);
  const transient = error instanceof StoreError && error.transient;
  return new StoreError(`${action}: ${firstLine(error.message)}`, { transient, cause: error });
}

export function tooLarge(limit: number): StoreError {
  return new StoreError(`the store's answer is longer than the ${formatBytes(limit)} allowed`);
}

/** Whether nothing listens at all, which waiting seldom cures. */
export function isUnreachable(error: StoreError): boolean {
  for (let cause: unknown = error.cause, depth = 0; cause && depth < 4; depth++) {
    if (['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN'].includes(systemCode(cause) ?? '')) return true;
    cause = (cause as { cause?: unknown }).cause;
  }
  return false;
}
