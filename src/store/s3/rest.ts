import { InputError, IntegrityError, StoreError } from '../../errors.js';
import { KiB, MiB } from '../../units.js';
import { asBuffer } from '../node-buffers.js';
import { readBody } from './read-body.js';
import { BucketRules } from './bucket-rules.js';
import { failure } from '../failures.js';
import type { GetHints, ListHints } from '../hints.js';
import { checkName, checkPrefix, isObjectName } from '../names.js';
import { Refusal, refusalFrom } from './refusals.js';
import { LARGEST_OBJECT } from '../store.js';
import type { ObjectInfo, PutOptions, RequestOptions, Store } from '../store.js';
import type { BucketOptions, S3Request, S3Response, Transport } from './transport.js';
import { elements, fields, textOf } from './xml.js';

const LARGEST_ERROR = 64 * KiB;
const LARGEST_PAGE = 8 * MiB;
/** A server may send a page with no keys while it passes over deleted ones, but not for ever. */
const MOST_EMPTY_PAGES = 1000;
/** AWS reserves these endings for directory buckets and their access points. */
const DIRECTORY_BUCKET = /--xa?-s3$/;

/** Reads an answer. `refuse` gives the error for one that carries the error document `xml`. */
type Reader<T> = (
  response: S3Response,
  action: string,
  refuse: (xml: string) => Refusal,
) => Promise<T>;

/**
 * The four S3 operations, once for both client libraries. A library addresses, signs and sends;
 * answers are read here, because neither library bounds what a hostile server can make it hold.
 */
export class RestStore implements Store {
  /** Settles once `location` is final: the AWS SDK tells its endpoint only asynchronously. */
  readonly located: Promise<void>;
  readonly #transport: Transport;
  readonly #rules: BucketRules;
  readonly #root: string;
  #location: string;

  protected constructor(transport: Transport, options: BucketOptions) {
    const { bucket, prefix = '' } = options;
    const parts = prefix.split('/').filter((part) => part !== '');
    if (!/^[a-z0-9][\w.-]*$/i.test(bucket)) {
      throw new InputError(`${JSON.stringify(bucket)} is not a bucket name`);
    }
    if (DIRECTORY_BUCKET.test(bucket)) {
      throw new InputError(
        `${bucket} is a directory bucket (S3 Express One Zone), which lists objects in no order ` +
          'and so is not supported: use a general purpose bucket',
      );
    }
    if (parts.some((part) => /^\.\.?$|[\p{Cc}\p{Cs}]/u.test(part))) {
      throw new InputError(`${JSON.stringify(prefix)} cannot be a prefix in a bucket`);
    }
    this.#transport = transport;
    this.#rules = new BucketRules(options, transport.followsRegions ?? false);
    this.#root = parts.map((part) => `${part}/`).join('');
    const path = [bucket, ...parts].join('/');
    const locate = (endpoint: URL | undefined): string =>
      endpoint === undefined || endpoint.hostname.endsWith('.amazonaws.com')
        ? `s3://${path}`
        : `${endpoint.origin}${endpoint.pathname.replace(/\/$/, '')}/${path}`;
    const { endpoint } = transport;
    this.#location = locate(endpoint instanceof URL ? endpoint : undefined);
    this.located = Promise.resolve(endpoint).then(
      (url) => void (this.#location = locate(url)),
      () => undefined, // The first request meets the same failure, and reports it.
    );
  }

  get location(): string {
    return this.#location;
  }

  async get(name: string, options: GetHints = {}): Promise<Uint8Array | undefined> {
    const { range, signal, onSize, mostBytes = LARGEST_OBJECT } = options;
    // HTTP has no empty range, so that asks for one byte.
    const limit = range ? Math.max(1, range.length) : Math.min(mostBytes, LARGEST_OBJECT);
    const headers: S3Request['headers'] = {};
    if (range) headers.range = `bytes=${range.offset}-${range.offset + limit - 1}`;
    const request = { operation: 'GetObject', key: this.#key(name), headers, signal } as const;
    return this.#exchange(`read ${name}`, request, async (response, action, refuse) => {
      if (response.status !== 200 && !(range && response.status === 206)) {
        const xml = await readText(response, LARGEST_ERROR);
        if (response.status === 404 && textOf(xml, 'Code') === 'NoSuchKey') return undefined;
        if (response.status === 416 && range) return new Uint8Array(0);
        throw refuse(xml);
      }
      const size = declaredSize(response);
      if (range && !coversRange(response, range.offset, limit)) {
        throw new StoreError(`${action}: the server ignored the range that was asked for`);
      }
      if (options.mostBytes !== undefined && (size ?? 0) > mostBytes) {
        throw new IntegrityError(`the object ${name} is longer than it should be: it was altered`);
      }
      if (size !== undefined && size <= limit) onSize?.(size);
      const data = await readBody(response.body, limit, size);
      return range?.length === 0 ? new Uint8Array(0) : data;
    });
  }

  async put(name: string, body: Uint8Array, options: PutOptions = {}): Promise<boolean> {
    const { ifAbsent, signal } = options;
    const headers: S3Request['headers'] = { 'content-type': 'application/octet-stream' };
    if (ifAbsent) headers['if-none-match'] = '*';
    const key = this.#key(name);
    const request = { operation: 'PutObject', key, headers, body, signal } as const;
    return this.#exchange(`write ${name}`, request, async (response, _, refuse) => {
      const xml = await readText(response, LARGEST_ERROR);
      if (ifAbsent && response.status === 412) return false;
      if (response.status !== 200 || xml.includes('<Error>')) throw refuse(xml);
      return true;
    });
  }

  async *list(prefix: string, { signal, after }: ListHints = {}): AsyncIterable<ObjectInfo> {
    checkPrefix(prefix);
    const first: Record<string, string> = { 'list-type': '2', prefix: this.#root + prefix };
    let query = after === undefined ? first : { ...first, 'start-after': this.#root + after };
    let last = '';
    for (let emptyPages = 0; emptyPages < MOST_EMPTY_PAGES; emptyPages++) {
      const request = { operation: 'ListObjectsV2', query, headers: {}, signal } as const;
      const xml = await this.#document('list objects', request, 'ListBucketResult');
      for (const entry of elements(xml, 'Contents')) {
        emptyPages = 0;
        const key = textOf(entry, 'Key') ?? '';
        if (!key.startsWith(first.prefix)) throw this.#badListing('strays from its prefix');
        if (Buffer.compare(Buffer.from(key), Buffer.from(last)) <= 0) {
          throw this.#badListing(
            'is out of order, and hushtable needs a server that lists names in order',
          );
        }
        last = key;
        const name = key.slice(this.#root.length);
        const size = Number(textOf(entry, 'Size'));
        const modified = Date.parse(textOf(entry, 'LastModified') ?? '');
        if (!(size >= 0 && modified >= 0)) throw this.#badListing('lacks a size or a date');
        if (isObjectName(name)) yield { name, size, modified };
      }
      if (textOf(xml, 'IsTruncated') !== 'true') return;
      const next = textOf(xml, 'NextContinuationToken');
      if (!next) throw this.#badListing('stops short');
      query = { ...first, 'continuation-token': next };
    }
    throw this.#badListing('never ends');
  }

  async delete(names: readonly string[], { signal }: RequestOptions = {}): Promise<void> {
    signal?.throwIfAborted();
    if (names.length === 0) return;
    const objects = names.map((name) => `<Object>${fields({ Key: this.#key(name) })}</Object>`);
    const body = Buffer.from(`<Delete><Quiet>true</Quiet>${objects.join('')}</Delete>`);
    const headers = { 'content-type': 'application/xml' };
    const query = { delete: '' };
    const request = { operation: 'DeleteObjects', query, headers, body, signal } as const;
    const xml = await this.#document('delete objects', request, 'DeleteResult');
    const failed = elements(xml, 'Error').filter((each) => textOf(each, 'Code') !== 'NoSuchKey');
    const action = `cannot delete ${failed.length} of ${names.length} objects in ${this.location}`;
    const errors = failed.map((each) =>
      refusalFrom(action, request, { status: 200, headers: {} }, each),
    );
    if (errors.length > 0) throw errors.find((error) => !error.transient) ?? errors[0];
  }

  #key(name: string): string {
    checkName(name);
    return this.#root + name;
  }

  #badListing(fault: string): StoreError {
    return new StoreError(`the listing of ${this.location} ${fault}`);
  }

  /** The whole XML answer to a request, whose root element must be `root`. */
  #document(what: string, request: S3Request, root: string): Promise<string> {
    return this.#exchange(what, request, async (response, action, refuse) => {
      const xml = await readText(response, LARGEST_PAGE);
      if (response.status !== 200 || !xml.includes(`<${root}`)) {
        throw refuse(xml);
      }
      if (xml.includes(`</${root}>`) || new RegExp(`<${root}[^<>]*/>`).test(xml)) return xml;
      throw new StoreError(`${action}: the answer was cut short`, { transient: true });
    });
  }

  /**
   * A request that the server refuses with a remedy is sent again, once for each kind of remedy.
   */
  async #exchange<T>(what: string, request: S3Request, read: Reader<T>): Promise<T> {
    request.signal?.throwIfAborted();
    await this.located;
    const action = `cannot ${what} in ${this.location}`;
    for (const tried: string[] = []; ;) {
      const sent = this.#rules.applyTo(request);
      let response: S3Response | undefined;
      try {
        const answer = (response = await this.#transport.send(sent));
        return await read(answer, action, (xml) => refusalFrom(action, sent, answer, xml));
      } catch (error) {
        response?.body.destroy();
        request.signal?.throwIfAborted();
        const remedy = error instanceof Refusal ? error.remedy : undefined;
        if (!remedy || tried.includes(remedy.kind) || !this.#rules.learn(remedy, sent)) {
          throw failure(action, error);
        }
        tried.push(remedy.kind);
      }
    }
  }
}

function declaredSize({ headers }: S3Response): number | undefined {
  const size = Number(headers['content-length']);
  return Number.isSafeInteger(size) && size >= 0 ? size : undefined;
}

/** A 200 is a right answer to a range only if the range holds the whole object. */
function coversRange(response: S3Response, offset: number, length: number): boolean {
  if ((declaredSize(response) ?? 0) > length) return false;
  if (response.status === 200) return offset === 0;
  return String(response.headers['content-range']).startsWith(`bytes ${offset}-`);
}

async function readText(response: S3Response, limit: number): Promise<string> {
  const data = await readBody(response.body, limit, declaredSize(response));
  return asBuffer(data).toString();
}
