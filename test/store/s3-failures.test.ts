import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { startMockServer, TRANSIENT_FAULTS } from '../../server-mock/index.js';
import { S3Store } from '../../src/store/s3/aws.js';
import { withRetry } from '../../src/store/wrappers/retry.js';
import { adapters, sdkClient } from './clients.js';
import { bytes, names } from './contract.js';

const mock = await startMockServer({ region: 'eu-west-2', pageSize: 4 });
afterAll(() => mock.close());
beforeEach(() => {
  mock.clearFaults();
  mock.rollback(new Map([['a', { data: bytes('0123456789'), modified: 1 }]]));
  mock.trace.length = 0;
});

/** A server that answers as the test says, whatever is asked. */
async function scripted(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => void server.close().closeAllConnections();
  onTestFinished(close);
  return { ...mock, close, endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

const failure = (message: RegExp, transient: boolean) => ({
  code: 'STORE_UNAVAILABLE',
  message: expect.stringMatching(message),
  transient,
});

describe.each(adapters)('%s', (_, open) => {
  it('sends one request a call', async () => {
    const store = open(mock);
    await store.put('big', new Uint8Array(3 << 20));
    await store.get('a', { range: { offset: 2, length: 3 } });
    await names(store, 'b');
    await store.delete(['big', 'none']);
    expect(mock.trace).toMatchObject([
      { method: 'PUT', name: 'big', size: 3 << 20 },
      { method: 'GET', name: 'a', size: 3, range: { offset: 2, length: 3 } },
      { method: 'LIST', name: 'b', size: 0 },
      { method: 'DELETE', name: 'big', count: 2 },
    ]);
  });

  it.each([
    ['error-500', /the server failed/, true],
    ['error-503', /fewer requests/, true],
    ['conflict-409', /another request/, true],
    ['reset', /dropped/, true],
    ['lost-reply', /dropped/, true],
    ['cut-body', /cut short|dropped/, true],
    ['denied', /access denied/, false],
    ['disk-full', /disk is full/, false],
  ] as const)('reports %s, and does not retry', async (fault, message, transient) => {
    mock.inject({ fault });
    const store = open(mock);
    const calls = [store.get('a'), store.put('b', bytes('b')), names(store), store.delete(['c'])];
    for (const result of await Promise.allSettled(calls)) {
      expect(result).toMatchObject({ reason: failure(message, transient) });
      expect(result).toMatchObject({ reason: { full: fault === 'disk-full' } });
    }
    expect(mock.trace).toHaveLength(4);
  });

  it('names a missing bucket, bad credentials and a wrong region', async () => {
    const wrong = (part: object) => ({ credentials: { ...mock.credentials, ...part } });
    for (const [change, message] of [
      [{ bucket: 'elsewhere' }, /no such bucket/],
      [wrong({ accessKeyId: 'nobody' }), /bad credentials.*access key/],
      [wrong({ secretAccessKey: 'hunter2' }), /^(?!.*hunter2).*bad credentials.*secret key/],
      [{ region: 'us-east-1' }, /wrong region: set AWS_REGION to eu-west-2/],
    ] as const) {
      const read = open({ ...mock, ...change }).get('missing');
      await expect(read).rejects.toMatchObject(failure(message, false));
    }
  });

  it('names a refused connection', async () => {
    const server = await scripted(() => undefined);
    server.close();
    await expect(open(server).get('a')).rejects.toMatchObject(failure(/was refused/, true));
  });

  it('notices a partly failed delete and an ignored range', async () => {
    mock.inject({ fault: 'partial-delete', at: 0 });
    mock.inject({ fault: 'ignore-range' });
    const store = open(mock);
    await expect(store.delete(['a', 'b'])).rejects.toMatchObject(failure(/1 of 2/, true));
    for (const range of [
      { offset: 0, length: 4 },
      { offset: 4, length: 10 },
    ]) {
      await expect(store.get('a', { range })).rejects.toThrow(/ignored the range/);
    }
  });

  it('stops reading a body, an error or a listing that never ends', async () => {
    mock.inject({ fault: 'endless-body' });
    const store = open(mock);
    const tooLong = failure(/longer than/, false);
    const range = { offset: 0, length: 5 };
    await expect(store.get('a', { range })).rejects.toMatchObject(tooLong);
    await expect(store.get('missing')).rejects.toMatchObject(tooLong);
    await expect(names(store)).rejects.toMatchObject(tooLong);
    const boaster = await scripted((_, response) => {
      response.writeHead(200, { 'content-length': 2 ** 33 }).write('x');
    });
    await expect(open(boaster).get('a')).rejects.toMatchObject(tooLong);
  });

  it.each(['stall', 'stall-body'] as const)('can be cancelled in a %s', async (fault) => {
    const controller = new AbortController();
    const reason = new Error('enough');
    mock.inject({ fault, when: () => !!setTimeout(() => controller.abort(reason), 20) });
    await expect(open(mock).get('a', { signal: controller.signal })).rejects.toBe(reason);
  });

  it('loses and doubles nothing behind the retry layer, with a third of requests failing', async () => {
    mock.inject({ fault: TRANSIENT_FAULTS, rate: 1 / 3, seed: 1 });
    const store = withRetry(open(mock, 'p'), { baseDelayMs: 0, attempts: 40 });
    const all = Array.from({ length: 30 }, (_, i) => `n/${i + 10}`);
    await Promise.all(all.map((name) => store.put(name, bytes(name))));
    expect(await Promise.all(all.map((name) => store.get(name)))).toEqual(all.map(bytes));
    expect(await names(store)).toEqual(all);
    await store.delete(all);
    expect([...mock.objects.keys()]).toEqual(['a']);
    expect(mock.trace.filter(({ fault }) => fault).length).toBeGreaterThan(15);
  });
});

describe('a hostile or mistaken server', () => {
  const open = adapters[1][1];
  const answering = async (status: number, body: string) =>
    open(await scripted((_, response) => response.writeHead(status).end(body)), 'p');
  const item = (key: string) =>
    `<Contents><Key>${key}</Key><Size>1</Size><LastModified>2020-01-01</LastModified></Contents>`;
  const page = (content: string) => `<ListBucketResult>${content}</ListBucketResult>`;
  const more = '<IsTruncated>true</IsTruncated><NextContinuationToken>t</NextContinuationToken>';

  it.each([
    [page(item('p/a') + more), /out of order/],
    [page(item('q/a')), /strays/],
    [page('<IsTruncated>true</IsTruncated>'), /stops short/],
    [page('<Contents><Key>p/a</Key></Contents>'), /lacks a size/],
    [`<ListBucketResult>${item('p/a')}`, /cut short/],
    ['<html>Welcome</html>', /not an S3 server/],
  ])('cannot pass off the listing %s', async (body, message) => {
    await expect(names(await answering(200, body))).rejects.toThrow(message);
  });

  it('cannot get a name that escapes into a listing', async () => {
    const store = await answering(200, page(item('p/') + item('p/../x') + item('p/a')));
    expect(await names(store)).toEqual(['a']);
  });

  it("cannot make a proxy's 404 mean absent, or put its own prose in a message", async () => {
    await expect((await answering(404, 'Not Found')).get('a')).rejects.toThrow(/not an S3 server/);
    const prose = '<Error><Code>\u001b[2J</Code><Message>the secret</Message></Error>';
    await expect((await answering(400, prose)).get('a')).rejects.toThrow(/S3 server \(400\)$/);
  });
});

it("runs the middleware of a user's own client", async () => {
  const client = sdkClient(mock);
  const seen: unknown[] = [];
  client.middlewareStack.add((next, { commandName }) => async (args) => {
    const result = await next(args);
    seen.push(commandName);
    return result;
  });
  const store = new S3Store({ client, bucket: mock.bucket });
  await store.put('b', bytes('b'));
  await store.get('b');
  expect(seen).toEqual(['PutObjectCommand', 'GetObjectCommand']);
});
