/** The `classic` plan's peeling through an ORAM, in a fixed number of batches. */
import { afterEach, expect, test, vi } from 'vitest';
import {
  countRoundTrips,
  MemoryStore,
  recordTrace,
  assertIndistinguishable,
} from '../../server-mock/index.js';
import { CellArray } from '../../src/iblt/cells.js';
import { InternalError } from '../../src/index.js';
import * as orams from '../../src/oram/planning/planner.js';
import { Peeler } from '../../src/operators/select/peeler.js';
import { keyedPositions } from '../../src/operators/select/positions.js';
import * as peelingSchedules from '../../src/plan/select/peeling.js';
import { roundsToPeel } from '../iblt/rounds.js';
import { seeded } from '../support/random.js';
import { expectSameOutline, KiB, people, rowsOf, totals, tracedVault } from '../support/vault.js';

const { ibltSizes, schedulePeeling } = peelingSchedules;
const pieces = { bytes: 4, cut: false, total: 0, extra: 0, perPage: 0 };
const valueOf = (key: number) => Int32Array.of(Math.imul(key + 1, 0x9e3779b1));

afterEach(() => vi.restoreAllMocks());

/** Runs the real peeler over a plain array, whose cells a batch serves in any order. */
async function peel(
  size: { hashes: number; cells: number },
  peeling: peelingSchedules.PeelingSchedule,
  keys: number,
  hashKey: Uint8Array,
) {
  const table = new CellArray(size.cells, pieces.bytes);
  const positions = keyedPositions(hashKey, size, 0, keys);
  for (let key = 0; key < keys; key++) table.insert(key, size.hashes, positions, valueOf(key), 0);
  const peeler = new Peeler({ ...size, pieces, peeling }, hashKey);
  async function* cells() {
    for (let at = 0; at < table.bytes.length; at += 12) yield table.bytes.subarray(at, at + 12);
  }
  const blocks = [];
  for await (const block of peeler.linked(cells())) blocks.push(block.slice());

  const listed = [];
  for (let batch = 1; batch <= peeling.batches; batch++) {
    const requests = peeler.nextBatch();
    if (requests.length > peeling.batch) throw new Error('the batch is too wide');
    for (const request of requests.sort((a, b) => b.address - a.address)) {
      request.update!(blocks[request.address]);
    }
    listed.push(...peeler.takeListed(peeling.slotsABatch));
  }
  listed.push(...peeler.takeListed(peeling.lastSlots));
  const right = listed.every(
    ({ key, value }) => new Int32Array(value.buffer)[0] === valueOf(key)[0],
  );
  expect(right && new Set(listed.map(({ key }) => key)).size === listed.length).toBe(true);
  expect([...peeler.takeListed(1)]).toEqual([]);
  return { finished: listed.length === keys };
}

test.each([
  { keys: 12, batch: 5, trials: 600 },
  { keys: 60, batch: 1, trials: 100 },
  { keys: 60, batch: 16, trials: 300 },
  { keys: 60, batch: 1000, trials: 300 },
  { keys: 400, batch: 64, trials: 40 },
])('at a loose target, peelings are unfinished no more often than promised: %o', async (shape) => {
  const { keys, batch } = shape;
  const target = 2 ** -4;
  const trials = shape.trials * (process.env.HUSHTABLE_TEST_FULL ? 30 : 1);
  const { bytes } = seeded(keys + batch);
  const [size] = ibltSizes(keys, target);
  expect(size.failureProbability).toBeLessThanOrEqual(target);
  const peeling = schedulePeeling(size, keys, batch);
  let unfinished = 0;
  for (let trial = 0; trial < trials; trial++) {
    if (!(await peel(size, peeling, keys, bytes(32))).finished) unfinished++;
  }
  expect(unfinished / trials).toBeLessThanOrEqual(target);
});

test('a table that lists within its rounds always finishes, and needs about all of its batches', async () => {
  const { below, bytes } = seeded(1);
  let tightest = 0;
  for (let trial = 0; trial < 150; trial++) {
    const [keys, hashes, hashKey] = [1 + below(80), 3 + below(4), bytes(32)];
    const cells = hashes * Math.ceil((2 * keys + 8) / hashes);
    const positions = keyedPositions(hashKey, { hashes, cells }, 0, keys);
    let at = 0;
    const depth = roundsToPeel(keys, cells, hashes, (width) => positions[at++] % width);
    if (depth === Infinity) continue;
    const size = {
      hashes,
      cells,
      depth,
      accesses: cells + (hashes - 1) * keys,
      failureProbability: 0,
    };
    const peeling = schedulePeeling(size, keys, 1 + below(trial % 2 ? 20 : 600));
    expect((await peel(size, peeling, keys, hashKey)).finished).toBe(true);
    const shorter = { ...peeling, batches: peeling.batches - 1 };
    if (!(await peel(size, shorter, keys, hashKey)).finished) tightest++;
  }
  expect(tightest).toBeGreaterThan(10);
});

test('through a Path ORAM too, it gives the rows in one trace, as explain says', async () => {
  // Only a table far larger than the budget would get one otherwise.
  vi.spyOn(orams, 'planLinear').mockReturnValue(undefined);
  const counter = countRoundTrips(new MemoryStore());
  const store = recordTrace(counter);
  const { vault } = await tracedVault({ store, memory: 256 * KiB });
  const rows = people(100).map((row) => ({ ...row, more: 'x'.repeat(500) }));
  await vault.import('t', rows);
  const options = { plan: 'classic', maxRows: 70 } as const;
  const explained = await vault.explain('SELECT * FROM t', options);
  const traces = [];
  for (const matches of [70, 0]) {
    store.trace.splice(0);
    counter.roundTrips = 0;
    const sql = `SELECT * FROM t WHERE id < ${matches}`;
    expect(await rowsOf(vault, sql, options)).toEqual(rows.slice(0, matches));
    traces.push(store.trace.splice(0));
    expect(explained).toMatchObject(totals(traces.at(-1)!));
    // The sort's writes go along with the peeling's requests, which explain does not count on.
    expect(counter.roundTrips).toBeLessThanOrEqual(explained.roundTrips);
    expect(counter.roundTrips).toBeGreaterThan(0.9 * explained.roundTrips);
  }
  expect(traces[0].some(({ name }) => name.includes('oram-route0'))).toBe(true);
  expectSameOutline(traces);
  assertIndistinguishable(traces);
});

test('a peeling that runs out of batches is reported at the end of the same trace, with no row', async () => {
  const { vault, observe } = await tracedVault({ memory: 256 * KiB });
  await vault.import('t', people(600));
  vi.spyOn(peelingSchedules, 'schedulePeeling').mockImplementation((...args) => ({
    ...schedulePeeling(...args),
    batches: 3,
  }));
  const given: unknown[] = [];
  const run = (matches: number, order: string) =>
    observe(async () => {
      const sql = `SELECT id FROM t WHERE id < ${matches} ${order}`;
      for await (const row of await vault.query(sql, { plan: 'classic', maxRows: 300 })) {
        given.push(row);
      }
    });
  const cut = await run(300, '');
  expect(cut.error).toBeInstanceOf(InternalError);
  expect(cut.error.message).toMatch(/could not hold or list the rows/);
  expect(given).toEqual([]);
  const whole = await run(1, '');
  expect(given.splice(0)).toEqual([{ id: 0 }]);
  expectSameOutline([cut.trace, whole.trace]);

  // A statement that sorts is also run in memory, and that answer stands in.
  const sorted = await run(300, 'ORDER BY id');
  expect(given.splice(0)).toEqual(Array.from({ length: 300 }, (_, id) => ({ id })));
  expectSameOutline([sorted.trace, (await run(1, 'ORDER BY name')).trace]);
});
