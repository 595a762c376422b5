/** Statements with one outline give one trace, which is the one that `explain` counts. */
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { compareTraces, countRoundTrips } from '../../server-mock/index.js';
import { Vault, type QueryOptions } from '../../src/index.js';
import { QueryExecution } from '../../src/query/run.js';
import { stepLines } from '../../src/vault/reads/explain-steps.js';
import { seeded } from '../support/random.js';
import { expectSameOutline, KiB, MiB, rowsOf, totals, tracedVault } from '../support/vault.js';

/** Of three pages, two and one. At 384 KiB `tiny` can be held, and the others cannot. */
const table = (rows: number, step: number, padding = 0) =>
  Array.from({ length: rows }, (_, id) => ({
    id,
    v: id % 11 === 0 ? null : (id * step) % 97,
    s: `s${(id * step) % 13}`,
    note: 'x'.repeat(padding),
  }));

let setup: Awaited<ReturnType<typeof tracedVault>>;
beforeAll(async () => {
  setup = await tracedVault();
  await setup.vault.import('big', table(1900, 7, 64));
  await setup.vault.import('mid', table(1700, 5, 36));
  await setup.vault.import('tiny', table(30, 3));
});
afterEach(() => void vi.restoreAllMocks());

/**
 * In each, $1 is how many rows pass, keys repeat every $2 rows, and the row numbered $3 fails. The
 * statements of one entry have one outline.
 */
const from = (name: string) =>
  `(SELECT id, id % $2 AS k, v, s FROM ${name} WHERE id < $1 AND 9 / (id - $3) < 99)`;
const [BIG, MID, TINY] = ['big', 'mid', 'tiny'].map(from);
const joins = (a: string, b: string, rest = '') => [
  `SELECT a.id, b.id FROM ${a} a JOIN ${b} b ON a.k = b.k ${rest}`,
  `SELECT a.id, b.s FROM ${b} b LEFT JOIN ${a} a ON a.k = b.k AND a.v < b.v ${rest}`,
  `SELECT a.s, b.id FROM ${a} a FULL JOIN ${b} b ON a.k = b.k AND a.s <> b.s ${rest}`,
  `SELECT id, v FROM ${a} a WHERE NOT EXISTS (SELECT FROM ${b} b WHERE a.k = b.k AND a.v > b.v) ${rest}`,
  `SELECT id, v FROM ${b} b WHERE k IN (SELECT k FROM ${a} a) ${rest}`,
  `SELECT id, v IN (SELECT v FROM ${b} b WHERE a.k = b.k) FROM ${a} a ${rest}`,
];

const OUTLINES: Record<string, string[]> = {
  'one table, sorted': [
    `SELECT k, count(*) FROM ${BIG} a GROUP BY k`,
    `SELECT DISTINCT k, s FROM ${BIG} a ORDER BY s, k LIMIT $2`,
    `SELECT count(DISTINCT k) FROM ${BIG} a`,
  ],
  'one table, not sorted': [`SELECT k FROM ${BIG} a`, `SELECT sum(k) FROM ${BIG} a ORDER BY 1`],
  'a held join': joins(BIG, TINY),
  'a held join, sorted': joins(BIG, TINY, 'ORDER BY 1, 2'),
  'a join through sorts': joins(BIG, MID),
  'three tables': [
    `SELECT c.s, count(*), sum(b.v) FROM ${BIG} a JOIN ${MID} b ON a.k = b.k JOIN ${TINY} c ON c.id = a.v GROUP BY 1`,
  ],
  'a total in a subquery': [`SELECT id FROM ${BIG} a WHERE v > (SELECT avg(k) FROM ${MID} b)`],
  'a grouped subquery': [
    `SELECT id FROM ${BIG} a WHERE v >= (SELECT max(v) FROM ${MID} b WHERE b.k = a.k)`,
  ],
  'a window': [
    `SELECT id, sum(v) OVER (PARTITION BY k ORDER BY id ROWS BETWEEN 1 PRECEDING AND 2 FOLLOWING) FROM ${MID} a`,
  ],
  'set operations': [
    `SELECT k FROM ${BIG} a EXCEPT SELECT v FROM ${TINY} b`,
    `SELECT k FROM ${BIG} a UNION SELECT id FROM ${TINY} b`,
  ],
  'grouping sets': [`SELECT k, s, count(*) FROM ${MID} a GROUP BY ROLLUP (k, s)`],
  'a series': [`SELECT g, b.v FROM generate_series(1, $1) g LEFT JOIN ${TINY} b ON b.k = g`],
  'a recursion': [
    `WITH RECURSIVE r(n) AS (SELECT id FROM ${TINY} b UNION SELECT n + 1 FROM r WHERE n < 40)
     SELECT a.id FROM ${MID} a JOIN r ON r.n = a.k`,
  ],
};

const NEVER = -99;
/** No rows; distinct keys; repeated keys; one key for all; all rows; an error in a row. */
function constants(seed: number) {
  const random = seeded(seed);
  return [
    [0, 5, NEVER],
    [100 + random.below(100), 9999, NEVER],
    [40 + random.below(20), 5 + random.below(9), NEVER],
    [150 + random.below(50), 1, NEVER],
    [9999, 1400 + random.below(200), NEVER],
    [300, 50, 1 + random.below(25)],
  ];
}

const sorted = (rows: unknown[]) => rows.map((row) => JSON.stringify(row)).sort();

/** Says of the last query whether its rows came from the in-memory fallback. */
function watchFallback() {
  const batches = vi.spyOn(QueryExecution.prototype, 'batches');
  return () => (batches.mock.contexts.at(-1) as QueryExecution).usedFallback;
}

async function checkOutline(statements: string[], options: QueryOptions, seed: number) {
  const { vault, run } = setup;
  const usedFallback = watchFallback();
  const outcomes = new Set<string>();
  const traces = [];
  const cases = constants(seed);
  for (let turn = 0; turn < Math.max(cases.length, statements.length); turn++) {
    const sql = statements[(turn + seed) % statements.length];
    const own = { params: cases[turn % cases.length], rowMode: 'array' } as const;
    const expected = await run(sql, own);
    const { value, error, trace } = await run(sql, { ...options, ...own });
    outcomes.add(error?.code ?? (usedFallback() ? 'fallback' : 'steps'));
    traces.push(trace);
    expect(await vault.explain(sql, { ...options, ...own })).toMatchObject(totals(trace));
    if (expected.error) expect(error?.code).toMatch(/BAD_INPUT|BOUND_EXCEEDED/);
    else if (error) expect(error.code, error.stack).toBe('BOUND_EXCEEDED');
    else expect(sorted(value!), sql).toEqual(sorted(expected.value!));
  }
  expectSameOutline(traces);
  const verdict = compareTraces(traces, { fixed: /^tables\//, falseAlarmRate: 1e-8 });
  expect(verdict.summary).toMatch(/^Indistinguishable/);
  expect([...setup.memory.objects.keys()].filter((name) => name.startsWith('scratch/'))).toEqual(
    [],
  );
  return [...outcomes];
}

const memory = 384 * KiB;
const entries = Object.entries(OUTLINES);
const QUICK = ['a held join, sorted', 'a join through sorts', 'three tables', 'a window'];
const ON_SERVER = ['a held join, sorted', 'a join through sorts', 'a window', 'grouping sets'];
const FULL = process.env.HUSHTABLE_TEST_FULL === '1';

describe.each(entries)('%s', (name, statements) => {
  const seed = entries.findIndex(([other]) => other === name);

  const tags = QUICK.includes(name) ? [] : ['slow'];
  test('has one trace under a bound that some exceed', { tags }, async () => {
    const plan = seed % 2 === 0 ? 'segmented' : 'padded';
    const outcomes = await checkOutline(statements, { plan, maxRows: 250, memory }, seed);
    expect(outcomes).toEqual(expect.arrayContaining(['steps', 'BAD_INPUT']));
  });

  test('has one trace under memory', { tags: ['slow'] }, async () => {
    const outcomes = await checkOutline(statements, { plan: 'memory', maxRows: 250, memory }, seed);
    expect(outcomes).toEqual(expect.arrayContaining(['steps', 'BAD_INPUT']));
  });

  test.runIf(FULL || ON_SERVER.includes(name))(
    'has one trace where the sorts are on the server',
    { tags: ['slow'] },
    async () => {
      const outcomes = await checkOutline(
        statements,
        { plan: 'padded', maxRows: 'all', memory },
        seed + 1,
      );
      expect(outcomes).toEqual(expect.arrayContaining(['steps', 'BAD_INPUT']));
    },
  );

  test.runIf(FULL).each([
    { plan: 'classic', maxRows: 250 },
    { plan: 'segmented', maxRows: 'all' },
    { plan: 'padded', maxRows: 6000 },
  ] as const)(
    'has one trace under $plan with a bound of $maxRows',
    async (options) => {
      expect(await checkOutline(statements, { ...options, memory }, seed + 2)).toContain('steps');
    },
    600_000,
  );
});

describe('keys that repeat on both sides', { tags: ['slow'] }, () => {
  const options = { plan: 'padded', maxRows: 4000, memory, rowMode: 'array' } as const;
  // The 1,700 rows of one key are too many to hold, and all pairs are made by the first two rows.
  const [FEW, ALL] = ['(SELECT * FROM big WHERE id < 2)', '(SELECT *, id * 0 AS zero FROM mid)'];
  test.each([
    `SELECT a.id, b.id FROM ${FEW} a JOIN ${ALL} b ON a.id * 0 = b.zero AND b.v > 3`,
    `SELECT a.id, b.id FROM ${FEW} a FULL JOIN ${ALL} b ON a.id * 0 = b.zero AND b.v < a.v`,
    `SELECT a.id, (SELECT b.s FROM ${ALL} b WHERE b.id > 1698 - a.id AND b.v + a.id <> 8 AND b.id % 2 = 1) FROM ${FEW} a`,
    `SELECT id, 5 > ALL (SELECT v FROM ${ALL} b WHERE b.v < a.v OR b.id = 0) FROM ${FEW} a`,
    `SELECT a.id, b.id FROM big a JOIN tiny b ON a.id < 130 ORDER BY 2, 1`,
  ])('are paired by the steps themselves: %s', async (sql) => {
    const expected = await rowsOf(setup.vault, sql, { rowMode: 'array' });
    const usedFallback = watchFallback();
    expect(sorted(await rowsOf(setup.vault, sql, options))).toEqual(sorted(expected));
    expect(usedFallback()).toBe(false);
  });
});

test.each([
  ['a join through sorts', { plan: 'segmented', maxRows: 1500 }],
  ['a held join, sorted', { plan: 'padded', maxRows: 2500 }],
  ['grouping sets', { plan: 'segmented', maxRows: 400 }],
  ['set operations', { plan: 'padded', maxRows: 'all' }],
] as const)('explain counts the round trips of %s', async (name, given) => {
  const store = countRoundTrips(setup.memory);
  const vault = await Vault.open({ ...setup.settings, store });
  const options = { ...given, memory: 384 * KiB, params: [9, 9, NEVER] };
  const { roundTrips } = await vault.explain(OUTLINES[name][0], options);
  store.roundTrips = 0;
  await rowsOf(vault, OUTLINES[name][0], options);
  expect(store.roundTrips).toBe(roundTrips);
});

test('explain shows the steps as a tree, and says what the outline reveals', async () => {
  const sql =
    'SELECT b.s, count(*) FROM big a JOIN mid b USING (id) JOIN tiny c ON c.id = a.v GROUP BY 1';
  const inMemory = await setup.vault.explain(sql, { memory: 8 * MiB });
  expect(stepLines(inMemory.steps).slice(0, 2)).toEqual([
    'group',
    '  join, holding the first input',
  ]);
  expect(inMemory.serverLearns.join()).toMatch(/order of the scans \((tiny, mid|mid, tiny), big\)/);
  const remote = await setup.vault.explain(sql, { maxRows: 'all', plan: 'padded', memory });
  const lines = stepLines(remote.steps).join('\n');
  expect(lines).toMatch(/ join through one sort\n +sort [\d,]+ slots/);
  expect(lines).toMatch(/ hold\n +scan tiny/);
  expect(remote.serverLearns.join()).toMatch(/The tree of steps/);
});
