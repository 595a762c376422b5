import { describe, expect, test } from 'vitest';
import { inputsOf, type Relation } from '../../src/sql/relation.js';
import type { CompiledSelect } from '../../src/sql/index.js';
import { compile, table } from './operators.js';

const tables = [table('t', { a: 'integer', b: 'integer' })];

/** Each node that a plan may give a step, with the lengths of its lists. */
function shapeOf(node: Relation): unknown {
  if (node.kind === 'filter' || node.kind === 'project') return shapeOf(node.input);
  const lengths = Object.values(node)
    .filter(Array.isArray)
    .map(({ length }) => length);
  return [node.kind, lengths, inputsOf(node).map(shapeOf)];
}

async function shape(sql: string, params: unknown[] = []) {
  return JSON.stringify(shapeOf(((await compile(tables, sql, params)) as CompiledSelect).relation));
}

describe('the tree does not show whether two constants are equal', () => {
  test.each([
    'SELECT rank() OVER (ORDER BY a + $1), rank() OVER (ORDER BY a + $2) FROM t',
    'SELECT sum(a * $1), sum(a * $2) FROM t',
    'SELECT count(*) FROM t GROUP BY a + $1, a + $2',
    'SELECT count(*) FROM t GROUP BY DISTINCT ROLLUP (a + $1), ROLLUP (a + $2)',
    'SELECT (SELECT max(a) + $1 FROM t) FROM t GROUP BY (SELECT max(a) + $2 FROM t)',
    'SELECT (SELECT max(u.a) FROM t u WHERE u.b = t.a + $1) FROM t GROUP BY a, a + $2',
    'SELECT (SELECT max(a) + $1 FROM t) FROM t ORDER BY (SELECT max(a) + $2 FROM t)',
    'SELECT (SELECT max(a) FROM t) IN ($1::int, $2::int)',
    'SELECT a FROM t ORDER BY a OFFSET $1 FETCH FIRST ($2) ROWS WITH TIES',
  ])('%s', async (sql) => {
    const expected = await shape(sql, [1, 1]);
    for (const other of [2, 0, '1', 2.5, null]) expect(await shape(sql, [1, other])).toBe(expected);
  });

  test('nor what an array holds', async () => {
    const sql = `SELECT count(*) FROM t WHERE (SELECT max(a) FROM t) < ALL($1)
      GROUP BY a > ANY($1), a > ANY($2)`;
    const expected = await shape(sql, [[1], [1]]);
    for (const other of [[], [2, 3, null], null])
      expect(await shape(sql, [other, [1]])).toBe(expected);
  });
});

describe('calls share a sort', () => {
  const windowsIn = async (sql: string) => (await shape(sql)).match(/window/g)?.length;

  test('if their windows are alike and hold no constant', async () => {
    expect(
      await windowsIn('SELECT rank() OVER (ORDER BY a), lag(b, 2) OVER (ORDER BY t.a) FROM t'),
    ).toBe(1);
    expect(
      await windowsIn('SELECT rank() OVER (ORDER BY a), rank() OVER (ORDER BY a DESC) FROM t'),
    ).toBe(2);
  });

  test('or if they name one window', async () => {
    const sql =
      'SELECT rank() OVER w, sum(b) OVER (w ROWS 1 PRECEDING) FROM t WINDOW w AS (ORDER BY a % 2)';
    expect(await windowsIn(sql)).toBe(1);
  });
});

describe('a tree that would be too deep to rewrite is refused', () => {
  const list = (count: number, item: (n: number) => string) =>
    Array.from({ length: count }, (_, n) => item(n)).join();
  const step = (n: number) =>
    `w${n + 1} AS (SELECT a FROM w${n} WHERE a > 0 GROUP BY a ORDER BY a)`;

  test.each([
    [`SELECT 1 FROM ${list(202, (n) => `t t${n}`)}`, 'more than 200 joins'],
    [
      `SELECT ${list(101, (n) => `rank() OVER (ORDER BY a + ${n})`)} FROM t`,
      'more than 100 windows',
    ],
    [`WITH w0 AS (TABLE t), ${list(130, step)} TABLE w130`, 'more than 500 steps'],
    [`SELECT 1 FROM t GROUP BY ROLLUP (${list(2000, () => 'a')})`, 'more than 1,000,000 keys'],
  ])('%#', (sql, message) => expect(compile(tables, sql)).rejects.toThrow(message));
});
