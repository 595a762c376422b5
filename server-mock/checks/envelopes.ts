// A request's envelope is all that the server sees beside its name, range and size: the HTTP
// method, the bucket, the query string, the headers, and a body that is not an object's data.
import type { TraceEntry } from '../../src/store/tracing/recording.js';
import { erasedTokens, type Request } from './addresses.js';
import type { MockRequest } from '../server/faults.js';
import { notableHeaders } from '../server/headers.js';
import { withoutOwnNumbers } from './own-names.js';

/** Field by field, such as `header x-amz-meta-ward` or `parameter versionId`. */
export type Envelope = ReadonlyMap<string, string>;

/** The parts of a presigned address, and the prefix, which is the name of a LIST. */
const ROUTINE_PARAMETER =
  /^(prefix|x-amz-(algorithm|credential|date|expires|signedheaders|signature|security-token|content-sha256|checksum-.*))$/i;
/** The server itself made these values up, so they tell it nothing. */
const ECHOED = /^(uploadId|upload-id-marker|continuation-token|if-match|if-none-match)$/;
/** These values are, or hold, an object's name. */
const NAMING = /^(start-after|marker|key-marker|x-amz-copy-source)$/;
const NONCE_FIELD = /\b(iv|nonce|salt|idempotency|(data|wrapped|encrypted)-?key|x-amz-key)\b/i;
/** Hex or base64, but no UUID: an application's UUIDs are usually the ids of its rows. */
const NONCE_VALUE = /^(?![\da-f]{8}-[\da-f]{4}-)[\w+/-]{16,}=*$/i;

export interface EnvelopeOptions {
  ignore?: RegExp;
  rename?: (name: string) => string;
}

const httpOf = (entry: TraceEntry): MockRequest['http'] | undefined =>
  (entry as Partial<MockRequest>).http;

function fieldsOf(
  { entry }: Request,
  fresh: ReadonlySet<string>,
  { ignore, rename = (name) => name }: EnvelopeOptions,
): Map<string, string> {
  const { method, url, bucket, headers = {}, body } = httpOf(entry)!;
  const fields = new Map([['HTTP method', method]]);
  const add = (sort: string, name: string, sent: string): void => {
    if (ignore && name.search(ignore) >= 0) return;
    let value = erasedTokens(sent, fresh);
    if (NAMING.test(name)) value = withoutOwnNumbers(rename(value));
    else if (ECHOED.test(name) && value !== '*') value = '<from the server>';
    // The AWS SDK lists there the features that it has used so far.
    else if (name.endsWith('user-agent')) value = value.replace(/ m\/\S+/, '');
    const field = `${sort} ${name}`.trim();
    fields.set(field, fields.has(field) ? `${fields.get(field)},${value}` : value);
  };
  add('', 'bucket', rename(bucket));
  if (body !== undefined) add('', 'body', body);
  for (const [name, value] of new URLSearchParams(/\?(.*)/s.exec(url)?.[1])) {
    if (!ROUTINE_PARAMETER.test(name)) add('parameter', name, value);
  }
  for (const [name, value] of Object.entries(notableHeaders(headers))) {
    const isAddress = name === 'range' && entry.range !== undefined && !value.includes(',');
    if (!isAddress) add('header', name, value);
  }
  return fields;
}

/**
 * The fields that carry a nonce or a wrapped key: random to look at, never the same twice, and
 * either named so or seen to change within one workload.
 */
function nonceFields(runs: readonly { label: string; envelopes: Envelope[] }[]): string[] {
  const uses = new Map<string, { values: string[]; labels: Set<string> }>();
  for (const { label, envelopes } of runs) {
    for (const [field, value] of envelopes.flatMap((envelope) => [...envelope])) {
      const use = uses.get(field) ?? { values: [], labels: new Set() };
      uses.set(field, use);
      use.values.push(value);
      use.labels.add(label);
    }
  }
  return [...uses]
    .filter(([field, { values, labels }]) => {
      if (new Set(values).size < values.length) return false;
      if (NONCE_FIELD.test(field)) return values.every((value) => value.length >= 8);
      const isRandom = (value: string): boolean => NONCE_VALUE.test(value) && looksRandom(value);
      return values.length > labels.size && values.every(isRandom);
    })
    .map(([field]) => field);
}

/** Words and padded numbers fail this; random hex or base64 nearly never does. */
function looksRandom(value: string): boolean {
  return !/0{8}|^[a-z_-]*[g-z][a-z_-]*[_-]\d*$/.test(value);
}

export interface Envelopes {
  /** Empty unless every trace is a server's log. */
  of: Map<Request, Envelope>;
  /** The fields whose values were taken to be random, and compared by length only. */
  nonces: string[];
}

export function readEnvelopes(
  subjects: readonly { label: string; requests: Request[]; fresh: ReadonlySet<string> }[],
  options: EnvelopeOptions,
): Envelopes {
  const of = new Map<Request, Envelope>();
  if (!subjects.every(({ requests }) => requests.every(({ entry }) => httpOf(entry)))) {
    return { of, nonces: [] };
  }
  const runs = subjects.map(({ label, requests, fresh }) => ({
    label,
    envelopes: requests.map((request) => fieldsOf(request, fresh, options)),
  }));
  const nonces = nonceFields(runs);
  for (const [run, { envelopes }] of runs.entries()) {
    for (const [index, envelope] of envelopes.entries()) {
      for (const field of nonces) {
        const value = envelope.get(field);
        if (value !== undefined) envelope.set(field, `<${value.length} random characters>`);
      }
      of.set(subjects[run].requests[index], envelope);
    }
  }
  return { of, nonces };
}

/** Such as `header x-amz-meta-ward: "3" against "7"`, for the first field that differs. */
export function describeDifference(a?: Envelope, b?: Envelope): string | undefined {
  if (a === undefined || b === undefined) return undefined;
  const field = [...a.keys(), ...b.keys()].find((each) => a.get(each) !== b.get(each));
  if (field === undefined) return undefined;
  const shown = [a.get(field), b.get(field)].map((value) =>
    value === undefined ? 'none' : `"${value.length > 200 ? `${value.slice(0, 200)}…` : value}"`,
  );
  return `${field}: ${shown.join(' against ')}`;
}
