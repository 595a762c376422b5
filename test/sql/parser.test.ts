import { parse } from 'libpg-query';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.js';
import { parseStatement } from '../../src/sql/index.js';
import { MAX_SQL_NESTING, MAX_STATEMENT_BYTES } from '../../src/sql/limits.js';
import { POSITION_FIELD } from '../../src/sql/parse/nodes.js';
import { readStatement } from '../../src/sql/parse/read-statement.js';
import { SqlSource } from '../../src/sql/parse/source.js';
import { compile, query, table } from './operators.js';

const tables = [table('t', { a: 'integer', s: 'text', ts: 'timestamp' }, [[1, 'x', 0]])];

describe('what is not built is refused by name', () => {
  test.each([
    ['WITH x AS (DELETE FROM t RETURNING a) SELECT 1', 'inside WITH'],
    ['WITH RECURSIVE x (n) AS (SELECT 1) CYCLE n SET c USING p SELECT 1', 'CYCLE'],
    ['SELECT ARRAY(SELECT 1)', 'arrays'],
    ['SELECT count(DISTINCT a) OVER () FROM t', 'DISTINCT in a window function'],
    ['SELECT rank(1) WITHIN GROUP (ORDER BY a) FROM t', 'rank with WITHIN GROUP'],
    ['SELECT generate_series(1, 2), generate_series(1, 3)', 'more than one generate_series'],
    ['SELECT a FROM t ORDER BY a USING >', 'USING'],
    ['SELECT a FROM t FOR UPDATE', 'FOR UPDATE'],
    ['SELECT a INTO u FROM t', 'SELECT INTO'],
    ['SELECT a FROM t TABLESAMPLE system (1)', 'TABLESAMPLE'],
    ['SELECT a FROM ONLY t', 'ONLY'],
    ['SELECT a FROM other.t', 'schemas other than public'],
    ['SELECT other.t.a FROM t', 'schemas other than public'],
    ['SELECT 1 FROM unnest($1)', 'the function "unnest" in FROM'],
    ['SELECT 1 FROM generate_series(1, 2) WITH ORDINALITY', 'WITH ORDINALITY'],
    ['SELECT 1 FROM t x JOIN t y USING (a) AS z', 'an alias for USING'],
    ['SELECT ARRAY[1]', 'arrays'],
    ['SELECT a::int[] FROM t', 'arrays'],
    ['SELECT a = ANY (s) FROM t', 'arrays'],
    ['SELECT (a, s) FROM t', 'row values'],
    ['SELECT s COLLATE "C" FROM t', 'COLLATE'],
    ["SELECT s ~ '(a)\\1' FROM t", 'back-references'],
    ["SELECT s ~ 'a(?!b)' FROM t", 'lookahead'],
    ["SELECT substring(s FROM '(.*?) *$') FROM t", 'mixes *? or +?'],
    ["SELECT substring(s FROM 'a' FOR '#') FROM t", 'the pattern of SIMILAR TO'],
    ["SELECT regexp_matches(s, 'a') FROM t", 'arrays, which regexp_matches gives'],
    ['SELECT random()', 'the function "random"'],
    ['SELECT constructor(1)', 'the function "constructor"'],
    ['SELECT lower(x => s) FROM t', 'named arguments'],
    ['SELECT s::json FROM t', 'the type "json"'],
    ['SELECT ts::timestamp(0) FROM t', 'the type timestamp(0)'],
    ["SELECT ts AT TIME ZONE 'UTC' FROM t", 'AT TIME ZONE'],
    ["SELECT to_char(ts, 'HH24 TZ') FROM t", 'the pattern "TZ"'],
    ["SELECT to_char(a, '9.9EEEE') FROM t", 'the pattern "EEEE"'],
    ["SELECT to_date(s, 'IYYY-IW') FROM t", 'the pattern "IYYY"'],
    ["SELECT B'1'", 'bit strings'],
    ['SELECT 1; SELECT 2', 'more than one statement'],
    ['UPDATE t SET a[1] = 1', 'subscripts'],
    ['DELETE FROM t WHERE CURRENT OF c', 'CURRENT OF'],
  ])('%s', async (sql, feature) => {
    const error = await compile(tables, sql).catch((error) => error);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/^not supported: /);
    expect(error.message).toContain(feature);
  });
});

describe("no field of the parser's output is dropped", () => {
  /** Between them, every kind of node that is read. */
  const statements = [
    `SELECT DISTINCT x.*, *, -a AS b, 1, 1.5, 'x', true, NULL, $1, a::numeric(5, 2), current_date,
       count(*) FILTER (WHERE a IS NULL), sum(DISTINCT a), extract(year FROM d), coalesce(a, 1),
       greatest(a, 1), nullif(a, 1), CASE a WHEN 1 THEN 2 ELSE 3 END, a IS NOT TRUE
     FROM t x LEFT JOIN u ON a IN (1, 2) AND NOT a LIKE 'x' OR a BETWEEN 1 AND 2
     WHERE a IS DISTINCT FROM 1 GROUP BY a HAVING a > 1 ORDER BY a DESC NULLS LAST LIMIT 1 OFFSET 2`,
    'SELECT 1 FROM t JOIN u USING (a)',
    `WITH RECURSIVE r (n) AS NOT MATERIALIZED (VALUES (1) UNION ALL SELECT 2 UNION ALL SELECT 3)
     SELECT DISTINCT ON (a) public.t.*, (SELECT 1), EXISTS (SELECT 1), (a, b) < ALL (SELECT 1, 2),
       a > ANY (ARRAY[1]), GROUPING(a), mode() WITHIN GROUP (ORDER BY a), rank() OVER w,
       sum(a) OVER (w ORDER BY a ROWS BETWEEN 1 PRECEDING AND 2 FOLLOWING), (regexp_match(s, 'a'))[1]
     FROM (public.t NATURAL FULL JOIN generate_series(1, 2) g (n)) j, LATERAL (SELECT 1) x
     GROUP BY DISTINCT ROLLUP (a), () WINDOW w AS (PARTITION BY a ROWS CURRENT ROW)
     ORDER BY a FETCH FIRST 2 ROWS WITH TIES`,
    'INSERT INTO t AS x (a, b) VALUES (1, DEFAULT), (2, 3)',
    'UPDATE t SET a = 1, b = DEFAULT WHERE a',
    'DELETE FROM t WHERE a',
    'WITH w AS (SELECT 1) UPDATE t SET a = 1 FROM w RETURNING a',
    'DELETE FROM t USING u RETURNING *',
    'INSERT INTO t SELECT 1 ON CONFLICT ON CONSTRAINT k DO UPDATE SET a = 2 WHERE b',
  ];
  /** Some of their fields, such as CASCADE and DESC, are taken and change nothing. */
  const definitions = [
    'CREATE TABLE t (a int NOT NULL DEFAULT 1 UNIQUE, b varchar(2) NULL, PRIMARY KEY (a, b))',
    'CREATE TABLE t (a) AS SELECT 1',
    'ALTER TABLE t ADD a int, DROP b, ALTER c TYPE text USING 1, ALTER d SET DEFAULT 1, ADD UNIQUE (a)',
    'ALTER TABLE t RENAME a TO b',
    'CREATE UNIQUE INDEX i ON t (a DESC)',
    'DROP TABLE t',
    'TRUNCATE t',
  ];
  /** The same in every statement that gets this far. */
  const MEANINGLESS = ['relpersistence', 'typemod'];
  /** For these the operator's name only repeats the node's kind. */
  const repeatsKind = (node: Record<string, unknown>) =>
    /BETWEEN|DISTINCT|NULLIF/.test(`${node.kind}`);

  function* objectsIn(value: unknown): Generator<Record<string, unknown>> {
    if (typeof value !== 'object' || value === null) return;
    if (!Array.isArray(value)) yield value as Record<string, unknown>;
    for (const child of Object.values(value)) yield* objectsIn(child);
  }
  /** A node is an object with one capitalised key, around its fields. */
  const isWrapper = (node: object) => /^[A-Z]/.test(Object.keys(node)[0] ?? '');

  function outcome(parsed: object, sql: string) {
    try {
      return JSON.stringify(readStatement(parsed, new SqlSource(sql)));
    } catch (error) {
      return String(error);
    }
  }

  test.each([...statements, ...definitions])(
    'a field that the reader does not know is refused: %#',
    async (sql) => {
      const parsed = await parse(sql);
      expect(outcome(parsed, sql)).toMatch(/^\{/);
      const nodes = [...objectsIn(parsed.stmts)].filter((node) => !isWrapper(node));
      expect(nodes.length).toBeGreaterThan(2);
      for (const node of nodes) {
        node.futureClause = true;
        expect(outcome(parsed, sql), JSON.stringify(node)).toMatch(
          /not supported: (FUTURE|DISTINCT)/,
        );
        delete node.futureClause;
      }
    },
  );

  test.each(statements)('every other field changes the outcome: %#', async (sql) => {
    const parsed = await parse(sql);
    const original = outcome(parsed, sql);
    const names = [...objectsIn(parsed.stmts)].filter(repeatsKind).map((node) => node.name);
    const repeated = new Set(objectsIn(names));
    for (const node of objectsIn(parsed.stmts)) {
      for (const [field, value] of Object.entries(node)) {
        if (POSITION_FIELD.test(field) || MEANINGLESS.includes(field)) continue;
        if (repeated.has(node) || (field === 'name' && repeatsKind(node))) continue;
        node[field] = typeof value === 'string' ? 'OTHER' : undefined;
        expect(outcome(parsed, sql), `${field} in ${JSON.stringify(node)}`).not.toBe(original);
        node[field] = value;
      }
    }
  });
});

describe('limits', () => {
  const nest = (open: string, close: string, n: number) =>
    `SELECT ${open.repeat(n)}a${close.repeat(n)} FROM t`;

  test.each([
    ['(', ')'],
    ['', ' + 1'],
    ['- ', ''],
    ['', '::int'],
    ['abs(', ')'],
    ['CASE WHEN a = 1 AND true THEN ', ' END'],
  ])('%s…%s runs near the limit, and is refused far past it', async (open, close) => {
    expect((await query(tables, nest(open, close, MAX_SQL_NESTING - 4))).rows).toHaveLength(1);
    for (const depth of [MAX_SQL_NESTING + 1, 20_000]) {
      await expect(parseStatement(nest(open, close, depth))).rejects.toThrow(/nests more than 200/);
    }
  });

  test.each([
    nest('NOT ', '', 50_000),
    nest('', ' BETWEEN 1 AND 2 IS NULL', 20_000),
    nest('', ' + t.and', 50_000),
    nest('(', `${' + 1'.repeat(400)})`, 150),
    `SELECT 1, 2${' UNION SELECT 1, 2'.repeat(20_000)}`,
    `SELECT 1 FROM t${' JOIN t ON a AND b'.repeat(20_000)}`,
  ])('a deep chain never reaches the parser: %#', (sql) => {
    expect(() => new SqlSource(sql)).toThrow(/nests more than/);
  });

  test('brackets in text and comments are not nesting', async () => {
    const deep = '('.repeat(500);
    const sql = `SELECT '${deep}', E'\\'${deep}'\n'\\'${deep}', $$${deep}$$ AS "(" /* ${deep} */ -- ${deep}`;
    expect((await query(tables, sql)).rows).toEqual([[deep, `'${deep}'${deep}`, deep]]);
  });

  test('long flat lists run', async () => {
    const numbers = Array.from({ length: 50_000 }, (_, index) => index);
    const few = numbers.slice(0, 3000);
    const sql = `SELECT a IN (${numbers}), ${few.map((n) => `a = ${n}`).join(' OR ')},
      CASE ${few
        .slice(0, 2000)
        .map((n) => `WHEN a = ${n} THEN ${-n}`)
        .join(' ')} END FROM t`;
    expect((await query(tables, sql)).rows).toEqual([[true, true, -1]]);
  });

  test('a statement that repeats its parts past all measure is refused', async () => {
    const sql = nest('(', ' BETWEEN false AND true)', 60).replace('a', 'true');
    await expect(compile(tables, sql)).rejects.toThrow(/more than 20,000 terms/);
  });

  test('so is one whose WITH queries double at each step', async () => {
    const steps = Array.from(
      { length: 40 },
      (_, n) => `w${n + 1} AS (TABLE w${n} UNION ALL TABLE w${n})`,
    );
    await expect(compile(tables, `WITH w0 AS (TABLE t), ${steps} TABLE w40`)).rejects.toThrow(
      /more than 2,000 tables and queries/,
    );
  });

  test.each([
    [`SELECT 1 FROM t GROUP BY CUBE (${Array(13).fill('a')})`, /more than 4,096 grouping sets/],
    [nest('(SELECT ', ')', MAX_SQL_NESTING + 1), /nests more than 200/],
    [
      `WITH w0 AS (TABLE t), ${Array.from({ length: 650 }, (_, n) => `w${n + 1} AS (TABLE w${n})`)} TABLE w650`,
      /nests more than 200/,
    ],
  ])('too large a query is refused: %#', async (sql, message) => {
    await expect(compile(tables, sql)).rejects.toThrow(message);
  });

  test('a select list that is far too long never reaches the parser', () => {
    expect(() => new SqlSource(`SELECT ${Array(300_000).fill('*')} FROM t`)).toThrow(
      /4,096 columns/,
    );
    expect(() => new SqlSource(`SELECT ${Array(4096).fill('f(1, 2)')} FROM t, u`)).not.toThrow();
  });

  test('long chains of UNION and lists of VALUES run', { tags: ['slow'] }, async () => {
    const selects = Array.from({ length: 900 }, (_, n) => `SELECT ${n}`).join(' UNION ALL ');
    const rows = Array.from({ length: 25_000 }, (_, n) => `(${n})`);
    const sql = `SELECT count(*) FROM (${selects}) x (n) JOIN (VALUES ${rows}) y (n) USING (n)`;
    expect((await query(tables, sql)).rows).toEqual([[900]]);
  });

  test('the length counts bytes', async () => {
    const sql = `SELECT '${'é'.repeat(MAX_STATEMENT_BYTES / 2)}'`;
    await expect(parseStatement(sql)).rejects.toThrow('longer than 1 MiB');
  });

  test.each([
    'repeat(s, 2000000)',
    'lpad(s, 9000000000000)',
    'repeat(s, 1000000) || repeat(s, 1000000)',
    'replace(repeat(s, 2000), s, repeat(s, 2000))',
  ])('%s is too long to build', async (expression) => {
    await expect(query(tables, `SELECT ${expression} FROM t`)).rejects.toThrow(/over 1,048,576/);
  });

  test('a pattern that would take a backtracking matcher for ever', async () => {
    const rows = [table('t', { s: 'text' }, [['a'.repeat(5000)]])];
    const pattern = `'${'%a'.repeat(60)}b'`;
    const result = await query(rows, `SELECT s LIKE ${pattern}, s ILIKE ${pattern} FROM t`);
    expect(result.rows).toEqual([[false, false]]);
  });
});
