import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { afterAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { MemoryStore } from '../../src/store/memory.js';
import { openStore } from '../../src/store/open.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { withRetry } from '../../src/store/wrappers/retry.js';
import { forSingleWriter } from '../../src/store/wrappers/single-writer.js';
import { adapters } from './clients.js';
import { bytes } from './contract.js';

const sockets: Socket[] = [];
let finishSlow: (() => void) | undefined;
const http = createServer({ keepAliveTimeout: 0 }, (request, response) => {
  if (!request.url!.includes('slow')) return void response.end('whole');
  response.write('wh');
  finishSlow = () => response.end('ole');
}).on('connection', (socket) => sockets.push(socket));
await once(http.listen(0, '127.0.0.1'), 'listening');
afterAll(() => void http.close().closeAllConnections());
beforeEach(() => {
  sockets.length = 0;
  finishSlow = undefined;
});

const server = {
  endpoint: `http://127.0.0.1:${(http.address() as AddressInfo).port}`,
  bucket: 'bucket',
  region: 'us-east-1',
  credentials: { accessKeyId: 'access', secretAccessKey: 'secret' },
  retry: { attempts: 1 },
};
const stillOpen = () => sockets.filter((socket) => !socket.destroyed).length;

describe.each(['s3', 'minio'])('%s://', (scheme) => {
  it('closes connections whose answers have just ended, and then opens new ones', async () => {
    const store = await openStore(`${scheme}://bucket`, server);
    await Promise.all(['a', 'b', 'c'].map((name) => store.get(name)));
    const used = sockets.length;
    await store.disconnect!();
    expect(await store.get('d')).toEqual(bytes('whole'));
    expect(sockets).toHaveLength(used + 1);
    await expect.poll(stillOpen, { timeout: 20_000 }).toBe(1);
    await store.close!();
  });

  it('lets a request in flight finish', async () => {
    const store = await openStore(`${scheme}://bucket`, server);
    const slow = store.get('slow');
    await expect.poll(() => finishSlow, { timeout: 20_000 }).toBeDefined();
    await store.get('quick');
    await store.disconnect!();
    await expect.poll(stillOpen, { timeout: 20_000 }).toBe(1);
    finishSlow!();
    expect(await slow).toEqual(bytes('whole'));
    await store.close!();
  });
});

it.each(adapters)("leaves the connections of the user's own client: %s", async (_, open) => {
  const store = await openStore(open(server));
  await store.get('a');
  await store.disconnect!();
  await store.get('b');
  expect(sockets).toHaveLength(1);
});

it('passes through every wrapper', async () => {
  const inner = Object.assign(new MemoryStore(), { disconnect: vi.fn() });
  await forSingleWriter(await openStore(recordTrace(withRetry(inner)))).disconnect!();
  expect(inner.disconnect).toHaveBeenCalledOnce();
});
