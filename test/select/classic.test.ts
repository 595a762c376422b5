import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import {
  assertIndistinguishable,
  countRoundTrips,
  MemoryStore,
  recordTrace,
} from '../../server-mock/index.js';
import { generateKey, Sealer } from '../../src/crypto/sealer.js';
import { RemoteIblt } from '../../src/operators/select/remote-iblt.js';
import { scheduleClassic } from '../../src/plan/select/classic.js';
import { Channel } from '../../src/store/channel.js';
import { ShapeTally } from '../../src/table/shape.js';
import {
  dataset,
  expectSameOutline,
  intercepted,
  KiB,
  MiB,
  people,
  rowsOf,
  totals,
  tracedVault,
} from '../support/vault.js';

test(
  'zipcodes in 256 KiB: the rows of a plain filter, in order, within 1,500 round trips',
  { tags: ['slow'] },
  async () => {
    const counter = countRoundTrips(new MemoryStore());
    const store = recordTrace(counter);
    const { vault } = await tracedVault({ store, memory: 256 * KiB });
    await vault.import('zips', dataset('zipcodes.csv'));
    const options = { plan: 'classic', maxRows: 1000 } as const;
    const sql = `SELECT * FROM zips WHERE state = 'MA' OR (latitude > 64 AND longitude < -150)`;
    store.trace.splice(0);
    counter.roundTrips = 0;
    const value = await rowsOf(vault, sql, options);
    const trace = store.trace.splice(0);
    expect(counter.roundTrips).toBeLessThanOrEqual(1500);

    const plain = parse<Record<string, string>>(readFileSync(dataset('zipcodes.csv')), {
      columns: true,
    })
      .map((row) => ({
        ...row,
        state: row.state,
        latitude: +row.latitude,
        longitude: +row.longitude,
      }))
      .filter((row) => row.state === 'MA' || (row.latitude > 64 && row.longitude < -150));
    expect(plain.length).toBeGreaterThan(700);
    expect(value).toEqual(plain);
    expect(trace.length).toBeLessThanOrEqual(10_000);
    const explained = await vault.explain(sql, options);
    expect(explained).toMatchObject(totals(trace));
    expect(explained.failureProbability).toBeLessThanOrEqual(2 ** -40);

    const roundTrips = async (maxRows: number, memory: number) =>
      (await vault.explain(sql, { ...options, maxRows, memory })).roundTrips;
    expect(await roundTrips(1000, 64 * MiB)).toBeLessThanOrEqual(150);
    expect(await roundTrips(10_000, MiB)).toBeLessThanOrEqual(3000);
  },
);

test.each([
  { maxRows: 1, memory: 256 * KiB, width: 0 },
  { maxRows: 400, memory: 256 * KiB, width: 0 },
  { maxRows: 3000, memory: 64 * MiB, width: 0 },
  { maxRows: 40, memory: 256 * KiB, width: 900 },
])('it takes exactly the round trips that explain gives: %o', async ({ width, ...limits }) => {
  const counter = countRoundTrips(new MemoryStore());
  const { vault } = await tracedVault({ store: counter, memory: limits.memory });
  const rows = people(width ? 300 : 3000).map((row) => ({ ...row, more: 'x'.repeat(width) }));
  await vault.import('t', rows);
  const sql = `SELECT * FROM t WHERE id < ${limits.maxRows}`;
  const options = { plan: 'classic', ...limits } as const;
  counter.roundTrips = 0;
  expect(await rowsOf(vault, sql, options)).toEqual(rows.slice(0, limits.maxRows));
  const { roundTrips } = counter;
  expect(await vault.explain(sql, options)).toMatchObject({ roundTrips });
});

test('no value, table name or column name is in any object or its name', async () => {
  const memory = new MemoryStore();
  const seen: Buffer[] = [];
  const look = () => {
    for (const [name, object] of memory.objects) {
      if (!known.has(object)) seen.push(Buffer.from(name), Buffer.from(object.data));
      known.add(object);
    }
  };
  const known = new WeakSet();
  const { vault } = await tracedVault({
    store: intercepted(memory, () => undefined, look),
    memory: 256 * KiB,
  });
  async function* rows() {
    for (let i = 0; i < 2000; i++)
      yield { secret_column: `classified-${i}`, amount: 0x4142434445 + i };
  }
  await vault.import('secret_table', rows(), { sketch: 5, key: 'secret_column' });
  await vault.index('secret_table', 'secret_column');
  const sql = `SELECT * FROM secret_table WHERE secret_column LIKE 'classified-77%' ORDER BY 2`;
  for (const plan of ['classic', 'segmented'] as const) {
    expect(await rowsOf(vault, sql, { plan, maxRows: 20 })).toHaveLength(11);
  }
  await vault.query(sql, { maxRows: 20, save: 'secret_result' });
  const everything = Buffer.concat(seen);
  expect(everything.includes('scratch/')).toBe(true);
  for (const word of ['secret_', 'classified', 'amount'])
    expect(everything.includes(word)).toBe(false);
});

test("a record at a time, the scan is the paper's: k reads and k writes a record, real or not", async () => {
  const tally = new ShapeTally(64 * KiB);
  tally.addPage(new Array(64).fill(16));
  const table = { shape: tally.shape(), extents: [{ id: '', pages: 1, pagesPerObject: 1 }] };
  const inputs = {
    table,
    bound: 64,
    budget: 256 * KiB,
    failureTarget: 2 ** -40,
    recordAtATime: true,
  };
  const schedule = scheduleClassic(inputs);
  const traces = [];
  for (const real of [0, 64]) {
    const store = recordTrace(new MemoryStore());
    const scratch = {
      channel: new Channel(store, 0),
      sealer: new Sealer(generateKey()),
      prefix: 's/',
    };
    const iblt = new RemoteIblt(schedule, scratch);
    await iblt.create();
    for (let i = 0; i < real; i++) await iblt.insert(new Int32Array(4).fill(i));
    await iblt.passTo(64);
    traces.push(store.trace.slice(schedule.blocks));
  }
  expect(traces[0]).toHaveLength(2 * schedule.hashes * 64);
  expectSameOutline(traces);
  assertIndistinguishable(traces);
});
