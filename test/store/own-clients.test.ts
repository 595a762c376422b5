/** A user's own client. `npm run test:clients` runs this file against other versions of both libraries. */
import { createRequire } from 'node:module';
import { Readable } from 'node:stream';
import { FetchHttpHandler } from '@smithy/fetch-http-handler';
import { describe, expect, it } from 'vitest';
import { S3Store } from '../../src/store/s3/aws.js';
import { MinioStore } from '../../src/store/s3/minio.js';
import './clients.js';
import { bytes, storeContract } from './contract.js';
import { clockAhead, gateway, regionOf } from './network.js';
import { expectWorks, mockForFile } from './set-up.js';

const require = createRequire(`${process.env.HUSHTABLE_TEST_CLIENTS ?? process.cwd()}/`);
const sdk: typeof import('@aws-sdk/client-s3') = require('@aws-sdk/client-s3');
const minio: typeof import('minio') = require('minio');
const sdkMinor = Number(require('@aws-sdk/client-s3/package.json').version.split('.')[1]);
const runsOurCommands = sdkMinor >= 931;

const { mock } = await mockForFile();
const { bucket, region } = mock;
const clientFor = (endpoint: string | undefined, more = {}) =>
  new sdk.S3Client({
    endpoint,
    region,
    credentials: { ...mock.credentials },
    forcePathStyle: true,
    ...more,
  });
let prefixes = 0;
const freshPrefix = () => `p${prefixes++}`;

describe.each(runsOurCommands ? [true, false] : [true])(
  'an S3Client, with direct: %s',
  (direct) => {
    const storeOf = (client: InstanceType<typeof sdk.S3Client>) =>
      new S3Store({ client, bucket, prefix: freshPrefix(), direct });

    storeContract('with the fetch handler', () =>
      storeOf(clientFor(mock.endpoint, { requestHandler: new FetchHttpHandler() })),
    );

    it('sends no checksum that was not asked for', async () => {
      const { endpoint, requests } = await gateway(mock);
      await expectWorks(storeOf(clientFor(endpoint)));
      expect(requests.flatMap(({ rawHeaders }) => rawHeaders).join()).not.toMatch(/checksum/i);
    });

    it('leaves a client that caches its middleware as it was', async () => {
      const client = clientFor(mock.endpoint, { cacheMiddleware: true });
      await expectWorks(storeOf(client));
      mock.trace.length = 0;
      await client.send(new sdk.HeadBucketCommand({ Bucket: bucket }));
      await expect(client.send(new sdk.HeadBucketCommand({ Bucket: 'missing' }))).rejects.toThrow();
      await client.send(new sdk.PutObjectCommand({ Bucket: bucket, Key: 'own', Body: 'own' }));
      expect(mock.trace.map(({ name }) => name)).toEqual(['', '', 'own']);
    });

    it('follows a redirect to another region if the client does, and leaves it in its own', async () => {
      const { endpoint, requests } = await gateway(
        mock,
        (request) =>
          regionOf(request) !== 'eu-west-2' && {
            status: 301,
            headers: { 'x-amz-bucket-region': 'eu-west-2' },
            error: { Code: 'PermanentRedirect' },
          },
      );
      await expect(storeOf(clientFor(endpoint)).get('a')).rejects.toThrow(/wrong region/);
      const client = clientFor(endpoint, { followRegionRedirects: true });
      const store = storeOf(client);
      await Promise.all([store.get('a'), store.get('b')]);
      requests.length = 0;
      await expectWorks(store);
      expect([requests.length, await client.config.region()]).toEqual([5, region]);
    });

    it("recovers from a wrong clock without setting the client's", async () => {
      const client = clientFor((await gateway(mock, clockAhead(20))).endpoint);
      await expectWorks(storeOf(client));
      expect(client.config.systemClockOffset).toBe(0);
    });

    it.each([
      ['plain', {}],
      ['with.dots', {}],
      ['Old_Style', {}],
      ['plain', { forcePathStyle: true }],
      ['plain', { useDualstackEndpoint: true, useFipsEndpoint: true }],
      ['plain', { useAccelerateEndpoint: true }],
      ['plain', { region: 'cn-north-1' }],
      ['plain', { endpoint: 'https://localhost:1/base' }],
    ])(
      'addresses and signs for the bucket %s as the SDK does, given %j',
      async (Bucket, settings) => {
        const sent: string[] = [];
        // The handler is the client's only way out, and this one sends nothing.
        const handle = async ({
          protocol,
          hostname,
          port,
          path,
          headers,
        }: Record<string, never>) => {
          const scope = /\/\d{8}\/([^,]*)/.exec(headers['authorization'])![1];
          sent.push(`${protocol} ${hostname} ${port} ${path} ${headers['host']} ${scope}`);
          return { response: { statusCode: 200, headers: {}, body: Readable.from([]) } };
        };
        const client = clientFor(undefined, {
          forcePathStyle: false,
          requestHandler: { handle },
          ...settings,
        });
        await new S3Store({ client, bucket: Bucket, prefix: 'é x', direct }).put('a', bytes('a'));
        await client
          .send(new sdk.PutObjectCommand({ Bucket, Key: 'é x/a', Body: 'a' }))
          .catch(() => undefined);
        expect(sent).toEqual([sent[0], sent[0]]);
      },
    );
  },
);

it('refuses by name a client too old to run our commands', () => {
  const client = clientFor(mock.endpoint);
  // What sets the older clients apart.
  client.middlewareStack.remove('serializerMiddleware');
  expect(() => new S3Store({ client, bucket })).toThrow(/3\.931 or later.*direct: true/);
  const asInstalled = () => new S3Store({ client: clientFor(mock.endpoint), bucket });
  if (!runsOurCommands) expect(asInstalled).toThrow(/3\.931/);
});

describe('a minio Client', () => {
  const minioFor = (endpoint: string) =>
    new minio.Client({
      endPoint: '127.0.0.1',
      port: Number(new URL(endpoint).port),
      useSSL: false,
      accessKey: mock.credentials.accessKeyId,
      secretKey: mock.credentials.secretAccessKey,
    });

  it('works, even by a wrong clock, and is left as it was', async () => {
    const client = minioFor((await gateway(mock, clockAhead(20))).endpoint);
    const before = { ...client };
    await expectWorks(new MinioStore({ client, bucket, prefix: freshPrefix() }));
    expect({ ...client }).toEqual(before);
  });

  it('is refused at once if it lacks a member that we lean on', () => {
    const client = Object.assign(minioFor(mock.endpoint), { transport: undefined });
    expect(() => new MinioStore({ client, bucket })).toThrow(/minio 8.*no transport/);
  });
});

it("refuses one library's client in the place of the other's", () => {
  expect(() => new MinioStore({ client: clientFor(mock.endpoint) as never, bucket })).toThrow(
    /minio 8/,
  );
  expect(() => new S3Store({ client: {} as never, bucket })).toThrow(/must be an S3Client/);
});
