import { describe, expect, test } from 'vitest';
import { KeyTable } from '../../src/operators/columns/key-table.js';
import { Budget, OverBudget } from '../../src/operators/budget.js';
import { ColumnStore } from '../../src/operators/columns/column-store.js';
import { mix } from '../../src/operators/columns/hash.js';
import { comparer } from '../../src/operators/ordering.js';
import { boundsOf } from '../../src/operators/window/bounds.js';
import { FramePart, type MergeStates } from '../../src/operators/window/frame-part.js';
import { advance, newPosition } from '../../src/operators/window/sweep.js';
import { constant, type Frame } from '../../src/sql/typed.js';
import { parseDecimal } from '../../src/table/types/decimal.js';
import { parseInterval } from '../../src/table/types/interval-text.js';
import type { ColumnType, Row, Value } from '../../src/table/schema.js';
import { setKey } from '../../src/table/types/values.js';
import { query, table } from '../sql/operators.js';
import { seeded } from '../support/random.js';
import { queryByPasses } from './passes.js';

const random = seeded(3);

const SAMPLES: [ColumnType, Value[]][] = [
  ['integer', [0, 1, -1, -(2 ** 31), 2 ** 31, 2 ** 53 - 1, 2n ** 53n, 2n ** 53n + 1n]],
  ['integer', [0, 1, 2, 300]],
  ['double', [0, -0, 1, 0.5, NaN, Infinity, -Infinity]],
  ['text', ['', '\0', 'a', 'a\0', 'ab', 'abc', 'é']],
  ['text', ['', 'abcd', 'abcde', 'a common beginning, a', 'a common beginning, b', '😀', '\uffff']],
  ['text', ['a', 'b'].map((last) => 'x'.repeat(200) + last)],
  [
    'decimal',
    ['0', '1', '1.0', '1.50', '1.5', 'NaN', '1e-30', '1.000000000000000000001'].map((text) =>
      parseDecimal(text)!,
    ),
  ],
  ['interval', ['0', '1 mon', '30 days', '-1 hour'].map((text) => parseInterval(text)!)],
];
const rowsOf = (samples: typeof SAMPLES, count: number) =>
  Array.from({ length: count }, (): Row =>
    samples.map(([, values]) => random.pick([...values, null])),
  );

describe('the table of keys', () => {
  /** Numbers the keys in several chunks, each of which stores its columns in a form of its own. */
  function numbered(types: ColumnType[], chunks: Row[][]) {
    const budget = new Budget(2 ** 24);
    const fields = types.map((type, id) => ({ id, type }));
    const keys = new KeyTable(fields, budget);
    return chunks.flatMap((rows) => {
      const store = new ColumnStore(fields, budget);
      for (const row of rows) store.addRow(row);
      const columns = fields.map(({ id }) => store.chunk().column(id));
      return [...keys.add(columns, rows.length).subarray(0, rows.length)];
    });
  }

  test('numbers keys as a Map does', () => {
    for (let round = 0; round < 100; round++) {
      const samples = Array.from({ length: 1 + random.below(3) }, () => random.pick(SAMPLES));
      const chunks = [1, 2, 3, 5, 40, 40].map((count) => rowsOf(samples, count));
      const known = new Map<string, number>();
      const expected = chunks.flat().map((row) => {
        const name = JSON.stringify(row.map((value) => (value === null ? 0 : `${setKey(value)}`)));
        return known.get(name) ?? known.set(name, known.size).size - 1;
      });
      expect(
        numbered(
          samples.map(([type]) => type),
          chunks,
        ),
      ).toEqual(expected);
    }
  });

  test('tells apart keys with one hash', () => {
    const rows = [1, 2, 3].map((first): Row => [first, mix(0, first)]);
    expect(numbered(['integer', 'integer'], [rows, rows.toReversed()])).toEqual([0, 1, 2, 2, 1, 0]);
  });
});

describe('sorting in memory', () => {
  const types = Object.fromEntries(SAMPLES.map(([type], at) => [`c${at}`, type]));
  const rows = rowsOf(SAMPLES, 700).map((row, id) => [...row, id]);
  const t = table('t', { ...types, id: 'integer' }, rows);

  test('is stable, and agrees with a plain sort, whatever the limit and the room', async () => {
    for (let round = 0; round < 40; round++) {
      const keys = Array.from({ length: random.pick([1, 2, 3, 10]) }, () => ({
        at: random.below(SAMPLES.length),
        descending: random.below(2) === 0,
        nullsFirst: random.below(2) === 0,
      }));
      const order = keys.map(({ at, descending, nullsFirst }) => {
        const value = round % 2 ? `c${at}` : `coalesce(c${at}, c${at})`;
        return `${value} ${descending ? 'DESC' : ''} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
      });
      const [limit, bytes] = random.pick([
        [1, 2 ** 13],
        [20, 2 ** 14],
        [200, 2 ** 20],
        [700, 2 ** 20],
      ]);
      const compare = comparer(keys);
      const keyOf = (row: Row) => keys.map(({ at }) => row[at]);
      const expected = rows.toSorted((a, b) => compare(keyOf(a), keyOf(b))).slice(0, limit);
      const result = await query([t], `SELECT id FROM t ORDER BY ${order} LIMIT ${limit}`, {
        bytes,
      });
      expect(result.rows).toEqual(expected.map((row) => row.slice(-1)));
    }
  });

  test('needs no room for computed keys', async () => {
    const sql = `SELECT id FROM t ORDER BY repeat((id % 7)::text, 1000) DESC, id`;
    const expected = rows.map((_, id) => [id]).sort(([a], [b]) => (b % 7) - (a % 7));
    expect((await query([t], sql, { bytes: 2 ** 16 })).rows).toEqual(expected);
  });
});

const COUNT = 4000;
const long = table(
  't',
  { id: 'integer', k: 'integer', x: 'double' },
  Array.from({ length: COUNT }, (_, id) => [id, id % 3, random.below(1000)]),
);

test('DISTINCT ON holds about one row for each key', async () => {
  const sql = 'SELECT DISTINCT ON (k) id FROM t ORDER BY k, id DESC';
  expect((await query([long], sql, { bytes: 2 ** 14 })).rows).toEqual([[3999], [3997], [3998]]);
});

test.each(['s, count(*) FROM t GROUP BY s', 's, rank() OVER (ORDER BY s) FROM t'])(
  'a result is not held a second time: %s',
  async (rest) => {
    const texts = Array.from({ length: 1000 }, (_, id) => [String(id).padEnd(500)]);
    const result = await query([table('t', { s: 'text' }, texts)], `SELECT ${rest}`, {
      bytes: 750_000,
    });
    expect(result.rows.map(([s]) => s).sort()).toEqual(texts.flat().sort());
  },
);

describe('passes over sorted rows', () => {
  test.each([
    'sum(x) OVER (), count(*) OVER (ORDER BY k), cume_dist() OVER (ORDER BY k)',
    'ntile(7) OVER w, lead(x, 3) OVER w, last_value(x) OVER w, nth_value(x, 5) OVER w',
    'max(x) OVER (w ROWS BETWEEN 4 PRECEDING AND 4 FOLLOWING)',
    'nth_value(x, 2) OVER (w ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING)',
    'avg(x) OVER (ORDER BY k GROUPS BETWEEN 1 PRECEDING AND 1 FOLLOWING EXCLUDE TIES)',
    'percentile_cont(0.3) WITHIN GROUP (ORDER BY x), mode() WITHIN GROUP (ORDER BY k), count(DISTINCT id)',
  ])('need little memory when one group is the whole table: %s', async (list) => {
    const order = list.includes('OVER') ? 'ORDER BY id' : '';
    const sql = `SELECT ${list} FROM t WINDOW w AS (${order}) ${order}`;
    const { rows } = await queryByPasses(long, sql, new Budget(2 ** 14));
    expect(rows).toEqual((await query([long], sql)).rows);
  });

  test.each([
    'lag(x, 3000) OVER (ORDER BY id)',
    'sum(x) OVER (ORDER BY id ROWS 3000 PRECEDING)',
    'count(DISTINCT k), count(DISTINCT id)',
  ])('charge what they do hold: %s', async (list) => {
    const run = queryByPasses(long, `SELECT ${list} FROM t`, new Budget(2 ** 14));
    await expect(run).rejects.toBeInstanceOf(OverBudget);
  });

  test.each([
    [1, 'count(DISTINCT k), count(DISTINCT x + #), sum(x)'],
    [1, `string_agg(id::text, '#' ORDER BY x)`],
    [
      2,
      'percentile_cont(#) WITHIN GROUP (ORDER BY x), percentile_disc(1) WITHIN GROUP (ORDER BY x)',
    ],
    [2, 'mode() WITHIN GROUP (ORDER BY x + #), mode() WITHIN GROUP (ORDER BY x + 1)'],
    [
      2,
      'mode() WITHIN GROUP (ORDER BY CASE WHEN # = 1 THEN x END), mode() WITHIN GROUP (ORDER BY x)',
    ],
    [1, 'sum(x) OVER (ORDER BY id ROWS # PRECEDING)'],
    [2, 'sum(x) OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND # FOLLOWING)'],
    [2, 'lag(x, # - 1) OVER (ORDER BY id)'],
  ])('are %i, whatever the constants: %s', async (count, list) => {
    const short = { ...long, rows: long.rows.slice(0, 5) };
    for (const value of ['0', '1']) {
      const { sorts } = await queryByPasses(short, `SELECT ${list.replaceAll('#', value)} FROM t`);
      expect(sorts).toBe(count);
    }
  });
});

test('a sliding frame takes a few merges a row, however wide it is', () => {
  const frame: Frame = {
    unit: 'rows',
    start: { side: 'preceding', offset: constant('integer', 1000) },
    end: { side: 'current' },
    exclude: 'none',
  };
  let merges = 0;
  const merge: MergeStates = (a, b) => (merges++, [Number(a?.[0] ?? 0) + Number(b?.[0] ?? 0)]);
  const part = new FramePart(frame, boundsOf(frame, [], 1), merge, new Budget(2 ** 20));
  const place = newPosition();
  for (let row = 0; row < COUNT; row++) {
    advance(place, row === 0, true);
    expect(part.step(place, [1])).toEqual([Math.min(row, 1000)]);
  }
  expect(merges).toBeLessThanOrEqual(3 * COUNT);
});
