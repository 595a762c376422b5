import { S3Client } from '@aws-sdk/client-s3';
import { Client } from 'minio';
import { S3Store } from '../../src/store/s3/aws.js';
import { MinioStore } from '../../src/store/s3/minio.js';
import type { Credentials } from '../../src/store/s3/transport.js';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export interface Server {
  endpoint: string;
  bucket: string;
  region: string;
  credentials: Credentials;
}

// Both clients keep their default retries and checksums, as a user's would.

export function sdkClient({ endpoint, region, credentials }: Server) {
  return new S3Client({ endpoint, region, credentials: { ...credentials }, forcePathStyle: true });
}

export function minioClient({ endpoint, region, credentials }: Server) {
  const url = new URL(endpoint);
  return new Client({
    endPoint: url.hostname,
    port: Number(url.port),
    useSSL: url.protocol === 'https:',
    region,
    accessKey: credentials.accessKeyId,
    secretKey: credentials.secretAccessKey,
  });
}

/** Each way to reach a bucket, with no retry layer. */
export const adapters = Object.entries({
  'the AWS SDK': (server: Server, prefix?: string) =>
    new S3Store({ client: sdkClient(server), bucket: server.bucket, prefix }),
  'the AWS SDK, direct': (server: Server, prefix?: string) =>
    new S3Store({ client: sdkClient(server), bucket: server.bucket, prefix, direct: true }),
  minio: (server: Server, prefix?: string) =>
    new MinioStore({ client: minioClient(server), bucket: server.bucket, prefix }),
});
