import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { nativeAes } from '../../src/crypto/native-aes.js';
import * as orams from '../../src/oram/planning/planner.js';
import { MemoryStore, Oram } from '../../src/oram/index.js';
import { KiB, people, rowsOf, tracedVault } from '../support/vault.js';
import { key } from './support.js';

/** How often each key has sealed something for each place. */
let sealings: Map<string, number>;

beforeEach(() => {
  sealings = new Map();
  const { encrypt } = nativeAes!;
  vi.spyOn(nativeAes!, 'encrypt').mockImplementation((key, nonce, place, plain, out) => {
    const pair = `${Buffer.from(place)} under ${Buffer.from(key).toString('hex')}`;
    sealings.set(pair, (sealings.get(pair) ?? 0) + 1);
    encrypt(key, nonce, place, plain, out);
  });
});
afterEach(() => vi.restoreAllMocks());

const repeats = () => [...sealings].flatMap(([pair, count]) => (count > 1 ? [pair] : []));
const sealedFor = (place: RegExp) => [...sealings.keys()].some((pair) => place.test(pair));

// Two objects with one key and one place could be swapped for each other unnoticed.
test('no plan, saved result, index or write seals twice under one key and place', async () => {
  const { vault } = await tracedVault({ memory: 256 * KiB });
  await vault.import(
    't',
    people(500).map((row) => ({ ...row, more: 'x'.repeat(400) })),
  );
  // With Path ORAMs, a classic query that saves its result runs two of their builds' sorts.
  vi.spyOn(orams, 'planLinear').mockReturnValue(undefined);
  for (const plan of ['memory', 'segmented', 'classic'] as const) {
    const maxRows = plan === 'segmented' ? 500 : 130;
    const sql = `SELECT name, count(*) FROM t WHERE id < ${maxRows} GROUP BY 1 ORDER BY 2, 1`;
    await vault.query(sql, { plan, maxRows, save: plan });
    expect(await (await vault.page(plan, 1)).toArray()).not.toEqual([]);
  }
  for (const column of ['id', 'name']) await vault.index('t', column);
  const lookup = 'SELECT * FROM t WHERE id BETWEEN 5 AND 40';
  for (let i = 0; i < 2; i++) await rowsOf(vault, lookup, { plan: 'index', maxRows: 50 });
  await vault.query(lookup, { plan: 'index', maxRows: 50, save: 'found' });
  await vault.query('UPDATE t SET age = 1 WHERE id < 9');
  await vault.query('DELETE FROM t WHERE id % 2 = 0');
  await vault.vacuum('t');

  for (const place of [
    /\/iblt\//,
    /\/oram0\//,
    /\/oram-route0\//,
    /\/route0\//,
    /\/segments\//,
    /\/lineage\//,
  ]) {
    expect(sealedFor(place), String(place)).toBe(true);
  }
  expect(repeats()).toEqual([]);
});

test('nor does hushtable/oram, in its build or its sessions', async () => {
  const options = { store: new MemoryStore(), key, leaseMs: 0, memory: 64 * KiB };
  const first = await Oram.create({ ...options, blocks: 3000, blockBytes: 40 });
  await first.batch([{ address: 1 }, { address: 1 }]);
  await first.close();
  const second = await Oram.open(options);
  await second.read(1);
  await second.commit();
  expect(sealedFor(/\/route0\//)).toBe(true);
  expect(repeats()).toEqual([]);
});
