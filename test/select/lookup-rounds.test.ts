import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { countRoundTrips } from '../../server-mock/index.js';
import { generateKey, MemoryStore, Vault } from '../../src/index.js';
import { indexLayout, treeCost } from '../../src/plan/persistent.js';
import { byId, KiB, MiB, people, rowsOf } from '../support/vault.js';

test('in a million rows, lookups of 10 and 1,000 take at most 12 and 25 round trips', () => {
  const layout = indexLayout({ recordBytes: 104, spillBytes: 0 }, 1e6, 9, 64 * MiB);
  // A query first looks for a newer manifest.
  expect(1 + treeCost(layout, 10, 64 * MiB).roundTrips).toBeLessThanOrEqual(12);
  expect(1 + treeCost(layout, 1000, 64 * MiB).roundTrips).toBeLessThanOrEqual(25);
});

test('leaves that memory cannot hold at once are read in several batches, as explain says', async () => {
  const store = countRoundTrips(new MemoryStore());
  const vault = await Vault.create({
    store,
    key: generateKey(),
    stateDir: false,
    memory: 512 * KiB,
  });
  const rows = people(3000);
  await vault.import('t', rows);
  await vault.index('t', 'id');
  const options = { plan: 'index', maxRows: 400 } as const;
  for (const first of [777, 2800]) {
    const sql = `SELECT * FROM t WHERE id >= ${first} AND id < ${first + 400}`;
    const { roundTrips, parameters } = await vault.explain(sql, options);
    expect(parameters.blocksPerBatch).toBeGreaterThan(1);
    expect(parameters.blocksPerBatch).toBeLessThan(parameters.leaves);
    store.roundTrips = 0;
    expect(byId(await rowsOf(vault, sql, options))).toEqual(rows.slice(first, first + 400));
    expect(store.roundTrips).toBe(roundTrips);
  }
});

test('an index of format 1 is read in one batch too', async () => {
  const packed = readFileSync(new URL('../fixtures/format-1.json.gz', import.meta.url));
  const memory = new MemoryStore();
  for (const [name, data] of Object.entries<string>(JSON.parse(String(gunzipSync(packed))))) {
    await memory.put(name, Buffer.from(data, 'base64'));
  }
  const store = countRoundTrips(memory);
  const key = Uint8Array.from({ length: 32 }, (_, i) => i);
  const vault = await Vault.open({ store, key, stateDir: false });
  const [sql, options] = [
    'SELECT id FROM notes WHERE id >= 0',
    { plan: 'index', maxRows: 12 },
  ] as const;
  const { roundTrips } = await vault.explain(sql, options);
  store.roundTrips = 0;
  expect(await rowsOf(vault, sql, options)).toEqual(people(12).map(({ id }) => ({ id })));
  expect(store.roundTrips).toBe(roundTrips);
  expect(roundTrips).toBeLessThanOrEqual(12);
});
