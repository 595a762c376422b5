import type { ClientRequest, IncomingMessage, RequestOptions } from 'node:http';
import type { Client } from 'minio';
import { HushtableError, InputError } from '../../errors.js';
import { asBuffer } from '../node-buffers.js';
import { RestStore } from './rest.js';
import { HTTP_METHODS, uriEncode } from './transport.js';
import type { BucketOptions, S3Request, S3Response } from './transport.js';

export interface MinioStoreOptions extends BucketOptions {
  /** A `Client` from `minio`. Give it a `region` unless that is us-east-1: none is looked up. */
  client: { makeRequestStreamAsync: (...parameters: never[]) => unknown };
}

/** The members that minio keeps for subclasses. It offers no public way to these. */
interface Protected {
  protocol: string;
  host: string;
  port: number;
  anonymous: boolean;
  accessKey: string;
  secretKey: string;
  transport: {
    request(options: RequestOptions, answered: (response: IncomingMessage) => void): ClientRequest;
  };
}

/**
 * A bucket, through the minio client. The client's retry and multipart settings do not apply.
 *
 * @example
 * const store = new MinioStore({ client, bucket: 'my-bucket', prefix: 'vault' });
 * const vault = await Vault.open({ store, key });
 */
export class MinioStore extends RestStore {
  constructor(options: MinioStoreOptions) {
    const client = options.client as Client;
    const { protocol, host, port } = checked(client);
    const endpoint = new URL(`${protocol}//${host.includes(':') ? `[${host}]` : host}:${port}`);
    super({ endpoint, send: (request) => send(client, options.bucket, request) }, options);
  }
}

function checked(client: Client): Protected {
  const members = client as unknown as Partial<Protected> | undefined;
  const expected = {
    makeRequestStreamAsync: typeof client?.makeRequestStreamAsync === 'function',
    enableSHA256: typeof client?.enableSHA256 === 'boolean',
    transport: typeof members?.transport?.request === 'function',
    protocol: typeof members?.protocol === 'string',
    host: typeof members?.host === 'string',
    port: typeof members?.port === 'number',
    anonymous: typeof members?.anonymous === 'boolean',
  };
  const missing = Object.entries(expected).find(([, isThere]) => !isThere);
  if (missing === undefined) return members as Protected;
  throw new InputError(
    `the client must be a Client from minio 8, but this one has no ${missing[0]}`,
  );
}

/** minio signs by this machine's clock alone, so a request for another date is signed again. */
async function signerAt(
  date: Date,
  region: string,
): Promise<(options: RequestOptions, keys: Protected) => void> {
  const { signV4 } = await import('minio/dist/esm/signing.mjs');
  return (options, { anonymous, accessKey, secretKey }) => {
    if (anonymous) return;
    const headers = options.headers as Record<string, string>;
    headers['x-amz-date'] = date.toISOString().replace(/[-:]|\.\d+/g, '');
    const payload = headers['x-amz-content-sha256'];
    headers.authorization = signV4(options as never, accessKey, secretKey, region, date, payload);
  };
}

/**
 * minio takes no signal, retries aloud, and reads an error's body without a bound. So it sends
 * through a view of the client whose transport adds the signal and keeps the answer for us.
 */
async function send(client: Client, bucketName: string, request: S3Request): Promise<S3Response> {
  const region = client.region ?? 'us-east-1';
  const signAgain = request.date && (await signerAt(request.date, region));
  return new Promise((resolve, reject) => {
    const own = (client as unknown as Protected).transport;
    const transport: Protected['transport'] = {
      request(options) {
        signAgain?.(options, view as unknown as Protected);
        return own.request({ ...options, signal: request.signal }, (body) => {
          resolve({ status: body.statusCode ?? 0, headers: body.headers, body });
        });
      },
    };
    const view: Client = Object.assign(Object.create(client) as Client, {
      transport,
      enableSHA256: false,
    });
    const query = Object.entries(request.query ?? {})
      .map(([name, value]) => `${name}=${uriEncode(value)}`)
      .join('&');
    const { operation, key: objectName, headers, body } = request;
    const options = { method: HTTP_METHODS[operation], bucketName, objectName, query, headers };
    view
      .makeRequestStreamAsync(options, body ? asBuffer(body) : '', '', [], region)
      // minio wraps a failure to get credentials in words of its own.
      .catch((error: Error) =>
        reject(error instanceof HushtableError ? error : ((error.cause as Error) ?? error)),
      );
  });
}
