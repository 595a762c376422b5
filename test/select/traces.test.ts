import { beforeAll, describe, expect, test } from 'vitest';
import { assertIndistinguishable, compareTraces } from '../../server-mock/index.js';
import { BoundError, InputError, Vault, type QueryOptions } from '../../src/index.js';
import { seeded } from '../support/random.js';
import {
  byId,
  expectSameOutline,
  intercepted,
  KiB,
  people,
  totals,
  tracedVault,
} from '../support/vault.js';

const ROWS = people(12_000);
let setup: Awaited<ReturnType<typeof tracedVault>>;
beforeAll(async () => {
  setup = await tracedVault();
  await setup.vault.import('people', ROWS);
  await setup.vault.import(
    'ages',
    Array.from({ length: 60 }, (_, i) => ({ age: i * 2, band: `b${i % 7}` })),
  );
});

const PLANS = [
  { plan: 'memory', maxRows: 300, memory: 256 * KiB },
  { plan: 'classic', maxRows: 300, memory: 256 * KiB },
  { plan: 'segmented', maxRows: 2000, memory: 256 * KiB },
  { plan: 'segmented', maxRows: 8000, memory: 512 * KiB },
  { plan: 'segmented', maxRows: 8000, memory: 640 * KiB },
  { plan: 'segmented', maxRows: 8000, memory: 1024 * KiB },
  { plan: 'segmented', maxRows: 300, memory: 4096 * KiB },
  { plan: 'padded', maxRows: 8000, memory: 1024 * KiB },
] satisfies QueryOptions[];

test('the options above reach every kind of segmented schedule', async () => {
  const kinds = [];
  for (const options of PLANS.slice(2, -1)) {
    const { parameters } = await setup.vault.explain('SELECT 1 FROM people', options);
    const { segments, backlogPieces } = parameters;
    kinds.push([segments, backlogPieces > 0, backlogPieces > 0.8 * options.maxRows]);
  }
  // The table has 14 pages.
  expect(kinds).toEqual([
    [28, false, false], // Two segments to a page.
    [14, false, false], // Several partitions.
    [9, true, false], // Several partitions and a backlog.
    [10, true, true], // One partition, most of which waits.
    [1, false, false],
  ]);
});

describe.each(PLANS)('$plan with a bound of $maxRows in $memory bytes', (options) => {
  const { maxRows } = options;

  test('whatever matches or goes wrong, the requests are those that explain counts', async () => {
    const { vault, run, observe } = setup;
    const none = await run('SELECT * FROM people WHERE id < 0', options);
    const some = await run(`SELECT id, name FROM people WHERE age = 17 AND NOT id > 5000`, options);
    const exact = await run(`SELECT * FROM people WHERE id >= ${ROWS.length - maxRows}`, options);
    const over = await run(`SELECT * FROM people WHERE id <= ${maxRows}`, options);
    const zero = await run('SELECT id FROM people WHERE 100 / (id - 777) > 50', options);
    const projected = await run('SELECT 1 / (id - 20) FROM people WHERE id < 30', options);
    const limited = await run('SELECT id FROM people LIMIT 3', options);
    const stopped = await observe(async () => {
      for await (const row of await vault.query(
        `SELECT * FROM people WHERE id < ${maxRows}`,
        options,
      ))
        return row;
    });

    expect(none.value).toEqual([]);
    expect(byId(some.value!)).toEqual(
      ROWS.filter((row) => row.age === 17 && row.id <= 5000).map(({ id, name }) => ({ id, name })),
    );
    expect(byId(exact.value!)).toEqual(ROWS.slice(-maxRows));
    expect(over.error).toBeInstanceOf(BoundError);
    expect(over.error).toMatchObject({
      count: maxRows + 1,
      suggestedBound: 2 ** Math.ceil(Math.log2(maxRows)),
    });
    for (const { error } of [zero, projected]) {
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(/division by zero/);
    }
    expect(limited.value).toHaveLength(3);
    expect(stopped.value).toHaveProperty('id');

    const traces = [none, some, exact, over, zero, projected, limited, stopped].map(
      ({ trace }) => trace,
    );
    expectSameOutline(traces);
    assertIndistinguishable(traces, { fixed: /^tables\// });
    expect(await vault.explain('SELECT id FROM people', options)).toMatchObject(totals(none.trace));
    const digests = traces.flat().flatMap(({ digest }) => digest ?? []);
    expect(new Set(digests).size).toBe(digests.length);
    expect([...setup.memory.objects.keys()].filter((name) => name.startsWith('scratch/'))).toEqual(
      [],
    );
  });

  test('the rows are right wherever the matches lie', async () => {
    const step = ROWS.length / maxRows;
    const placements: [string, (id: number) => boolean][] = [
      [`id < ${maxRows}`, (id) => id < maxRows],
      [`id >= 4000 AND id < ${4000 + maxRows}`, (id) => id >= 4000 && id < 4000 + maxRows],
      [`id * 2 % ${2 * step} < 2`, (id) => (id * 2) % (2 * step) < 2],
    ];
    for (const [where, matches] of placements) {
      const { value } = await setup.run(`SELECT * FROM people WHERE ${where}`, options);
      expect(value).toHaveLength(maxRows);
      expect(byId(value!)).toEqual(ROWS.filter(({ id }) => matches(id)));
    }
  });
});

test('closing the vault finishes the schedule of a result that was never read', async () => {
  const options = PLANS[2];
  const other = await Vault.open(setup.settings);
  const { trace } = await setup.observe(async () => {
    const result = await other.query('SELECT * FROM people WHERE id < 2000', options);
    const before = result.stats.requests;
    await other.close();
    expect(result.stats.requests).toBeGreaterThan(before);
    await expect(result.toArray()).rejects.toThrow(/closed/);
  });
  expect(await setup.vault.explain('SELECT 1 FROM people', options)).toMatchObject(totals(trace));
});

test.each(PLANS)('$plan gives no row before the last page has been read', async (options) => {
  let seenRow = false;
  let lateReads = 0;
  const store = intercepted(
    setup.memory,
    (_, name) => (lateReads += Number(seenRow && name.startsWith('tables/'))),
  );
  const vault = await Vault.open({ ...setup.settings, store });
  for await (const row of await vault.query(
    `SELECT * FROM people WHERE id < ${options.maxRows}`,
    options,
  )) {
    seenRow = row !== undefined;
  }
  expect({ seenRow, lateReads }).toEqual({ seenRow: true, lateReads: 0 });
});

test.each(['memory', 'classic', 'segmented', 'padded'] as const)(
  'under %s, joins of any kind and order look alike, even one whose held table repeats a key',
  async (plan) => {
    const options = { plan, maxRows: 200, memory: 512 * KiB };
    const inner = await setup.run(
      'SELECT id, band FROM people p JOIN ages a ON p.age = a.age WHERE id < 99',
      options,
    );
    const left = await setup.run(
      'SELECT a.age FROM ages a LEFT JOIN people p ON p.id = a.age - 100',
      options,
    );
    const repeats = await setup.run(
      'SELECT id FROM people p JOIN ages a ON p.id = a.age % 3',
      options,
    );
    expect(inner.value).toHaveLength(50);
    expect(left.value).toHaveLength(60);
    expect(repeats.value).toHaveLength(60);
    expectSameOutline([inner.trace, left.trace, repeats.trace]);
    const explained = await setup.vault.explain(
      'SELECT 1 FROM people JOIN ages USING (age)',
      options,
    );
    expect(explained).toMatchObject(totals(inner.trace));
  },
);

test(
  'a join that does not fit fails after the usual scans, with advice that works',
  { tags: ['slow'] },
  async () => {
    const sql = 'SELECT max(a.note || b.name) AS n FROM people a JOIN people b ON a.id = b.id';
    const memory = 256 * KiB;
    const { error, trace } = await setup.run(sql, { memory });
    const small = await setup.run(`${sql} WHERE a.id < 5 AND b.id < 5`, { memory });
    expect(small.value).toEqual([{ n: `xxxx${ROWS[4].name}` }]);
    expectSameOutline([trace, small.trace]);
    expect(error.message).toMatch(/maxRows: 'all'/);
    const advised = await setup.run(sql, { memory, maxRows: 'all' });
    expect(advised.value).toEqual((await setup.run(sql)).value);
  },
);

test('under the memory plan, grouping, ordering and overflowing all look like a plain scan', async () => {
  const runs = [];
  for (const sql of [
    'SELECT id FROM people WHERE false',
    'SELECT age, count(*), avg(id) FROM people GROUP BY age HAVING count(*) > 1 ORDER BY 2',
    'SELECT DISTINCT age FROM people',
    'SELECT * FROM people ORDER BY name DESC LIMIT 5',
    'SELECT * FROM people',
  ]) {
    runs.push(await setup.run(sql, { memory: 256 * KiB }));
  }
  expect(runs.map(({ value }) => value?.length)).toEqual([0, 90, 90, 5, undefined]);
  expect(runs[4].error).toMatchObject({ code: 'BOUND_EXCEEDED', count: ROWS.length });
  assertIndistinguishable(
    runs.map(({ trace }) => trace),
    { addresses: 'equal' },
  );
  expect(runs[0].trace.some(({ method }) => method === 'PUT')).toBe(false);
});

test('auto chooses by the bound and the budget, never by the statement', async () => {
  const planOf = async (sql: string, maxRows: number | 'all') =>
    (await setup.vault.explain(sql, { maxRows, memory: 512 * KiB })).plan;
  for (const sql of ['SELECT count(*) FROM people', 'SELECT * FROM people ORDER BY name LIMIT 1']) {
    expect([await planOf(sql, 100), await planOf(sql, 'all')]).toEqual(['memory', 'padded']);
  }
});

test.each(['memory', 'classic', 'segmented', 'index'] as const)(
  'the kit passes %s on a hundred seeded pairs of queries',
  { tags: ['slow'] },
  async (plan) => {
    const { vault, run } = await tracedVault({ memory: 256 * KiB });
    await vault.import('t', people(plan === 'segmented' ? 4000 : 1500));
    if (plan === 'index') await vault.index('t', 'id');
    const random = seeded(9);
    const options = { plan, maxRows: plan === 'segmented' ? 2400 : 6 };
    const sql = () => {
      const low = random.below(1600);
      const more = random.pick([
        'true',
        `age > ${random.below(90)}`,
        `name LIKE '%7%'`,
        '9 / (age % 3) > 0',
      ]);
      return `SELECT ${random.pick(['*', 'name', 'id + age'])} FROM t WHERE id BETWEEN ${low} AND ${low + random.below(9) ** (plan === 'segmented' ? 4 : 1)} AND ${more}`;
    };
    // Several segments and no backlog mean several partitions, so the runs are shuffled.
    if (plan === 'segmented') {
      const { parameters } = await vault.explain('SELECT 1 FROM t', options);
      expect([parameters.segments > 1, parameters.backlogPieces]).toEqual([true, 0]);
    }
    const outcomes = new Set();
    for (let pair = 0; pair < 100; pair++) {
      const runs = [await run(sql(), options), await run(sql(), options)];
      const verdict = compareTraces(
        runs.map(({ trace }) => trace),
        { falseAlarmRate: 1e-8 },
      );
      expect(verdict.summary).toMatch(/^Indistinguishable/);
      for (const { value, error } of runs) outcomes.add(error?.code ?? value!.length > 0);
    }
    expect(outcomes).toEqual(new Set([true, false, 'BOUND_EXCEEDED', 'BAD_INPUT']));
  },
);
