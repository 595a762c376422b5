// Makes the client for an s3:// or a minio:// address.
import type { S3Client, S3ClientConfig } from '@aws-sdk/client-s3';
import type { ClientOptions } from 'minio';
import { InputError } from '../../errors.js';
import { S3Store } from './aws.js';
import type { ConnectionPool, Network } from './connections.js';
import { profileFailure } from '../failures.js';
import { MinioStore } from './minio.js';
import type { Profile } from './profile.js';
import type { RestStore } from './rest.js';
import type { BucketOptions, Credentials } from './transport.js';

export interface S3Connection {
  endpoint?: URL;
  /** Undefined to take them from the profile, or else from the machine's role. */
  credentials?: Credentials;
  region?: string;
  profile: Profile;
  network: Network;
}

const DEFAULT_REGION = 'us-east-1';
const QUIET = 'AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED';

async function credentialsFor(
  { credentials, profile }: S3Connection,
  pool: ConnectionPool,
): Promise<S3ClientConfig['credentials']> {
  // A copy, because the SDK writes to the object.
  if (credentials) return { ...credentials };
  if (!profile.givesCredentials) return undefined;
  // The SDK's default chain would drop a profile's reason for failing, and try the machine's role.
  const { fromIni } = await import('@aws-sdk/credential-provider-ini');
  const clientConfig = { requestHandler: pool.agents };
  const provider = fromIni({ profile: profile.name, clientConfig, ignoreCache: true });
  return (caller) =>
    provider(caller).catch((error: unknown) => {
      throw profileFailure(profile.name, error);
    });
}

async function awsClient(connection: S3Connection, pool: ConnectionPool): Promise<S3Client> {
  const { endpoint, region, profile } = connection;
  const { S3Client } = await import('@aws-sdk/client-s3');
  const credentials = await credentialsFor(connection, pool);
  // The SDK warns that its later releases drop Node 20. Our version range stops before those.
  const before = process.env[QUIET];
  process.env[QUIET] = 'true';
  const client = new S3Client({
    endpoint: endpoint?.href,
    ignoreConfiguredEndpointUrls: endpoint === undefined,
    forcePathStyle: endpoint !== undefined && !profile.hostStyle,
    profile: profile.name,
    credentials,
    region,
    requestHandler: pool.agents,
  });
  if (before === undefined) Reflect.deleteProperty(process.env, QUIET);
  else process.env[QUIET] = before;

  // On a machine in AWS, the SDK can still learn the region from the machine itself.
  if (region !== undefined || (await client.config.region().catch(() => ''))) return client;
  return awsClient({ ...connection, region: DEFAULT_REGION }, pool);
}

export async function openAws(
  place: BucketOptions,
  connection: S3Connection,
  pool: ConnectionPool,
): Promise<RestStore> {
  return new S3Store({ client: await awsClient(connection, pool), ...place, direct: true });
}

/** The credentials and region that the SDK finds in profiles and roles, which minio cannot read. */
async function borrowFromSdk(
  connection: S3Connection,
  pool: ConnectionPool,
): Promise<Partial<ClientOptions>> {
  const { config } = await awsClient(connection, pool);
  const { CredentialProvider } = await import('minio/dist/esm/CredentialProvider.mjs');
  const { Credentials } = await import('minio/dist/esm/Credentials.mjs');
  const credentialsProvider = new CredentialProvider({ accessKey: '', secretKey: '' });
  credentialsProvider.getCredentials = async () => {
    const { accessKeyId, secretAccessKey, sessionToken } = await config.credentials();
    return new Credentials({ accessKey: accessKeyId, secretKey: secretAccessKey, sessionToken });
  };
  // minio declares this class twice, once for each module system.
  return { credentialsProvider: credentialsProvider as never, region: await config.region() };
}

export async function openMinio(
  place: BucketOptions,
  connection: S3Connection,
  pool: ConnectionPool,
): Promise<RestStore> {
  const { endpoint, credentials, region = DEFAULT_REGION, profile } = connection;
  if (endpoint === undefined) {
    throw new InputError(
      "a minio:// store needs an endpoint: give --endpoint, AWS_ENDPOINT_URL or a profile's endpoint_url",
    );
  }
  if (endpoint.pathname !== '/') throw new InputError('a minio:// endpoint cannot have a path');
  const { Client } = await import('minio');
  const useSSL = endpoint.protocol === 'https:';
  const client = new Client({
    endPoint: endpoint.hostname.replace(/^\[|\]$/g, ''),
    port: Number(endpoint.port),
    useSSL,
    pathStyle: !profile.hostStyle,
    transportAgent: useSSL ? pool.agents.httpsAgent : pool.agents.httpAgent,
    region,
    accessKey: credentials?.accessKeyId,
    secretKey: credentials?.secretAccessKey,
    sessionToken: credentials?.sessionToken,
    ...(credentials ? {} : await borrowFromSdk(connection, pool)),
  });
  return new MinioStore({ client, ...place });
}
