// Works out how to reach a bucket, once for both client libraries: from the caller's options, then
// the environment, then the AWS profile.
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { InputError, StoreError } from '../../errors.js';
import type { S3Connection } from './clients.js';
import type { Network } from './connections.js';
import { systemCode } from '../failures.js';
import { readProfile, type Profile } from './profile.js';
import type { ConnectionOptions, Credentials, WriteOptions } from './transport.js';

/** The first of these variables that is set and not empty. */
function setting(...names: string[]): string | undefined {
  return names.map((name) => process.env[name]).find(Boolean);
}

export async function resolveConnection(options: ConnectionOptions): Promise<S3Connection> {
  const named = options.profile ?? setting('AWS_PROFILE');
  const profile = await readProfile(named ?? 'default');
  if (!profile.exists && profile.name !== 'default' && options.credentials === undefined) {
    // The SDK would go on to the machine's own role, and so act as someone else.
    const files = [
      setting('AWS_CONFIG_FILE') ?? '~/.aws/config',
      setting('AWS_SHARED_CREDENTIALS_FILE') ?? '~/.aws/credentials',
    ];
    throw new StoreError(`the AWS profile "${profile.name}" is not in ${files.join(' or ')}`);
  }
  const endpoint = options.endpoint ?? configuredEndpoint(profile);
  const prefersProfile = named !== undefined && profile.givesCredentials;
  return {
    endpoint: endpoint === undefined ? undefined : parseEndpoint(endpoint),
    credentials: options.credentials ?? (prefersProfile ? undefined : keysInEnvironment()),
    region: options.region ?? setting('AWS_REGION', 'AWS_DEFAULT_REGION') ?? profile.region,
    profile,
    network: {
      ...proxies(options.proxy),
      ca: await readCaBundle(options.caBundle ?? setting('AWS_CA_BUNDLE') ?? profile.caBundle),
    },
  };
}

export function resolveWrites(options: WriteOptions): WriteOptions {
  return {
    sse: options.sse ?? (setting('HUSHTABLE_SSE') as WriteOptions['sse']),
    sseKmsKeyId: options.sseKmsKeyId ?? setting('HUSHTABLE_SSE_KMS_KEY_ID'),
    checksum: options.checksum ?? !/^(0|false)$/i.test(setting('HUSHTABLE_CHECKSUM') ?? '0'),
  };
}

function keysInEnvironment(): Credentials | undefined {
  const accessKeyId = setting('AWS_ACCESS_KEY_ID');
  const secretAccessKey = setting('AWS_SECRET_ACCESS_KEY');
  if (accessKeyId === undefined || secretAccessKey === undefined) return undefined;
  return { accessKeyId, secretAccessKey, sessionToken: setting('AWS_SESSION_TOKEN') };
}

function configuredEndpoint(profile: Profile): string | undefined {
  const ignore = setting('AWS_IGNORE_CONFIGURED_ENDPOINT_URLS');
  if (ignore === undefined ? profile.ignoresEndpoints : /^true$/i.test(ignore)) return undefined;
  return setting('AWS_ENDPOINT_URL_S3', 'AWS_ENDPOINT_URL') ?? profile.endpoint;
}

function httpUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && ['http:', 'https:'].includes(url.protocol) ? url : undefined;
}

function parseEndpoint(text: string): URL {
  const url = httpUrl(text);
  if (url === undefined) {
    throw new InputError('the endpoint must be a URL that starts with http:// or https://');
  }
  if (url.username || url.password || url.search) {
    throw new InputError('the endpoint must hold no credentials and no query');
  }
  return url;
}

function proxies(given: ConnectionOptions['proxy']): Omit<Network, 'ca'> {
  if (given === false) return { noProxy: '' };
  return {
    httpProxy: given ?? setting('http_proxy', 'HTTP_PROXY'),
    httpsProxy: given ?? setting('https_proxy', 'HTTPS_PROXY'),
    noProxy: given === undefined ? (setting('no_proxy', 'NO_PROXY') ?? '') : '',
  };
}

async function readCaBundle(path: string | undefined): Promise<string | undefined> {
  if (path === undefined) return undefined;
  const what = `the CA bundle ${path} (AWS_CA_BUNDLE, or the profile's ca_bundle)`;
  const file = path.replace(/^~(?=[/\\])/, () => homedir());
  const text = await readFile(file, 'utf8').catch((error: unknown) => {
    const code = systemCode(error);
    throw new InputError(`cannot read ${what}: ${code === 'ENOENT' ? 'no such file' : code}`);
  });
  if (/-----BEGIN (TRUSTED )?CERTIFICATE-----/.test(text)) return text;
  throw new InputError(`${what} holds no certificate in PEM form`);
}
