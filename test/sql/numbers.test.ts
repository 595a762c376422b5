/** Exact numbers in a vault: from files, under every plan, and with nothing shown to the server. */
import { beforeAll, describe, expect, test } from 'vitest';
import { InputError, type QueryOptions } from '../../src/index.js';
import { expectSameOutline, KiB, tracedVault } from '../support/vault.js';

const PLANS = ['memory', 'classic', 'segmented', 'padded'] as const;
const DIGITS = { decimals: 'string', rowMode: 'array' } as const;

const fixture = (name: string) => new URL(`../fixtures/numbers/${name}`, import.meta.url);
const csv = (lines: string[]) => new TextEncoder().encode(`${lines.join('\n')}\n`);

type Setup = Awaited<ReturnType<typeof tracedVault>>;
let setup: Setup;

async function digits(sql: string, options: QueryOptions = {}, { vault } = setup) {
  return (await vault.query(sql, { ...options, ...DIGITS })).toArray();
}

beforeAll(async () => {
  setup = await tracedVault();
  const { vault } = setup;
  await vault.import('balances', fixture('money-zero.csv'));
  await vault.import('versions', fixture('versions.csv'));
  await vault.import('amounts', fixture('decimal.parquet'));
  await vault.import(
    'items',
    csv(['id,price,discount', '1,2.50,0.05', '2,19.99,0.07', '3,2.5,0.08']),
  );
  await vault.index('items', 'price');
});

describe.each(PLANS)('under %s', (plan) => {
  test.each([
    ['SELECT 0.07 <= 0.06 + 0.01', [[true]]],
    [
      'SELECT id FROM items WHERE discount BETWEEN 0.06 - 0.01 AND 0.06 + 0.01 ORDER BY id',
      [[1], [2]],
    ],
    ['SELECT account FROM balances GROUP BY account HAVING sum(amount) <> 0', []],
    ['SELECT sum(amount) FILTER (WHERE amount < 1) FROM amounts', [['0.30']]],
    ['SELECT round(1.15 * 1.5, 2), ceil(1.1 * 100), 0.3 % 0.1', [['1.73', '110', '0.0']]],
    ["SELECT round(price), '$' || price FROM items WHERE id = 1", [['3', '$2.50']]],
    ['SELECT floor(price * 100) FROM items WHERE id = 2', [['1999']]],
    [
      'SELECT 12345678901234567.89::text, (9007199254740993::numeric / 1)::bigint',
      [['12345678901234567.89', 9007199254740993n]],
    ],
    ['SELECT version FROM versions ORDER BY app', [['1.1'], ['1.10'], ['1.20']]],
    [
      'SELECT count(DISTINCT price), sum(price), avg(price) FROM items',
      [[2, '24.99', '8.3300000000000000']],
    ],
  ])('%s', async (sql, expected) => {
    expect(await digits(sql, { plan, maxRows: 8 })).toEqual(expected);
  });

  test('an aggregate or an output of over 38 digits is an error, and a step on the way is not', async () => {
    const third = '(price / 3e9)';
    for (const value of [`${third} * ${third} * ${third}`, `sum(${third} * ${third} * ${third})`]) {
      await expect(digits(`SELECT ${value} FROM items`, { plan, maxRows: 8 })).rejects.toThrow(
        'more than 38 significant digits',
      );
    }
    const rounded = `SELECT round(${third} * ${third} * ${third} * 27e27, 3) FROM items WHERE id = 1`;
    expect(await digits(rounded, { plan, maxRows: 8 })).toEqual([['15.625']]);
  });
});

test('100,000 amounts add up to the cent', async () => {
  const own = await tracedVault();
  const cycle = ['0.10', '0.20', '19.99', '4.35', '1234.56'];
  await own.vault.import(
    't',
    csv(['amount', ...Array.from({ length: 100_000 }, (_, i) => cycle[i % 5])]),
  );
  // Peeling so many rows through the ORAM is slow.
  for (const plan of PLANS.filter(
    (plan) => plan !== 'classic' || process.env.HUSHTABLE_TEST_FULL,
  )) {
    const sum = await digits('SELECT sum(amount) FROM t', { plan, maxRows: 'all' }, own);
    expect(sum).toEqual([['25184000.00']]);
  }
});

test('an index finds a decimal by any spelling, and by an integer or a double', async () => {
  const ids = async (where: string) =>
    (
      await digits(`SELECT id FROM items WHERE ${where} ORDER BY id`, { plan: 'index', maxRows: 2 })
    ).flat();
  expect(await ids('price = 2.500')).toEqual([1, 3]);
  expect(await ids('price = 19.98 + 0.01')).toEqual([2]);
  expect(await ids('price = 19.99::float8')).toEqual([2]);
  expect(await ids('price > 2.5::float8')).toEqual([2]);
  expect(await ids('price BETWEEN 2 AND 3')).toEqual([1, 3]);
  const sum = "SELECT sum(price), min('$' || price) FROM items WHERE price <= 2.5";
  expect(await digits(sum, { plan: 'index', maxRows: 2 })).toEqual([['5.00', '$2.5']]);
});

test('the library gives the nearest number unless it is asked for strings', async () => {
  const { vault } = setup;
  const sql = 'SELECT price, price / 3 AS third FROM items WHERE id = 1';
  const result = await vault.query(sql);
  expect(result.columns.map(({ type }) => type)).toEqual(['decimal', 'decimal']);
  expect(await result.toArray()).toEqual([{ price: 2.5, third: 2.5 / 3 }]);
  await vault.query(sql, { save: 'kept', maxRows: 4 });
  expect(await (await vault.page('kept', 1, DIGITS)).toArray()).toEqual([
    ['2.50', '0.83333333333333333333'],
  ]);
  expect((await (await vault.export('items', DIGITS)).toArray())[0]).toEqual([1, '2.50', '0.05']);
});

describe('a number as a parameter', () => {
  test('is the decimal that it prints as', async () => {
    const sql = 'SELECT id, price * $1 FROM items WHERE discount = $2 + $3';
    expect(await digits(sql, { params: [1.1, 0.06, 0.01] })).toEqual([[2, '21.989']]);
  });

  test('has its result rounded to 38 digits, if it is a binary fraction of over 15', async () => {
    const params = [1 / 3, 1e-300];
    const row = 'SELECT price * $1 * $1 * $1, id + $2 FROM items WHERE id = 1';
    const total = 'SELECT sum(price * $1 * $1 * $1), max(id + $2) FROM items WHERE id = 1';
    // 2.5 × 0.3333333333333333³ is 0.09259259259259256481481481481481759259259259259250.
    const expected = [['0.092592592592592564814814814814817592593', `1.${'0'.repeat(37)}`]];
    for (const plan of PLANS) {
      for (const sql of [row, total]) {
        expect(await digits(sql, { params, plan, maxRows: 4 })).toEqual(expected);
      }
    }
  });

  test('can be any double, and a decimal column gives it back', async () => {
    const { vault } = await tracedVault();
    await vault.import('t', csv(['x', '0.5']));
    const params = [0.1 + 0.2, -Number.MAX_VALUE, Number.MIN_VALUE, 2 ** 60, NaN, Infinity];
    await vault.query(`INSERT INTO t VALUES ${params.map((_, i) => `($${i + 1})`)}`, { params });
    const stored = await vault.export('t', { rowMode: 'array' });
    expect(stored.columns[0].type).toBe('decimal');
    expect((await stored.toArray()).flat()).toEqual([0.5, ...params]);
    await expect(vault.query(`INSERT INTO t VALUES (0.${'3'.repeat(39)})`)).rejects.toThrow('38');
  });
});

test('a sketch takes equal decimals for one key and one value', async () => {
  const { vault } = await tracedVault();
  const sketch = { sketch: 4, key: 'k' };
  await vault.import('t', csv(['k,v', '1.50,2.0', '2.5,0.10', '12345678901234567.89,1.0']), sketch);
  const input = csv(['k,v', '1.5,2.00', '2.50,0.11', '12345678901234567.88,1.0']);
  expect(await vault.diff('t', input, { decimals: 'string' })).toEqual([
    { change: 'changed', key: '2.5' },
    { change: 'added', key: '12345678901234567.88' },
    { change: 'removed', key: '12345678901234567.89' },
  ]);
  await expect(vault.query('INSERT INTO t VALUES (1.500, 0)')).rejects.toThrow('the key 1.5');
});

describe('the requests are the same', () => {
  let own: Setup;
  beforeAll(async () => {
    own = await tracedVault({ memory: 512 * KiB });
    const lines = Array.from(
      { length: 2000 },
      (_, id) => `${id},${id % 50},${(id / 100).toFixed(2)}`,
    );
    await own.vault.import('t', csv(['a,b,price', ...lines]));
    for (const column of ['a', 'b']) await own.vault.index('t', column);
  });

  test.each(PLANS)('whatever the digits of a computed value, under %s', async (plan) => {
    const sql = `SELECT sum(price * $1::numeric), max(INTERVAL '1 day' * b) FROM t WHERE a < 60 GROUP BY price * $1::numeric ORDER BY 1`;
    const runs = [];
    for (const factor of ['0', '1.5', '9'.repeat(35), 'NaN', `0.${'3'.repeat(38)}`, '9e999']) {
      runs.push(await own.run(sql, { plan, maxRows: 64, params: [factor] }));
    }
    expect(runs.map(({ value }) => value?.length)).toEqual([1, 60, 60, 1, undefined, 60]);
    expect(runs[4].error).toBeInstanceOf(InputError);
    expectSameOutline(runs.map(({ trace }) => trace));
  });

  /** The ids of the indexes whose objects a run asked for. */
  const indexesIn = ({ trace }: Awaited<ReturnType<Setup['run']>>) =>
    [...new Set(trace.flatMap(({ name }) => /^blobs\/([^/]+)/.exec(name)?.[1] ?? []))].join();
  const lookUp = (where: string, ...params: unknown[]) =>
    own.run(`SELECT a FROM t WHERE ${where}`, { plan: 'index', maxRows: 64, params });

  test('and so is the index, whatever the values in a lookup', async () => {
    const runs = [];
    for (const value of [7, null, 1e300, -1e300, 2.5, NaN, '7', 'seven', true, 2n ** 70n]) {
      runs.push(await lookUp('b = $1', value));
    }
    for (const flag of [true, false, null]) runs.push(await lookUp('b = $1 AND $2', 7, flag));
    for (const divisor of [1, 0]) runs.push(await lookUp('b = 7 / $1', divisor));
    runs.push(await lookUp('b = 7 / 0'), await lookUp('b IN (NULL, $1)', null));
    runs.push(await lookUp('b = $1::float8', 1e300), await lookUp('b = 7 AND 1 = 0'));
    const outcomes = runs.map(({ value, error }) => value?.length ?? error.name);
    const failed = 'InputError';
    expect(outcomes).toEqual([
      40,
      0,
      0,
      0,
      0,
      0,
      40,
      failed,
      failed,
      failed,
      40,
      0,
      0,
      40,
      failed,
      failed,
      0,
      0,
      0,
    ]);
    expect(runs[14].error.message).toBe('division by zero');
    expect(new Set(runs.map(indexesIn)).size).toBe(1);
    expect(indexesIn(runs[0])).not.toBe(indexesIn(await lookUp('a = $1', 7)));
    expectSameOutline(runs.map(({ trace }) => trace));
  });

  test('or in an array', async () => {
    const runs = [];
    for (const array of [[7], [7, null], [], null, ['seven'], 7])
      runs.push(await lookUp('b = ANY($1)', array));
    const outcomes = runs.map(({ value, error }) => value?.length ?? error.name);
    expect(outcomes).toEqual([40, 40, 0, 0, 'InputError', 'InputError']);
    expect(new Set(runs.map(indexesIn)).size).toBe(1);
    expectSameOutline(runs.map(({ trace }) => trace));
  });

  test('and no value makes an index apply', async () => {
    for (const flag of [true, false, null]) {
      for (const where of [
        'b = 7 OR $1',
        '$1',
        'price = 1 AND $1',
        'CASE WHEN $1 THEN b = 7 END',
      ]) {
        expect((await lookUp(where, flag)).error.message).toContain('needs an equality or a range');
      }
    }
  });
});
