import { expect, test } from 'vitest';
import { startMockServer } from '../../server-mock/index.js';
import { generateKey, InputError, KeyError, MemoryStore, Oram } from '../../src/oram/index.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { KiB } from '../../src/units.js';
import { blockOf, key, numbered, trafficOf } from './support.js';

const shape = { blocks: 50, blockBytes: 16 };

test('`await using` closes it, which drops what was not committed and frees the lease', async () => {
  const store = new MemoryStore();
  const first = await Oram.create({ store, key, ...shape });
  await first.write(3, blockOf(1, 16));
  await first[Symbol.asyncDispose]();
  await expect(first.read(3)).rejects.toThrow('closed');
  const second = await Oram.open({ store, key, waitMs: 0 });
  expect(await second.read(3)).toEqual(new Uint8Array(16));
});

test('keeps what was committed, and opens with the key alone', async () => {
  const store = new MemoryStore();
  const first = await Oram.create({ store, key, ...shape, batchSize: 2 });
  expect(await first.read(49)).toEqual(new Uint8Array(16));
  const data = Buffer.from('a secret to keep');
  const writing = first.write(3, data);
  data.fill(0);
  await writing;
  await first.commit();
  await first.write(3, data);
  await first.close();
  await first.close();
  await expect(first.read(3)).rejects.toThrow('closed');

  const second = await Oram.open({ store, key });
  expect(second).toMatchObject({ ...shape, batchSize: 2 });
  const blocks = await second.batch([
    { address: 4 },
    { address: 4, data: blockOf(1, 16) },
    { address: 4 },
    { address: 3 },
    { address: 3 },
  ]);
  expect(blocks.slice(0, 3)).toEqual([blockOf(0, 16), blockOf(1, 16), blockOf(1, 16)]);
  expect(new TextDecoder().decode(blocks[4])).toBe('a secret to keep');
  await expect(second.verify()).rejects.toThrow('commit before');
  await second.commit();
  expect((await second.gc({ graceMs: 0 })).objects).toBeGreaterThan(0);
  expect((await second.verify()).objects).toBe(store.objects.size);
  for (const { data } of store.objects.values())
    expect(Buffer.from(data).includes('secret')).toBe(false);
});

test.each([
  [1, 4096],
  [4, 4096],
  [16, 4096],
  [60, 1000],
  [200, 256],
])(
  '%i blocks of %i bytes cost no more than a linear ORAM, even with a commit each time',
  async (blocks, blockBytes) => {
    const inner = new MemoryStore();
    const store = recordTrace(inner);
    const oram = await Oram.create({
      store,
      key,
      blocks,
      blockBytes,
      contents: numbered({ blocks, blockBytes }),
    });
    await oram.write(0, blockOf(0, blockBytes, 1));
    await oram.commit();
    store.trace.splice(0);
    expect(await oram.read(blocks - 1)).toEqual(
      blockOf(blocks - 1, blockBytes, Number(blocks === 1)),
    );
    await oram.commit();
    const { bytesDown, bytesUp } = trafficOf(store.trace);
    // Beyond the blocks down and up, there are three log entries and the lineage's page, twice.
    expect(bytesDown + bytesUp).toBeLessThanOrEqual(2 * blocks * blockBytes + 4.2 * KiB);
  },
);

test('builds from more than fits in memory, on S3', async () => {
  const server = await startMockServer();
  const { bucket, endpoint, credentials, region } = server;
  const large = { blocks: 600, blockBytes: 512 };
  try {
    const place = {
      store: `s3://${bucket}/some/where`,
      endpoint,
      credentials,
      region,
      key,
    };
    const oram = await Oram.create({
      ...place,
      ...large,
      memory: 256 * KiB,
      contents: numbered(large),
    });
    expect(await oram.read(599)).toEqual(blockOf(599, 512));
    await oram.write(7, blockOf(7, 512, 1));
    await oram.commit();
    await oram.close();
    const again = await Oram.open(place);
    expect(await again.read(7)).toEqual(blockOf(7, 512, 1));
    await again.commit();
    expect((await again.gc({ graceMs: 0 })).objects).toBe(0);
    await again.close();
  } finally {
    await server.close();
  }
});

test('is never created over another, and a failed build leaves nothing', async () => {
  const store = new MemoryStore();
  const large = { blocks: 2000, blockBytes: 100, memory: 64 * KiB };
  const short = numbered({ ...large, blocks: 1999 });
  await expect(Oram.create({ store, key, ...large, contents: short })).rejects.toThrow(
    'only 1,999',
  );
  expect(store.objects.size).toBe(0);

  await Oram.create({ store, key, ...shape, contents: numbered(shape) });
  for (const other of [key, generateKey()]) {
    await expect(Oram.create({ store, key: other, ...shape })).rejects.toThrow('already');
  }
  await Oram.create({ store, key, ...shape, prefix: 'other/' });
  const oram = await Oram.open({ store, key });
  expect((await oram.gc({ graceMs: 0 })).objects).toBe(0);
  expect(await oram.read(5)).toEqual(blockOf(5, 16));
});

test('opens with the options that created it, but with no other shape', async () => {
  const options = { store: new MemoryStore(), key, ...shape, batchSize: 2 };
  await Oram.create(options);
  expect(await Oram.open(options)).toMatchObject(shape);
  for (const field of ['blocks', 'blockBytes', 'batchSize'] as const) {
    const opening = Oram.open({ ...options, [field]: 99 });
    await expect(opening).rejects.toThrow(InputError);
    await expect(opening).rejects.toThrow(`with ${field} ${options[field]}, not 99`);
  }
});

test('names what is wrong with its input, and changes nothing', async () => {
  const store = new MemoryStore();
  await expect(Oram.open({ store, key })).rejects.toThrow('there is no ORAM');
  const options = [
    { key: key.slice(1) },
    { key: 'secret' },
    { blocks: 0 },
    { blockBytes: 1.5 },
    { batchSize: 0 },
    { memory: KiB },
    { prefix: 'no-slash' },
    { leaseMs: -1 },
    { contents: 5 },
    { contents: ['text'] },
  ];
  for (const bad of options) {
    await expect(Oram.create({ store, key, ...shape, ...bad } as never)).rejects.toThrow(
      InputError,
    );
  }
  expect(store.objects.size).toBe(0);

  const oram = await Oram.create({ store, key, ...shape });
  await expect(Oram.open({ store, key: generateKey() })).rejects.toThrow(KeyError);
  const good = { address: 1, data: blockOf(1, 16) };
  for (const bad of [
    { address: 50 },
    { address: '1' },
    { address: 1, data: new Uint8Array(15) },
    null,
  ]) {
    await expect(oram.batch([good, bad] as never)).rejects.toThrow(InputError);
  }
  await expect(oram.write(1, undefined as never)).rejects.toThrow(InputError);
  await expect(oram.gc({ graceMs: NaN })).rejects.toThrow(InputError);
  expect(await oram.read(1)).toEqual(new Uint8Array(16));
});
