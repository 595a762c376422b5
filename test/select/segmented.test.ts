import { expect, test } from 'vitest';
import { CellArray, peelInPlace } from '../../src/iblt/cells.js';
import { planRoute, routedBucketBytes } from '../../src/oram/planning/route-plan.js';
import { LARGEST_OBJECT } from '../../src/store/store.js';
import { shuffledRuns, partitionSizes } from '../../src/plan/select/partitions.js';
import { oneTableFacts } from './facts.js';
import { scheduleQuery } from '../../src/plan/planner.js';
import { keyedPositions } from '../../src/operators/select/positions.js';
import { roomPerPartition, segmentCapacity } from '../../src/plan/select/segment-load.js';
import { scheduleSegmented } from '../../src/plan/select/segmented.js';
import { ShapeTally } from '../../src/table/shape.js';
import { seeded } from '../support/random.js';
import {
  byId,
  expectSameOutline,
  KiB,
  MiB,
  people,
  totals,
  tracedVault,
} from '../support/vault.js';

function layout(extents: number[], rowsPerPage: number) {
  const tally = new ShapeTally(64 * KiB);
  for (const pages of extents)
    for (let i = 0; i < pages; i++) tally.addPage(new Array(rowsPerPage).fill(4));
  return {
    shape: tally.shape(),
    extents: extents.map((pages, i) => ({ id: `${i}`, pages, pagesPerObject: 8 })),
  };
}

function shuffled(table, runPages: number, partitions: number) {
  const runs = [...shuffledRuns(table, runPages, partitions)];
  const result = [...partitionSizes(table, runPages, partitions)].map((size) =>
    runs.splice(0, size),
  );
  expect(runs).toEqual([]);
  return result;
}

function choose(n: number, k: number) {
  let product = BigInt(k <= n);
  for (let i = 1; i <= k; i++) product = (product * BigInt(n - k + i)) / BigInt(i);
  return product;
}

test('a shuffle holds every page once, and its sizes come in a fixed order', () => {
  const table = layout([37, 1, 64, 3], 1);
  const shuffles = [0, 1].map(() => shuffled(table, 4, 5));
  const pages = shuffles[0]
    .flat()
    .flatMap(({ extent, firstPage, pages }) =>
      Array.from({ length: pages }, (_, i) => `${extent.id}/${firstPage + i}`),
    );
  expect([pages.length, new Set(pages).size]).toEqual([105, 105]);
  const [a, b] = shuffles.map((partitions) =>
    partitions.map((runs) => runs.map((run) => run.pages)),
  );
  expect(a).toEqual(b);
  // 25 full runs, and three short ones for the first partitions.
  expect(a.map((sizes) => sizes.join(''))).toEqual([
    '444441',
    '444441',
    '444443',
    '44444',
    '44444',
  ]);
  expect(shuffles[0]).not.toEqual(shuffles[1]);
});

test("the room in a segment covers the exact tail, and is less than Hoeffding's", () => {
  for (const [runs, marked, drawn] of [
    [1000, 100, 250],
    [400, 200, 100],
    [2000, 30, 500],
  ]) {
    const room = segmentCapacity({ total: marked, runs, perRun: 1 }, drawn, 2 ** -40);
    let ways = 0n;
    for (let h = room + 1; h <= Math.min(marked, drawn); h++) {
      ways += choose(marked, h) * choose(runs - marked, drawn - h);
    }
    expect(ways << 40n).toBeLessThanOrEqual(choose(runs, drawn));
    const [a, p] = [room / drawn, marked / runs];
    const divergence = a * Math.log(a / p) + (1 - a) * Math.log((1 - a) / (1 - p));
    expect(Math.exp(-drawn * divergence)).toBeGreaterThan(2 ** -40);
  }
});

test.each([
  { partitions: 20, each: 25, marked: 50, backlog: 8 },
  { partitions: 40, each: 6, marked: 60, backlog: 2 },
  { partitions: 30, each: 10, marked: 150, backlog: 1 },
  { partitions: 6, each: 50, marked: 60, backlog: 4 },
])('with a backlog, fewer than 2^-40 of all shuffles overflow: %o', (shuffles) => {
  const { partitions, each, marked, backlog } = shuffles;
  const population = { total: marked, runs: partitions * each, perRun: 1 };
  const load = (m, chance) => segmentCapacity(population, m * each, chance);
  const overflowsRarely = (room: number) => {
    // The shuffles so far that have not overflowed, by their marked runs and those that wait.
    let ways = new Map([[0, 1n]]);
    const picks = Array.from({ length: each + 1 }, (_, h) => choose(each, h));
    for (let partition = 0; partition < partitions; partition++) {
      const next = new Map();
      for (const [state, count] of ways) {
        for (let h = 0, used = state >> 10; h <= each && used + h <= marked; h++) {
          const waiting = Math.max(0, (state & 1023) + h - room);
          const after = ((used + h) << 10) | waiting;
          if (waiting <= backlog * room)
            next.set(after, (next.get(after) ?? 0n) + count * picks[h]);
        }
      }
      ways = next;
    }
    const all = choose(partitions * each, marked);
    const sound = [...ways].reduce((sum, [at, n]) => sum + (at >> 10 === marked ? n : 0n), 0n);
    return (all - sound) << 40n <= all;
  };
  const room = roomPerPartition(load, partitions, backlog, 2 ** -40);
  expect(room).toBeLessThan(roomPerPartition(load, partitions, 0, 2 ** -40));
  expect([overflowsRarely(room), overflowsRarely(Math.floor(0.6 * room))]).toEqual([true, false]);
});

test(
  'at a loose target, partitions overflow and segments fail to peel no more often than promised',
  { tags: ['slow'] },
  () => {
    const table = layout([160], 16);
    const [target, trials, bound] = [2 ** -4, 3000, 480];
    const inputs = { table, bound, budget: MiB, segmentMemory: 1.5 * KiB, failureTarget: target };
    const { partitions, backlog, segments, segment, scan } = scheduleSegmented({
      ...inputs,
      slotCost: 0,
    });
    expect([partitions > 2, backlog > 0, scan.runPages]).toEqual([true, true, 1]);
    const overflowRate = (partitions: number, room: number, backlog: number) => {
      let overflows = 0;
      for (let trial = 0; trial < trials; trial++) {
        let waiting = 0;
        const overflowed = (runs) => {
          // The worst placement: the matches fill the first pages.
          waiting += 16 * runs.filter((run) => run.firstPage * 16 < bound).length;
          return (waiting = Math.max(0, waiting - room)) > backlog * room;
        };
        overflows += Number(shuffled(table, 1, partitions).some(overflowed));
      }
      return overflows / trials;
    };
    expect(overflowRate(partitions, segment.capacity, backlog)).toBeLessThanOrEqual(target / 2);
    expect(overflowRate(partitions, 0.7 * segment.capacity, backlog)).toBeGreaterThan(target / 2);
    const load = (m, chance) =>
      segmentCapacity({ total: bound, runs: 160, perRun: 16 }, 32 * m, chance);
    const withoutBacklog = overflowRate(5, roomPerPartition(load, 5, 0, target / 2), 0);
    expect(withoutBacklog).toBeGreaterThan(0);
    expect(withoutBacklog).toBeLessThanOrEqual(target / 2);

    const random = seeded(5);
    let stalls = 0;
    for (let trial = 0; trial < trials; trial++) {
      // The worst load for peeling: a full segment.
      const positions = keyedPositions(random.bytes(32), segment, 0, segment.capacity);
      const cells = new CellArray(segment.cells, 0);
      positions.forEach((cell, i) =>
        cells.toggle(cell, Math.floor(i / segment.hashes), new Int32Array(0), 0, 1),
      );
      stalls += Number(
        !peelInPlace(cells, segment.hashes, positions, new Uint32Array(segment.capacity)).complete,
      );
    }
    // Five standard deviations over the promise.
    const promised = (trials * target) / 2 / segments;
    expect(stalls).toBeLessThanOrEqual(promised + 5 * Math.sqrt(promised));
  },
);

test.each(['classic', 'segmented'] as const)(
  '%s gives back rows of very uneven widths',
  { tags: ['slow'] },
  async (plan) => {
    const { vault, run } = await tracedVault({ memory: MiB });
    const rows = people(3000).map((row) =>
      row.id % 1000 === 7 ? { ...row, note: 'é'.repeat(row.id * 20) } : row,
    );
    await vault.import('t', rows);
    const options = { plan, maxRows: 40 };
    const wide = await run('SELECT * FROM t WHERE id % 100 = 7', options);
    const narrow = await run('SELECT * FROM t WHERE id = 1', options);
    expect(byId(wide.value!)).toEqual(rows.filter(({ id }) => id % 100 === 7));
    expectSameOutline([wide.trace, narrow.trace]);
    const sorted = await run('SELECT * FROM t WHERE id % 100 = 7 ORDER BY id DESC', options);
    expect(sorted.value).toEqual(byId(wide.value!).reverse());
    expect(await vault.explain('SELECT * FROM t ORDER BY 1', options)).toMatchObject(
      totals(sorted.trace),
    );
  },
);

test('a table built from many appends is shuffled and read whole', async () => {
  const { vault, run } = await tracedVault({ memory: 4 * MiB });
  await vault.import('t', people(30_000));
  for (let i = 0; i < 6; i++)
    await vault.import('t', people(1700, 30_000 + 1700 * i), { append: true });
  const options = { plan: 'segmented', maxRows: 'all' } as const;
  const all = await run('SELECT id FROM t', options);
  expect(byId(all.value!).map(({ id }) => id)).toEqual(people(40_200).map(({ id }) => id));
  expectSameOutline([all.trace, (await run('SELECT id FROM t WHERE false', options)).trace]);
  const explained = await vault.explain('SELECT id FROM t', options);
  expect(explained).toMatchObject(totals(all.trace));
  expect(explained.parameters.segments).toBeGreaterThan(1);
});

test(
  'a LIMIT as large as the bound, or far too many matches, do not crowd the first partitions',
  { tags: ['slow'] },
  async () => {
    const { vault, run } = await tracedVault({ memory: 4 * MiB });
    await vault.import(
      't',
      Array.from({ length: 100_000 }, (_, id) => ({ id, body: 'x'.repeat(200) })),
    );
    const options = { plan: 'segmented', maxRows: 14_000 } as const;
    const { parameters } = await vault.explain('SELECT 1 FROM t', options);
    expect(parameters.cellsPerSegment).toBeLessThan(14_000);
    const limited = await run('SELECT id FROM t LIMIT 14000', options);
    const over = await run('SELECT id FROM t', options);
    const overLimit = await run('SELECT id FROM t LIMIT 14001', options);
    expect(new Set(limited.value!.map(({ id }) => id)).size).toBe(14_000);
    expect([over.error.count, overLimit.error.count]).toEqual([100_000, 14_001]);
    expectSameOutline([limited.trace, over.trace, overLimit.trace]);
  },
);

test.each([
  ['whole', () => 200],
  ['cut', (id: number) => (id % 7 === 0 ? 900 : 60 + (id % 50))],
])(
  'rows that are %s wait in the backlog and come back, with one trace',
  { tags: ['slow'] },
  async (kind, width) => {
    const { vault, run } = await tracedVault({ memory: 4 * MiB });
    const row = (id: number) => ({ id, body: `${id} `.padEnd(width(id), 'x') });
    await vault.import(
      't',
      Array.from({ length: 100_000 }, (_, id) => row(id)),
    );
    const options = { plan: 'segmented', maxRows: 20_000 } as const;
    const explained = await vault.explain('SELECT * FROM t', options);
    const { backlogPieces, segments, pieceBytes } = explained.parameters;
    expect([backlogPieces > 0, segments > 8, pieceBytes < 200]).toEqual([
      true,
      true,
      kind === 'cut',
    ]);
    const right = (rows) => rows.every(({ id, body }) => body === row(id).body);
    const traces = [];
    for (const [rest, count, wanted] of [
      ['WHERE id < 20000', 20_000, (id) => id < 20_000],
      ['WHERE id >= 80000', 20_000, (id) => id >= 80_000],
      ['WHERE id % 7 = 0', 14_286, (id) => id % 7 === 0],
      // This one fills the backlog to the brim.
      ['LIMIT 20000', 20_000, () => true],
      ['WHERE false', 0, () => false],
    ] as const) {
      const { value, trace } = await run(`SELECT * FROM t ${rest}`, options);
      const ids = new Set(value!.map(({ id }) => id).filter(wanted));
      expect([value!.length, ids.size, right(value)], rest).toEqual([count, count, true]);
      traces.push(trace);
    }
    const over = await run('SELECT * FROM t', options);
    expect(over.error.count).toBe(100_000);
    expectSameOutline([...traces, over.trace]);
    expect(explained).toMatchObject(totals(over.trace));

    const ordered = 'SELECT id FROM t WHERE id < 20000 ORDER BY id';
    // A sort would get a slot for each piece, which is too dear where rows are cut.
    const sorting = await vault.explain(ordered, options);
    expect(sorting.parameters.backlogPieces > 0).toBe(kind === 'whole');
    if (kind === 'cut') return;
    expect((await run(ordered, options)).value!.map(({ id }) => id)).toEqual([
      ...Array(20_000).keys(),
    ]);
  },
);

test.each(['classic', 'segmented'] as const)(
  '%s sorts the rows of no table, or of an empty partner',
  async (plan) => {
    const { vault, run } = await tracedVault({ memory: 512 * KiB });
    await vault.import(
      't',
      Array.from({ length: 700 }, (_, id) => ({ id })),
    );
    const types = Object.fromEntries(
      [...'abcdefghijklmnopqrstuvwxyz'].map((name) => [name, 'integer' as const]),
    );
    await vault.import('empty', [], { types });
    const options = { plan, maxRows: 20 };
    expect((await run('SELECT 1 AS one ORDER BY 1', options)).value).toEqual([{ one: 1 }]);
    const joined = await run(
      'SELECT id, z FROM t LEFT JOIN empty ON id = a WHERE id < 2 ORDER BY 1',
      options,
    );
    expect(joined.value).toEqual([
      { id: 0, z: null },
      { id: 1, z: null },
    ]);
  },
);

test(
  'a few very wide rows, side by side, add little to the traffic of a tight budget',
  { tags: ['slow'] },
  async () => {
    const { vault, run } = await tracedVault({ memory: 2 * MiB });
    const rows = (wide: number) =>
      Array.from({ length: 150_000 }, (_, id) => ({ id, body: 'x'.repeat(id < 3 ? wide : 92) }));
    await vault.import('even', rows(92));
    await vault.import('uneven', rows(40_000));
    const options = { plan: 'segmented', maxRows: 20_000 } as const;
    const even = await vault.explain('SELECT * FROM even', options);
    const uneven = await vault.explain('SELECT * FROM uneven', options);
    expect(uneven.parameters.backlogPieces).toBeGreaterThan(0);
    expect(uneven.bytesUp).toBeLessThan(1.5 * even.bytesUp);
    const first = await run('SELECT id, length(body) AS n FROM uneven WHERE id < 20000', options);
    expect(byId(first.value!)).toEqual(
      Array.from({ length: 20_000 }, (_, id) => ({ id, n: id < 3 ? 40_000 : 92 })),
    );
    const limited = await run('SELECT id FROM uneven LIMIT 20000', options);
    expect(new Set(limited.value!.map(({ id }) => id)).size).toBe(20_000);
    expectSameOutline([first.trace, limited.trace]);
    expect(uneven).toMatchObject(totals(first.trace));
  },
);

test('a huge budget makes no array or object too large to use', () => {
  const [pages, rowsPerPage] = [2 ** 20, 512];
  const rows = pages * rowsPerPage;
  const widths = [{ bytes: 128, rows }];
  const streamed = {
    shape: { rows, pageBytes: 64 * KiB, rowsPerPage, rowBytesPerPage: 64 * KiB, widths },
    extents: [{ id: 'a', pages, pagesPerObject: 128 }],
  };
  const facts = oneTableFacts(streamed, 2, { maxRows: 'all', budget: 2 ** 35, saves: true });
  const { reading, save } = scheduleQuery(facts, 'segmented');
  const { selection } = reading.root.input;
  expect(selection.blocksPerSegment * selection.blockBytes).toBeLessThan(2 ** 31);
  for (const sort of [...reading.root.sorts, save.compaction]) {
    const { loadParts, columnParts, columns, column, carry } = sort.merge;
    for (const { perObject, sealedBytes } of [loadParts, columnParts]) {
      expect(perObject * sealedBytes).toBeLessThan(LARGEST_OBJECT);
    }
    const held = [columns * loadParts.slots, column.keep, carry + columns * columnParts.slots];
    expect(Math.max(...held) * sort.slotBytes).toBeLessThan(1.1 * 2 ** 30);
  }
  const { oram } = save.array;
  const [tree] = oram.trees;
  expect(routedBucketBytes(tree, planRoute(oram, tree))).toBeLessThan(LARGEST_OBJECT);
});
