// Two ways to send through an `S3Client`. Neither changes the client.
import { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import type { S3Client } from '@aws-sdk/client-s3';
import { InputError } from '../../errors.js';
import { HTTP_METHODS, uriEncodePath } from './transport.js';
import type { BodyStream, S3Request, S3Response, Transport } from './transport.js';

type Config = S3Client['config'];
type Signer = Awaited<ReturnType<Config['signer']>>;
type HttpRequest = Parameters<Signer['sign']>[0];

interface HttpResponse {
  statusCode: number;
  headers: Record<string, string>;
  /** A Node stream; or from the SDK's fetch handler a web stream, a blob or nothing. */
  body?: BodyStream | ReadableStream | Blob | null;
}

/** Where a bucket is, and how to sign for it there. */
interface Address {
  url: URL;
  signer: Signer;
}

/** Bodies carry their own authentication, so hashing them for the signature buys nothing. */
const UNSIGNED = { 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
/** The SDK adds no checksum, which many servers refuse, to a request that seems to have one. */
const CHECKSUM_DECOY = 'x-amz-checksum-none';
const CHECKSUM_HEADERS = [CHECKSUM_DECOY, 'x-amz-checksum-mode', 'x-amz-sdk-checksum-algorithm'];
const RETRY_MIDDLEWARE = 'retryMiddleware';

function checked(client: object): S3Client {
  const { config } = client as Partial<S3Client>;
  const parts = [config?.region, config?.signer, config?.endpointProvider];
  if (
    parts.every((part) => typeof part === 'function') &&
    'handle' in (config?.requestHandler ?? {})
  ) {
    return client as S3Client;
  }
  throw new InputError('the client must be an S3Client from a recent @aws-sdk/client-s3');
}

/** A setting of the SDK may be a value, or a function that gives it. */
async function valueOf<T>(setting: T | (() => Promise<T>)): Promise<T> {
  return typeof setting === 'function' ? (setting as () => Promise<T>)() : setting;
}

async function endpointOf(config: Config): Promise<URL | undefined> {
  if (config.endpoint) {
    const { protocol, hostname, port, path } = await config.endpoint();
    return new URL(`${protocol}//${hostname}${port ? `:${port}` : ''}${path}`);
  }
  if (config.ignoreConfiguredEndpointUrls) return undefined;
  const configured = await config.serviceConfiguredEndpoint?.();
  return configured ? new URL(configured) : undefined;
}

/** Asks the client's endpoint rules, for its own region or for another. */
async function addressOf(config: Config, bucket: string, region?: string): Promise<Address> {
  const { url, properties } = config.endpointProvider({
    Bucket: bucket,
    Region: region ?? (await config.region()),
    Endpoint: (await endpointOf(config))?.href,
    ForcePathStyle: await valueOf(config.forcePathStyle),
    UseFIPS: await valueOf(config.useFipsEndpoint),
    UseDualStack: await valueOf(config.useDualstackEndpoint),
    Accelerate: await valueOf(config.useAccelerateEndpoint),
    UseGlobalEndpoint: await valueOf(config.useGlobalEndpoint),
  });
  const scheme = properties?.authSchemes?.find(({ name }) => name === 'sigv4');
  const signer = await config.signer();
  const signing = { signingRegion: scheme?.signingRegion, signingService: scheme?.signingName };
  const sign: Signer['sign'] = (request: HttpRequest, options?: object) =>
    signer.sign(request, { ...signing, ...options });
  return { url, signer: { sign } };
}

/**
 * Gives the request that the client's handler is to send: addressed, with `headers`, and signed.
 */
function signerFor(
  config: Config,
  bucket: string,
): (request: S3Request, base?: HttpRequest) => Promise<HttpRequest> {
  let known: { region?: string; address: Promise<Address> } | undefined;
  return async (request, base) => {
    const { region, date = new Date(Date.now() + (config.systemClockOffset ?? 0)) } = request;
    if (known === undefined || known.region !== region) {
      known = { region, address: addressOf(config, bucket, region) };
      known.address.catch(() => (known = undefined));
    }
    const { url, signer } = await known.address;
    const root = url.pathname.replace(/\/$/, '');
    const http = {
      method: HTTP_METHODS[request.operation],
      protocol: url.protocol,
      hostname: url.hostname,
      port: url.port ? Number(url.port) : undefined,
      path: `${root}/${uriEncodePath(request.key ?? '')}`,
      query: base?.query ?? request.query,
      headers: { ...(base?.headers ?? { ...UNSIGNED, ...request.headers }), host: url.host },
      body: request.body,
    };
    return signer.sign(http, { signingDate: date });
  };
}

function unread({ statusCode, headers, body }: HttpResponse): S3Response {
  const stream = body instanceof Blob ? body.stream() : body;
  if (!stream) return { status: statusCode, headers, body: Readable.from([]) };
  return { status: statusCode, headers, body: 'on' in stream ? stream : Readable.fromWeb(stream) };
}

/** Uses the client's endpoint rules, credentials, signer and connections, and nothing else. */
export function directTransport(s3Client: object, bucket: string): Transport {
  const { config } = checked(s3Client);
  const sign = signerFor(config, bucket);
  const send = async (request: S3Request): Promise<S3Response> => {
    const { response } = (await config.requestHandler.handle((await sign(request)) as never, {
      abortSignal: request.signal,
    })) as { response: HttpResponse };
    return unread(response);
  };
  return { endpoint: endpointOf(config), followsRegions: config.followRegionRedirects, send };
}

/** Our commands rely on the client to serialise them, which older clients left to the command. */
function assertRunsOurCommands({ middlewareStack }: S3Client): void {
  const names = middlewareStack.identify().map((entry) => entry.split(' ')[0]);
  if (names.includes('serializerMiddleware')) return;
  throw new InputError(
    'this S3Client cannot run the commands of hushtable: use @aws-sdk/client-s3 3.931 or later, ' +
      "or give direct: true, which passes by the client's middleware",
  );
}

/** Sends each request as an SDK command, so that the client's middleware sees it. */
export function stackTransport(s3Client: object, bucket: string): Transport {
  const client = checked(s3Client);
  assertRunsOurCommands(client);
  const sign = signerFor(client.config, bucket);
  const send = async (request: S3Request): Promise<S3Response> => {
    const sdk = await import('@aws-sdk/client-s3');
    const input = { Bucket: bucket, Key: request.key, Delete: { Objects: [] } };
    // The four commands differ only in types that the middleware below does not touch.
    const Command = sdk[`${request.operation}Command`] as typeof sdk.GetObjectCommand;
    const command = new Command(input);
    let answer: S3Response | undefined;

    command.middlewareStack.add(
      (next) => (args) => {
        const http = args.request as HttpRequest;
        Object.assign(http.headers, UNSIGNED, request.headers, { [CHECKSUM_DECOY]: '' });
        http.query = { ...http.query, ...request.query };
        http.body = request.body;
        return next(args);
      },
      { step: 'build', priority: 'high' },
    );
    // In place of the SDK's retries, which come just before it signs.
    command.middlewareStack.add(
      (next) => (args) => {
        const { headers } = args.request as HttpRequest;
        for (const name of CHECKSUM_HEADERS) Reflect.deleteProperty(headers, name);
        return next(args);
      },
      { name: RETRY_MIDDLEWARE, step: 'finalizeRequest', priority: 'high', override: true },
    );
    // Innermost: keep the real answer, and let the SDK parse an empty document in its place.
    command.middlewareStack.add(
      (next) => async (args) => {
        // Left to correct a date or a region itself, the SDK would do so by changing the client.
        const isCorrected = request.date !== undefined || request.region !== undefined;
        const http = args.request as HttpRequest;
        const result = await next(
          isCorrected ? { ...args, request: await sign(request, http) } : args,
        );
        const response = result.response as HttpResponse;
        answer?.body.destroy();
        answer = unread(response);
        answer.body.on('error', () => undefined);
        response.headers = {};
        response.body = Readable.from([Buffer.from('<Unread></Unread>')]);
        return result;
      },
      { step: 'deserialize', priority: 'low' },
    );

    await client.send(command, { abortSignal: request.signal }).catch((error: unknown) => {
      if (answer === undefined) throw error;
    });
    if (answer === undefined) throw new Error('the client answered without sending the request');
    return answer;
  };
  const { config } = client;
  return { endpoint: endpointOf(config), followsRegions: config.followRegionRedirects, send };
}
