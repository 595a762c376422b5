import { describe, expect, test } from 'vitest';
import { Budget } from '../../src/operators/budget.js';
import { Collector, TooLarge } from '../../src/operators/memory/collector.js';
import type { CompiledSelect } from '../../src/sql/index.js';
import type { Scan } from '../../src/sql/relation.js';
import { Page } from '../../src/table/codecs/page.js';
import { RowCodec } from '../../src/table/codecs/row-codec.js';
import { typesOf, type Row, type Value } from '../../src/table/schema.js';
import { compareValues } from '../../src/table/types/values.js';
import { compile, pagesOf, pushScans, query, table } from '../sql/operators.js';
import { seeded } from '../support/random.js';

const COUNT = 3000;
const random = seeded(5);
/** Texts share a beginning that is longer than a sort key's prefix, and some are long. */
const rows = Array.from({ length: COUNT }, (_, id): Row => {
  const text = `${'é'.repeat(40)}${random.below(1000)}`.padEnd(id % 100 === 0 ? 5000 : 0, '.');
  return [id, random.below(50), text];
});
const big = table('t', { id: 'integer', k: 'integer', s: 'text' }, rows);
const codec = new RowCodec(typesOf(big.columns));
/** What the planner sets aside for these rows. */
const allowance = (held: Row[]) => held.reduce((sum, row) => sum + codec.rowBytes(row) + 192, 0);
const ids = (list: Value[][]) => list.map(([id]) => id);
const failure = (...args: Parameters<typeof query>) => query(...args).catch((error) => error);

describe('the collector', () => {
  test('holds any plain or ordered select in its source bytes and 192 a row', async () => {
    const bytes = allowance(rows);
    const plain = await query([big], 'SELECT id, repeat(s, 9), s FROM t', { bytes });
    expect(plain.rows).toEqual(rows.map(([id, , s]) => [id, (s as string).repeat(9), s]));
    const ordered = await query([big], 'SELECT id, k FROM t ORDER BY s || s DESC, k', { bytes });
    const expected = rows.toSorted(
      (a, b) => compareValues(`${b[2]}${b[2]}`, `${a[2]}${a[2]}`) || compareValues(a[1], b[1]),
    );
    expect(ids(ordered.rows)).toEqual(ids(expected));
  });

  test.each([
    ['id DESC', (a: Row, b: Row) => compareValues(b[0], a[0])],
    ['k', (a: Row, b: Row) => compareValues(a[1], b[1])],
    ['s, k DESC', (a: Row, b: Row) => compareValues(a[2], b[2]) || compareValues(b[1], a[1])],
  ])('holds only the top rows by %s, with ties in table order', async (order, compare) => {
    const sql = `SELECT * FROM t ORDER BY ${order} LIMIT 20 OFFSET 5`;
    for (const bytes of [2 ** 15, 2 ** 26]) {
      const result = await query([big], sql, { bytes, maxRows: 20 });
      expect(result.rows).toEqual(rows.toSorted(compare).slice(5, 25));
    }
  });

  test('needs room for no more than the top rows', async () => {
    const wide = table(
      't',
      { id: 'integer', s: 'text' },
      rows.slice(0, 200).map(([id]) => [id, 'x'.repeat(9000)]),
    );
    const result = await query([wide], 'SELECT * FROM t ORDER BY id DESC LIMIT 3', {
      bytes: 3 * (9011 + 192),
    });
    expect(ids(result.rows)).toEqual([199, 198, 197]);
  });

  test('holds only the groups, and sorts only the top ones', async () => {
    const few = await query([big], 'SELECT k, count(*) FROM t GROUP BY k', { bytes: 8192 });
    expect(few.rows).toHaveLength(50);
    const sql = 'SELECT id FROM t GROUP BY id ORDER BY id % 1000 DESC, id LIMIT 4';
    expect(ids((await query([big], sql, { bytes: 80 * COUNT })).rows)).toEqual([
      999, 1999, 2999, 998,
    ]);
  });

  test.each([
    ['SELECT * FROM t WHERE id < 1500', { maxRows: 1499 }, 'bound', 1500],
    ['SELECT * FROM t ORDER BY k LIMIT 70', { maxRows: 10 }, 'bound', 70],
    ['SELECT DISTINCT k FROM t', { maxRows: 49 }, 'bound', 50],
    ['SELECT * FROM t ORDER BY k', { bytes: 2 ** 16, maxRows: 10 }, 'bound', COUNT],
    ['SELECT * FROM t', { bytes: 2 ** 16 }, 'memory', COUNT],
    ['SELECT * FROM t ORDER BY k LIMIT 900', { bytes: 2 ** 16 }, 'memory', 900],
    ['SELECT s, rank() OVER (ORDER BY s) FROM t', { bytes: 2 ** 16 }, 'memory', COUNT],
    ['SELECT id FROM t GROUP BY id', { bytes: 2 ** 15 }, 'memory', undefined],
    ['SELECT count(DISTINCT s) FROM t', { bytes: 2 ** 16 }, 'memory', undefined],
    ['SELECT count(*) FROM t a JOIN t b USING (s)', { bytes: 2 ** 16 }, 'memory', undefined],
  ])('counts past its bounds: %s', async (sql, options, exceeds, count) => {
    const error = await failure([big], sql, options);
    expect(error).toBeInstanceOf(TooLarge);
    expect(error).toMatchObject({ exceeds, count });
  });

  test.each([
    'SELECT 1 / (id - 2999) FROM t',
    'SELECT 1 / id FROM t ORDER BY s',
    'SELECT count(*) FROM t a JOIN t b ON a.id = 1 / b.k',
  ])('keeps a row error until the end: %s', async (sql) => {
    const select = (await compile([big], sql)) as CompiledSelect;
    const collector = new Collector(select.relation, new Budget(2 ** 26));
    await pushScans(collector, [big], select.tables);
    await expect(collector.finish()).rejects.toThrow('division by zero');
  });

  test.each([
    ['SELECT 6 / (3 - id) FROM t LIMIT 3', [2, 3, 6]],
    ['SELECT id FROM t WHERE 6 / (3 - id) > 2 LIMIT 2', [1, 2]],
    ['SELECT id FROM t UNION ALL SELECT 1 / id FROM t LIMIT 2', [0, 1]],
    ['SELECT id FROM t WHERE 1 / id > 0 ORDER BY k LIMIT 0', []],
    ['SELECT (SELECT max(1 / id) FROM t) FROM t WHERE k < 0', []],
    ['SELECT * FROM generate_series(5, 9000000000000000000) LIMIT 2', [5, 6]],
    [
      'WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT n FROM c LIMIT 2',
      [1, 2],
    ],
  ])('raises no error of a row that is not needed: %s', async (sql, expected) => {
    expect(ids((await query([big], sql)).rows)).toEqual(expected);
  });

  test.each([
    ['1, 10, 4', [1, 5, 9]],
    ['3, -2, -2', [3, 1, -1]],
    ['2, 1, 5', []],
    ['1, 2, -1', []],
    ['1, NULL, 1', []],
    ['9007199254740991, 9007199254740992, 1', [2 ** 53 - 1, 2n ** 53n]],
    ['9223372036854775806, 9223372036854775807, 5', [2n ** 63n - 2n]],
    ['0.5, 1.6, 0.5', [0.5, 1, 1.5]],
  ])('gives the series of %s', async (bounds, expected) => {
    expect(ids((await query([], `SELECT * FROM generate_series(${bounds})`)).rows)).toEqual(
      expected,
    );
  });

  test('passes over struck rows, and gives the positions of the others', async () => {
    const [{ bytes, types }] = pagesOf(table('t', { n: 'integer' }, [[10], [11], [12], [13]]));
    const page = Object.assign(new Page(bytes, types), {
      liveRows: Uint32Array.of(1, 3),
      firstPosition: 100,
    });
    const fields = [{ id: 0, type: 'integer' as const, column: 0 }];
    const scan: Scan = { kind: 'scan', table: 't', fields, position: { id: 1, type: 'integer' } };
    const collector = new Collector(scan, new Budget(2 ** 20));
    await collector.add(0, page);
    await collector.endScan(0);
    bytes.fill(0);
    expect([...(await collector.finish()).rows]).toEqual([
      [11, 101],
      [13, 103],
    ]);
  });

  test.each([
    'SELECT count(*) FROM t a, t b, t c, t d WHERE a.id + b.id < c.id - d.id',
    'SELECT count(*) FROM generate_series(1, 9000000000000000000)',
    'SELECT count(*) FROM t a WHERE EXISTS (SELECT 1 FROM generate_series(a.id, 9000000000000000000) n WHERE n < 0)',
  ])('can be cancelled in endless work: %s', async (sql) => {
    await expect(query([big], sql, { signal: AbortSignal.timeout(50) })).rejects.toThrow('timeout');
  });

  test.each([
    'SELECT count(*) FROM t WHERE ?',
    'SELECT sum((?)::int) FROM t',
    'SELECT ? FROM t',
    'SELECT DISTINCT ? FROM t',
  ])(
    'can be cancelled between slow rows of one page: %s',
    { tags: ['slow'] },
    async (statement) => {
      // Only a run that went on to the last row would divide by zero.
      const ids = Array.from({ length: 5 }, (_, id) => [4 - id, 'a'.repeat(2000)]);
      const sql = statement.replace('?', `repeat(s, 500 + 0 / id) LIKE '%${'a_'.repeat(2000)}b%'`);
      const slow = table('t', { id: 'integer', s: 'text' }, ids);
      await expect(query([slow], sql, { signal: AbortSignal.timeout(0) })).rejects.toThrow(
        'timeout',
      );
    },
  );

  test('refuses a row of many long texts before it has built them', async () => {
    const sql = `SELECT ${Array(2000).fill('upper(repeat(s, 1000000))').join(', ')} FROM t`;
    const short = table('t', { s: 'text' }, [['a']]);
    await expect(query([short], sql)).rejects.toThrow('the texts computed for one row take more');
  });

  test('computes long texts a few rows at a time', async () => {
    const sql =
      'SELECT sum(length(x) + length(x)) FROM (SELECT repeat(s, 3) AS x FROM t OFFSET 1) u';
    const expected = rows.slice(1).reduce((sum, [, , s]) => sum + 6 * (s as string).length, 0);
    expect((await query([big], sql, { bytes: 2 ** 16 })).rows).toEqual([[expected]]);
  });

  test('holds only the rows that the keys of earlier tables allow', async () => {
    const few = table('few', { id: 'integer' }, [[7], [1500], [9000]]);
    const sql =
      'SELECT id, n FROM few JOIN (SELECT id, max(s) AS s, count(*) AS n FROM t GROUP BY id) g USING (id) WHERE s > $1';
    const result = await query([big, few], sql, { bytes: 2 ** 15, params: [''] });
    expect(result.rows).toEqual([
      [7, 1],
      [1500, 1],
    ]);
  });

  test.each([
    'SELECT k FROM t',
    'SELECT k FROM t WHERE id < 1500 UNION ALL SELECT k + 0 FROM t WHERE id >= 1500',
  ])('never groups only some of the rows of a key that is ruled out: %s', async (source) => {
    const even = table(
      't',
      { id: 'integer', k: 'integer' },
      rows.map((_, id) => [id, id % 50]),
    );
    const most = table(
      'most',
      { k: 'integer' },
      Array.from({ length: 49 }, (_, k) => [k]),
    );
    // A group with fewer than its 60 rows would divide by zero.
    const groups = `SELECT k, 1 / (count(*) / 60) AS one FROM (${source}) s GROUP BY k`;
    const sql = `SELECT sum(one) FROM most JOIN (${groups}) g USING (k)`;
    expect((await query([even, most], sql, { bytes: 2 ** 18 })).rows).toEqual([[49]]);
  });

  test('gives back what each part of a union held', async () => {
    const part = 'SELECT count(a.s) FROM t a JOIN t b ON a.s = b.s AND a.id = b.id';
    const [one, many] = [new Budget(2 ** 22), new Budget(2 ** 22)];
    await query([big], part, { budget: one });
    const result = await query([big], Array(8).fill(part).join(' UNION ALL '), { budget: many });
    expect(ids(result.rows)).toEqual(Array(8).fill(COUNT));
    expect(many.peak).toBeLessThan(1.1 * one.peak);
  });

  test('stops a recursion that never ends', { tags: ['slow'] }, async () => {
    const sql =
      'WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n FROM c) SELECT count(*) FROM c';
    await expect(query([], sql, { bytes: 2 ** 16 })).rejects.toThrow('has not ended after');
  });

  test('joins on keys that repeat more often than a batch holds', async () => {
    const sql = 'SELECT count(*), sum(a.id * b.id) FROM t a JOIN t b ON a.k = b.k';
    const groups = Array.from(
      { length: 50 },
      (_, k) => ids(rows.filter((row) => row[1] === k)) as number[],
    );
    const total = (list: number[]) => list.reduce((a, b) => a + b);
    const expected = [
      total(groups.map((g) => g.length ** 2)),
      total(groups.map((g) => total(g) ** 2)),
    ];
    expect((await query([big], sql)).rows).toEqual([expected]);
  });
});

test('a series may end on the last day of the calendar', async () => {
  const days = `generate_series(timestamp '9999-12-30', timestamp '9999-12-31', interval '1 day')`;
  expect((await query([], `SELECT count(*) FROM ${days}`)).rows).toEqual([[2]]);
});

test('groups with long keys are put in order without room for their keys twice', async () => {
  const keys = Array.from({ length: 2000 }, (_, n) => `${(n * 7919) % 2000}`.padStart(500, '0'));
  const long = table(
    't',
    { s: 'text', n: 'integer' },
    keys.map((key, n) => [key, n]),
  );
  const sql = 'SELECT s, sum(n) FROM t GROUP BY s ORDER BY s';
  const { rows } = await query([long], sql, { bytes: 1.4 * 2000 * 500 });
  expect(rows).toEqual([...long.rows].sort(([a], [b]) => compareValues(a, b)));
});
