/** Buckets with policies, and refusals that must be reported by their true cause. */
import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { user } from '../support/cli.js';
import { adapters } from './clients.js';
import { bytes } from './contract.js';
import {
  clockAhead,
  demandsEncryption,
  gateway,
  privateAuthority,
  proxy,
  temporaryFile,
} from './network.js';
import type { Refusal, Rule } from './network.js';
import { expectWorks, mockForFile, SCHEMES, stubEnvironment } from './set-up.js';

const { mock, open } = await mockForFile();

const objectLock: Rule = ({ method, headers }, body) =>
  method === 'PUT' &&
  headers['content-md5'] !== createHash('md5').update(body).digest('base64') && {
    status: 400,
    error: {
      Code: 'InvalidRequest',
      Message:
        'Content-MD5 OR x-amz-checksum- HTTP header is required for Put Object requests with Object Lock parameters',
    },
  };

describe.each(SCHEMES)('%s://', (scheme) => {
  it('meets a policy that demands server-side encryption, and names the flag until it does', async () => {
    const { endpoint, requests } = await gateway(mock, demandsEncryption('AES256'));
    const write = async (options = {}) =>
      (await open(scheme, { endpoint, ...options })).put('a', bytes('a'));
    await expect(write()).rejects.toThrow(/^(?!.*credentials).*policy demands server-side.*--sse/);
    await expect(write({ sse: 'aws:kms' })).rejects.toThrow(/demands another --sse/);
    await expectWorks(await open(scheme, { endpoint, sse: 'AES256' }));
    // S3 refuses the header on anything but a write.
    const marked = requests.filter(({ headers }) => headers['x-amz-server-side-encryption']);
    expect(new Set(marked.map(({ method }) => method))).toEqual(new Set(['PUT']));
  });

  it('meets one that demands a KMS key', async () => {
    const { endpoint } = await gateway(mock, demandsEncryption('aws:kms', 'alias/vault'));
    stubEnvironment({ HUSHTABLE_SSE_KMS_KEY_ID: 'alias/vault' });
    await expectWorks(await open(scheme, { endpoint }));
  });

  it.each([
    [{ sse: 'aes' }, /one of AES256/],
    [{ sse: 'AES256', sseKmsKeyId: 'k' }, /goes with.*aws:kms/],
    [{ sseKmsKeyId: 'k\r\nx-amz-acl: public-read' }, /its id, its ARN/],
  ])('refuses the options %j', async (options, message) => {
    await expect(open(scheme, { ...mock, ...(options as object) })).rejects.toThrow(message);
  });

  it('refuses a directory bucket before any request', async () => {
    await expect(openStore(`${scheme}://data--usw2-az1--x-s3/v`, mock)).rejects.toMatchObject({
      code: 'BAD_INPUT',
      message: expect.stringContaining('directory bucket'),
    });
    expect(mock.trace).toEqual([]);
  });

  it(
    'runs the command line with a profile, a proxy, a private authority and a policy at once',
    { tags: ['slow'] },
    async () => {
      const authority = await privateAuthority();
      const certificate = await authority.issue({ ip: '127.0.0.1' });
      const { endpoint } = await gateway(mock, demandsEncryption('AES256'), certificate);
      const { url, targets } = await proxy([endpoint]);
      const { accessKeyId, secretAccessKey } = mock.credentials;
      const alice = user({
        AWS_PROFILE: 'work',
        AWS_CONFIG_FILE: temporaryFile(
          `[profile work]\nendpoint_url=${endpoint}\nca_bundle=${authority.bundle}\n` +
            `aws_access_key_id=${accessKeyId}\naws_secret_access_key=${secretAccessKey}`,
        ),
        HTTPS_PROXY: url,
        HUSHTABLE_STORE: `${scheme}://${mock.bucket}/cli-${scheme}`,
      });
      expect(await alice.run('init')).toMatchObject({
        status: 6,
        stderr: expect.stringContaining('--sse'),
      });
      expect(await alice.run('init', '--sse', 'AES256')).toMatchObject({
        status: 0,
        stderr: expect.stringContaining(`Created a vault at ${endpoint}/`),
      });
      expect(targets).not.toEqual([]);
    },
  );
});

describe.each(adapters)('%s', (_, adapt) => {
  const behind = async (rule: Rule) => {
    const { endpoint, requests } = await gateway(mock, rule);
    return { store: adapt({ ...mock, endpoint }, 'v'), requests };
  };

  it('sends checksums once Object Lock has asked for one', async () => {
    const { store, requests } = await behind(objectLock);
    await expectWorks(store);
    await expectWorks(store);
    expect(requests).toHaveLength(11);
  });

  it.each([20, -20])(
    "signs by the server's clock, if that is %i minutes ahead",
    async (minutes) => {
      const { store, requests } = await behind(clockAhead(minutes));
      await Promise.all([store.get('x'), store.get('y')]);
      const before = requests.length;
      await expectWorks(store);
      expect(requests.length - before).toBe(5);
    },
  );

  it('tries the clock only once', async () => {
    const { store, requests } = await behind(() => ({
      status: 403,
      error: { Code: 'RequestTimeTooSkewed' },
    }));
    await expect(store.get('a')).rejects.toThrow(/clock is too far/);
    expect(requests).toHaveLength(2);
  });

  const error = (status: number, Code: string, more = {}): Refusal => ({
    status,
    error: { Code, ...more },
  });
  it.each<[RegExp, Refusal]>([
    [
      /wrong region: set AWS_REGION to af-south-1/,
      error(400, 'IllegalLocationConstraintException', {
        Message:
          'The af-south-1 location constraint is incompatible for the region specific endpoint',
      }),
    ],
    [
      /wrong region: set AWS_REGION to eu-west-2/,
      error(307, 'TemporaryRedirect', { Endpoint: 'b.s3-eu-west-2.amazonaws.com' }),
    ],
    [
      /wrong region: set AWS_REGION to eu-west-3/,
      { status: 307, headers: { 'x-amz-bucket-region': 'eu-west-3' } },
    ],
    [/redirects elsewhere/, { status: 302 }],
    [
      /^(?!.*arn:).*KMS key: allow kms:GenerateDataKey/,
      error(403, 'AccessDenied', {
        Message: 'User: arn:aws:iam::1:user/a is not authorized to perform: kms:GenerateDataKey',
      }),
    ],
    [/KMS key cannot be used/, error(400, 'KMS.DisabledException')],
    [
      /demands a checksum, as Object Lock does/,
      error(400, 'MissingContentMD5', { Message: 'Missing required header: Content-Md5' }),
    ],
    [/the server refused \(400 Novel\)/, error(400, 'Novel')],
  ])('reports %s', async (message, refusal) => {
    const { store } = await behind(() => refusal);
    await expect(store.put('a', bytes('a'))).rejects.toMatchObject({
      message: expect.stringMatching(message),
      transient: false,
    });
  });
});

it('sends checksums from the start when told to', async () => {
  const { endpoint, requests } = await gateway(mock, objectLock);
  await expectWorks(await open('s3', { endpoint, checksum: true }));
  expect(requests).toHaveLength(5);
});
