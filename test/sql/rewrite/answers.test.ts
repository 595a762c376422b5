/** The cases in which a careless rewrite changes the answer, or adds an error, held to PostgreSQL. */
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { seeded } from '../../support/random.js';
import { query, table } from '../operators.js';
import { askPostgres, difference, loadPostgres, stopPostgres } from '../postgres.js';
import { denseStatement, denseTables } from './dense.js';

const TABLES = [
  table('a', { id: 'integer', k: 'integer', n: 'integer', s: 'text' }, [
    [1, 1, 10, '1'],
    [2, 1, 0, 'x'],
    [3, 2, 5, '3'],
    [4, null, 0, 'y'],
    [5, 9, null, null],
  ]),
  table('b', { id: 'integer', k: 'integer', n: 'integer' }, [
    [1, 1, 2],
    [3, 1, null],
    [5, 2, 5],
    [6, null, 0],
    [7, 7, 0],
    [8, 7, 1],
  ]),
  table('e', { id: 'integer', k: 'integer', n: 'integer' }),
];

const each = (list: string[], make: (item: string) => string | string[]) => list.flatMap(make);
const CORRELATIONS = [
  'b.k = a.k',
  'b.k < a.k',
  'b.k IS NOT DISTINCT FROM a.k',
  'a.n > 0',
  'b.k = a.k AND b.id > a.id',
  'b.k = a.k OR b.id = a.id',
  'b.k + a.id = 3',
];
const SUBQUERIES = [
  'SELECT b.n FROM b WHERE @',
  'SELECT b.n + a.id FROM b WHERE @',
  'SELECT coalesce(b.n, 5) FROM b WHERE @',
  'SELECT DISTINCT b.k FROM b WHERE @',
  'SELECT count(*) FROM b WHERE @',
  'SELECT count(*) + a.id FROM b WHERE @ HAVING count(*) < 2',
  'SELECT coalesce(max(b.n), 5) FROM b WHERE @',
  'SELECT max(b.n + a.n) FROM b WHERE @',
  'SELECT count(b.n) FROM b WHERE @ GROUP BY b.k',
  'SELECT count(*) FROM b WHERE @ GROUP BY ROLLUP (b.k)',
  'SELECT b.n FROM b WHERE @ ORDER BY b.id DESC LIMIT 1',
  'SELECT b.n FROM b WHERE @ ORDER BY b.id OFFSET 1',
  'SELECT DISTINCT ON (b.n > 0) b.id FROM b WHERE @ ORDER BY b.n > 0 DESC, b.id LIMIT 1',
  'SELECT rank() OVER (ORDER BY b.n) FROM b WHERE @',
  'SELECT count(*) FROM (SELECT b.n FROM b WHERE @ ORDER BY b.id LIMIT 1) f',
  'SELECT b.n FROM b LEFT JOIN e ON e.k = b.k WHERE @',
  'SELECT c.n FROM b c LEFT JOIN b ON b.id = c.id AND (@) WHERE b.id IS NULL',
  'SELECT (SELECT count(*) FROM b c WHERE c.k = b.k AND c.id > a.id) FROM b WHERE @',
  'SELECT b.n FROM b WHERE @ UNION SELECT a.n',
];
const USES = [
  'SELECT id, EXISTS (@), n IN (@), n > ALL (@), n <> ANY (@) FROM a',
  'SELECT id FROM a WHERE NOT EXISTS (@)',
  'SELECT id FROM a WHERE n IN (@)',
  'SELECT id, (@) FROM a',
  'SELECT a.id, v FROM a, LATERAL (@) l(v)',
  'SELECT a.id, v FROM a LEFT JOIN LATERAL (@) l(v) ON v > 1',
];

const GUARDED = [
  'SELECT a.id FROM a JOIN b ON b.id = a.id WHERE a.id IN (1, 3) AND a.s::int > 1',
  'SELECT id, CASE WHEN k <> 1 THEN (SELECT n FROM b WHERE b.k = a.k) END FROM a',
  'SELECT id, CASE WHEN id > 9 THEN (SELECT n FROM b) ELSE 0 END FROM a',
  'SELECT id, CASE WHEN n <> 0 THEN (SELECT max(id) FROM b WHERE b.k = 10 / a.n) END FROM a',
  'SELECT id, CASE WHEN n <> 0 THEN 10 / n IN (SELECT k FROM b) END FROM a',
  'SELECT id, CASE WHEN n <> 0 THEN 10 / n < ANY (SELECT k FROM b) END FROM a',
  'SELECT id, CASE WHEN id > 9 THEN (SELECT 1 / count(*) FROM e) END FROM a',
  'SELECT id, CASE WHEN k < 3 THEN (SELECT 6 / count(*) FROM b WHERE b.k = a.k) END FROM a',
  'SELECT id, CASE WHEN n <> 0 THEN (SELECT 10 / a.n UNION SELECT 10 / a.n) END FROM a',
  'SELECT id, (k, (SELECT max(n) FROM b WHERE b.k = a.k)) >= ALL (SELECT k, n FROM b WHERE id = 1) FROM a',
  'SELECT id, coalesce(id, (SELECT n FROM b)) FROM a',
  'SELECT id FROM a WHERE k = 1 OR (SELECT n FROM b WHERE b.k = a.k) = 5',
  'SELECT id FROM a WHERE (SELECT n FROM b WHERE b.k = a.k) = 5 AND k = 2',
  'SELECT id, (SELECT 10 / n FROM b WHERE b.id = a.id) FROM a',
  'SELECT id, (SELECT 10 / sum(n)::int FROM b WHERE b.id = a.id) FROM a',
  'SELECT id FROM a WHERE EXISTS (SELECT 1 / (n - n) FROM b)',
  'SELECT * FROM (SELECT id, 10 / n AS q FROM a WHERE n <> 0) d WHERE q > 1',
];

/** PostgreSQL's planner moves these terms, and meets errors that the written order avoids. */
const GUARDED_AS_WRITTEN: [string, unknown[][]][] = [
  ['SELECT a.id FROM a JOIN b ON b.id = a.id WHERE 10 / a.n > 1', [[3]]],
  ['SELECT a.id FROM a JOIN b ON b.id = a.id WHERE 10 / b.n > 2', [[1]]],
  ['SELECT a.id FROM a JOIN b ON b.id = a.id AND a.s::int = 3', [[3]]],
  ['SELECT a.id FROM a LEFT JOIN b ON a.n <> 0 AND b.k = 10 / a.n WHERE b.id = 5', [[3]]],
  ['SELECT id FROM a WHERE EXISTS (SELECT 1 FROM b WHERE b.k = a.k AND 10 / b.n > 2)', [[1], [2]]],
  [
    'SELECT a.id FROM a LEFT JOIN b c ON a.k = 2 AND c.n = (SELECT n FROM b WHERE b.k = a.k) WHERE c.id = 5',
    [[3]],
  ],
  ['SELECT a.id FROM a, b WHERE a.id = b.id AND 0 <> 0 AND a.n > 1 / 0', []],
];

async function disagreements(statements: string[], tables = TABLES) {
  const found = [];
  for (const sql of statements) {
    const [ours, theirs] = await Promise.all(
      [query(tables, sql), askPostgres(sql)].map((answer) => answer.catch((error: Error) => error)),
    );
    const problem =
      ours instanceof Error || theirs instanceof Error
        ? ![ours, theirs].every((each) => /more than one row/.test(String(each))) &&
          `${ours}; ${theirs}`
        : difference(ours, theirs, false);
    if (problem) found.push(`${sql}: ${problem}`);
  }
  return found;
}

describe('rewritten statements', { tags: ['slow'] }, () => {
  beforeAll(() => loadPostgres(TABLES));
  afterAll(stopPostgres);

  it.each(USES)('agree on every correlated subquery in %s', async (use) => {
    const subqueries = each(SUBQUERIES, (sql) =>
      each(CORRELATIONS, (test) => sql.replace('@', test)),
    );
    expect(await disagreements(each(subqueries, (sql) => use.replaceAll('@', sql)))).toEqual([]);
  });

  it('agree on IN, ANY and ALL over NULLs and over no rows', async () => {
    const sources = [
      'n FROM b',
      'id FROM b',
      'n FROM e',
      'n FROM b WHERE id = 3',
      'n FROM b WHERE n = 5',
    ];
    const tests = each(['=', '<>', '<', '<=', '>', '>='], (operator) => [
      `${operator} ANY`,
      `${operator} ALL`,
    ]);
    const statements = each(sources, (source) =>
      each(tests, (test) => [
        `SELECT id, n ${test} (SELECT ${source}), 5 ${test} (SELECT ${source}) FROM a`,
        `SELECT id FROM a WHERE n ${test} (SELECT ${source})`,
      ]),
    );
    expect(await disagreements(statements)).toEqual([]);
  });

  it('agree on random joins and subqueries over a few values', async () => {
    for (let seed = 1; seed <= 10; seed++) {
      const random = seeded(seed);
      const tables = denseTables(random);
      await loadPostgres(tables);
      const statements = Array.from({ length: 40 }, () => denseStatement(random));
      expect(await disagreements(statements, tables), `seed ${seed}`).toEqual([]);
    }
  });

  it('meet no error in rows that do not reach a subquery', async () => {
    expect(await disagreements(GUARDED)).toEqual([]);
  });
});

it.each(['(SELECT count(*) FROM b WHERE b.k = a.k)', '(SELECT n FROM b WHERE b.id = a.id)'])(
  'keeps the order of a query whose select list has %s',
  async (subquery) => {
    const { rows } = await query(TABLES, `SELECT id, ${subquery} FROM a ORDER BY id DESC LIMIT 4`);
    expect(rows.map(([id]) => id)).toEqual([5, 4, 3, 2]);
  },
);

it('does not split a group of equal decimals by how they print', async () => {
  const difference = 'SELECT n + 0.5 AS x FROM a EXCEPT SELECT n + 0.50 FROM b';
  const { rows } = await query(TABLES, `SELECT x FROM (${difference}) d WHERE x::text LIKE '%.5'`);
  expect(rows).toEqual([[10.5]]);
});

it.each(GUARDED_AS_WRITTEN)('meets no error in rows that a join drops: %s', async (sql, rows) => {
  expect((await query(TABLES, sql)).rows).toEqual(rows);
});
