import { afterAll, describe, expect, test } from 'vitest';
import { ConstraintError, splitStatements } from '../../src/index.js';
import { stopPostgres } from '../sql/postgres.js';
import { exported, KiB, MiB, rowsOf, tracedVault } from '../support/vault.js';
import {
  differenceFrom,
  emptyPostgres,
  expectAgreement,
  postgresContents,
} from './beside-postgres.js';

afterAll(stopPostgres);

/** A statement that ends in `!` is one that PostgreSQL refuses. */
const SCRIPTS = {
  'constraints and defaults': `
    CREATE TABLE t (id bigint PRIMARY KEY, name varchar(5) NOT NULL DEFAULT 'a' || 'b' UNIQUE,
      price numeric(6, 2) DEFAULT (1.005) NULL, code text, day date DEFAULT '2024-02-29', UNIQUE (code, day));
    CREATE TABLE t (a bigint)!;
    CREATE TABLE IF NOT EXISTS t (a bigint);
    CREATE TABLE bad (a bigint, a text)!;
    CREATE TABLE bad (a bigint PRIMARY KEY, b bigint PRIMARY KEY)!;
    CREATE TABLE bad (a bigint DEFAULT 'x')!;
    CREATE TABLE bad (a bigint, b bigint DEFAULT a)!;
    CREATE TABLE bad (a bigint, UNIQUE (b))!;
    INSERT INTO t (id) VALUES (1) RETURNING *;
    INSERT INTO t (id) VALUES (2)!;
    INSERT INTO t VALUES (1, 'c')!;
    INSERT INTO t VALUES (NULL, 'c')!;
    INSERT INTO t VALUES (2, NULL)!;
    INSERT INTO t VALUES (2, 'c'), (2, 'd')!;
    INSERT INTO t VALUES (2, 'toolong')!;
    INSERT INTO t VALUES (2, 'c', 10000)!;
    INSERT INTO t DEFAULT VALUES!;
    INSERT INTO t VALUES (2, 'c      ', 2.499), (3, 'd', DEFAULT), (4, 'e', NULL) RETURNING id + 1 AS next, price;
    UPDATE t SET code = 'x'!;
    UPDATE t SET code = 'x', day = day + id::int;
    UPDATE t SET day = DEFAULT WHERE id > 2!;
    UPDATE t SET (day, price) = (DEFAULT, 7) WHERE id = 3 RETURNING t.*;
    UPDATE t SET id = 1 WHERE id = 2!;
    UPDATE t SET id = id + 10, name = name WHERE id < 3;
    UPDATE t SET name = NULL WHERE id = 3!;
    UPDATE t SET name = NULL WHERE false;
    UPDATE t SET name = repeat(name, 4)!;
    DELETE FROM t WHERE id = 3 RETURNING name;
    INSERT INTO t VALUES (3, 'd');
    CREATE TABLE k (d float8 UNIQUE, n numeric UNIQUE, i interval UNIQUE, z text UNIQUE NULLS NOT DISTINCT);
    INSERT INTO k VALUES (0, 1.5, '1 mon', NULL), ('NaN', NULL, NULL, ''), (NULL, NULL, NULL, 'null');
    INSERT INTO k (d, z) VALUES ('-0', 'a')!;
    INSERT INTO k (d, z) VALUES ('NaN', 'a')!;
    INSERT INTO k (n, z) VALUES (1.50, 'a')!;
    INSERT INTO k (i, z) VALUES ('30 days', 'a')!;
    INSERT INTO k (d) VALUES (1)!;
    INSERT INTO k VALUES ('-0', 2, '2 days', 'a'), (3, 1.500, '3 days', 'b'), (4, 4, '30 days', 'c'), (5, 5, '5 days', NULL), (6, 6, NULL, 'd') ON CONFLICT DO NOTHING RETURNING d;`,

  'char(n), which is stored without its spaces': `
    CREATE TABLE t (id bigint PRIMARY KEY, code char(3) UNIQUE DEFAULT 'd');
    INSERT INTO t VALUES (1, 'a'), (2, (SELECT 'b'));
    INSERT INTO t SELECT 3, 'c ';
    UPDATE t SET code = 'x' WHERE code = 'a' RETURNING code, code || '|' AS joined;
    INSERT INTO t VALUES (3) ON CONFLICT (id) DO UPDATE SET code = excluded.code;
    ALTER TABLE t ADD more char(2) DEFAULT 'm';
    INSERT INTO t VALUES (4, 'x ')!;
    CREATE TABLE u AS SELECT id, code, more, code::text AS plain FROM t;
    SELECT id, code || more || plain AS joined FROM u WHERE code IN ('x', 'b', 'd');
    ALTER TABLE t ALTER code TYPE text;`,

  'ON CONFLICT': `
    CREATE TABLE t (id bigint PRIMARY KEY, email text CONSTRAINT one_email UNIQUE, hits bigint NOT NULL DEFAULT 1);
    INSERT INTO t VALUES (1, 'a'), (2, 'b') ON CONFLICT (id) DO UPDATE SET hits = t.hits + 1 RETURNING *;
    INSERT INTO t VALUES (3, 'c'), (2, 'x') ON CONFLICT (id) DO UPDATE SET hits = t.hits + excluded.hits RETURNING *;
    INSERT INTO t VALUES (4, 'a') ON CONFLICT (id) DO NOTHING!;
    INSERT INTO t VALUES (4, 'a'), (5, 'e'), (5, 'f'), (6, 'e') ON CONFLICT DO NOTHING RETURNING id;
    INSERT INTO t AS old VALUES (9, 'a') ON CONFLICT ON CONSTRAINT one_email DO UPDATE SET id = excluded.id, hits = old.id;
    INSERT INTO t VALUES (2, 'c') ON CONFLICT (id) DO UPDATE SET email = excluded.email!;
    INSERT INTO t VALUES (2, 'z') ON CONFLICT (id) DO UPDATE SET email = 'e'!;
    INSERT INTO t VALUES (2, 'z'), (7, 'b') ON CONFLICT (id) DO UPDATE SET email = excluded.email;
    INSERT INTO t VALUES (2), (2) ON CONFLICT (id) DO UPDATE SET hits = 0!;
    INSERT INTO t VALUES (8), (8) ON CONFLICT (id) DO UPDATE SET hits = 0!;
    INSERT INTO t VALUES (2, NULL, 1), (2, NULL, 50), (3, NULL, 0) ON CONFLICT (id) DO UPDATE SET hits = excluded.hits WHERE excluded.hits > t.hits;
    INSERT INTO t VALUES (2), (2) ON CONFLICT (id) DO UPDATE SET id = 20;
    INSERT INTO t VALUES (3) ON CONFLICT (id) DO UPDATE SET hits = NULL!;
    INSERT INTO t VALUES (3, NULL, NULL) ON CONFLICT DO NOTHING!;
    INSERT INTO t VALUES (3) ON CONFLICT (id) DO UPDATE SET hits = 1 / (t.id - 3)!;
    INSERT INTO t VALUES (3) ON CONFLICT (id) DO UPDATE SET hits = hits + 1!;
    INSERT INTO t VALUES (3) ON CONFLICT (hits) DO NOTHING!;
    INSERT INTO t VALUES (3) ON CONFLICT DO UPDATE SET hits = 2!;
    INSERT INTO t VALUES (3), (5) ON CONFLICT (id) DO UPDATE SET hits = (SELECT sum(hits) FROM t u WHERE u.id > excluded.id), email = DEFAULT;
    INSERT INTO t (id, hits) SELECT id % 4, count(*) FROM t GROUP BY 1 ON CONFLICT (id) DO UPDATE SET hits = -excluded.hits RETURNING id, hits;`,

  'queries in writes': `
    CREATE TABLE orders AS SELECT i::bigint AS id, (i % 4)::bigint AS customer, i * 1.5 AS total, 'n' || i AS note FROM generate_series(1, 12) i;
    CREATE TABLE customers (id bigint PRIMARY KEY, name text, spent numeric DEFAULT 0);
    INSERT INTO customers (id, name) SELECT DISTINCT customer, 'c' FROM orders WHERE customer > 0;
    INSERT INTO customers SELECT customer FROM orders!;
    INSERT INTO customers (id) SELECT 1, 2!;
    INSERT INTO customers (id, name) SELECT 100!;
    INSERT INTO customers (id) SELECT note FROM orders!;
    INSERT INTO customers SELECT '7', NULL, '2.5' RETURNING *;
    INSERT INTO customers VALUES ((SELECT max(id) + 1 FROM customers), DEFAULT, 1), (9, (SELECT note FROM orders WHERE id = 2), DEFAULT);
    WITH big AS (SELECT * FROM orders WHERE total > 16) INSERT INTO customers (WITH b AS (SELECT id FROM big) SELECT id + 20, 'w' FROM b);
    INSERT INTO customers VALUES (40, 'x'), (41, 'y') ORDER BY 1 DESC LIMIT 1 RETURNING id, (SELECT count(*) FROM customers c WHERE c.id < customers.id);
    UPDATE customers SET spent = (SELECT sum(total) FROM orders WHERE customer = customers.id);
    UPDATE customers c SET name = o.note FROM orders o WHERE o.id = c.id + 8 RETURNING c.name, o.total, *;
    UPDATE customers SET spent = -1 FROM orders WHERE customer = customers.id AND total > 10;
    UPDATE customers SET spent = s.n FROM (SELECT customer, count(*) AS n FROM orders GROUP BY 1) s WHERE s.customer = id AND id <> 2;
    UPDATE customers SET id = id + 1000 WHERE id IN (SELECT customer FROM orders) RETURNING id, (SELECT count(*) FROM orders WHERE orders.id > customers.id - 1000);
    UPDATE orders SET total = total - (SELECT avg(total) FROM orders o WHERE o.id < orders.id) WHERE id > 1;
    UPDATE orders SET total = (SELECT id FROM customers)!;
    UPDATE orders SET total = sum(total)!;
    UPDATE orders SET total = rank() OVER ()!;
    UPDATE orders SET total = 0 RETURNING count(*)!;
    UPDATE orders SET total = 1 RETURNING 1 / (id - 12)!;
    UPDATE orders SET note = v.note FROM (VALUES (1, 'one'), (2, 'two')) v (id, note) WHERE v.id = orders.id;
    WITH gone AS (SELECT id - 1000 AS id FROM customers WHERE spent < 0) DELETE FROM orders USING gone WHERE customer = gone.id RETURNING orders.id, gone.id AS gone;
    DELETE FROM orders o WHERE NOT EXISTS (SELECT 1 FROM customers c WHERE c.id = o.customer + 1000) AND id < 10;
    DELETE FROM customers USING orders a JOIN orders b ON a.id < b.id WHERE customers.id = a.id + b.id;
    DELETE FROM orders WHERE id = (SELECT id FROM orders ORDER BY total DESC, id LIMIT 1) RETURNING *;
    CREATE TABLE totals (who, n) AS SELECT customer, count(*), max(note) FROM orders GROUP BY 1;
    CREATE TABLE nothing AS TABLE orders WITH NO DATA;
    CREATE TABLE IF NOT EXISTS nothing AS TABLE orders;
    CREATE TABLE twice AS SELECT id, id FROM orders!;
    CREATE TABLE wrong AS SELECT 1 / (id - id) FROM orders!;
    INSERT INTO nothing SELECT * FROM nothing;
    UPDATE nothing SET id = 1;
    INSERT INTO orders SELECT * FROM orders;`,

  'changes of schema': `
    CREATE TABLE t (id bigint, n text, x float8 DEFAULT 1.5);
    ALTER TABLE t ADD early text NOT NULL;
    ALTER TABLE t DROP early;
    INSERT INTO t VALUES (1, '10'), (2, ' 20 '), (3, NULL);
    ALTER TABLE t ADD COLUMN note text NOT NULL!;
    ALTER TABLE t ADD COLUMN note text NOT NULL DEFAULT 'é, (none)', ADD day date;
    ALTER TABLE t ADD id bigint!;
    ALTER TABLE t ADD IF NOT EXISTS id bigint DEFAULT 4, ALTER note DROP DEFAULT, ALTER day SET DEFAULT date '2020-01-01' + 1;
    INSERT INTO t (id) VALUES (4)!;
    INSERT INTO t (id, note) VALUES (3, 'again');
    ALTER TABLE t ADD PRIMARY KEY (id)!;
    CREATE UNIQUE INDEX ON t (id)!;
    ALTER TABLE t ADD u bigint DEFAULT 1 UNIQUE!;
    DELETE FROM t WHERE note = 'again';
    ALTER TABLE ONLY public.t ADD PRIMARY KEY (id);
    ALTER TABLE t ALTER id DROP NOT NULL!;
    ALTER TABLE t ALTER n TYPE bigint!;
    ALTER TABLE t ALTER note TYPE bigint USING note::bigint!;
    ALTER TABLE t ALTER note TYPE varchar(3)!;
    ALTER TABLE t ALTER id TYPE bigint USING id / 2!;
    ALTER TABLE t ALTER n TYPE bigint USING n::bigint + id, ALTER x TYPE numeric(4, 0), ALTER id TYPE text;
    ALTER TABLE t ALTER n SET NOT NULL!;
    UPDATE t SET n = 0 WHERE n IS NULL;
    ALTER TABLE t ALTER n SET NOT NULL;
    ALTER TABLE t RENAME id TO n!;
    ALTER TABLE t RENAME id TO key;
    ALTER TABLE t RENAME TO u;
    INSERT INTO u (key, n, note) VALUES ('1', 1, '')!;
    INSERT INTO u (key, n, note) VALUES ('4', 1, '') RETURNING *;
    ALTER TABLE u RENAME CONSTRAINT t_pkey TO u_pkey;
    DROP INDEX u_pkey!;
    ALTER TABLE u DROP CONSTRAINT t_pkey!;
    ALTER TABLE u DROP CONSTRAINT IF EXISTS t_pkey, DROP CONSTRAINT u_pkey, DROP COLUMN IF EXISTS none;
    INSERT INTO u (key, n, note) VALUES ('1', 2, '');
    INSERT INTO u (n, note) VALUES (3, '')!;
    CREATE UNIQUE INDEX by_n ON u (n DESC);
    CREATE INDEX by_n ON u (key)!;
    CREATE INDEX IF NOT EXISTS by_n ON u (key);
    CREATE UNIQUE INDEX ON u (key, note);
    INSERT INTO u (key, n, note) VALUES ('9', 2, '') ON CONFLICT (n) DO UPDATE SET x = 8.4;
    INSERT INTO u (key, n, note) VALUES ('1', 7, '')!;
    ALTER TABLE u DROP note;
    INSERT INTO u (key, n) VALUES ('1', 7);
    ALTER INDEX by_n RENAME TO by_number;
    DROP INDEX by_n!;
    DROP INDEX IF EXISTS by_n, by_number;
    INSERT INTO u (key, n) VALUES ('1', 7);
    ALTER TABLE IF EXISTS t ADD a text;
    ALTER TABLE t ADD a text!;
    CREATE TABLE t AS TABLE u;
    ALTER TABLE t RENAME TO u!;
    TRUNCATE t, u;
    INSERT INTO u (key) VALUES ('a')!;
    INSERT INTO u (key, n) VALUES ('a', 1);
    DROP TABLE t, none!;
    DROP TABLE IF EXISTS t, none CASCADE;`,
};

describe.each([{}, { maxRows: 40 }])(
  'with %o, as in PostgreSQL:',
  { tags: ['slow'] },
  (options) => {
    test.each(Object.entries(SCRIPTS))('%s', async (_, script) => {
      await emptyPostgres();
      const { vault } = await tracedVault();
      for (const written of splitStatements(script).statements) {
        const sql = written.replace(/!$/, '');
        expect(await expectAgreement(vault, sql, options), sql).toBe(sql === written);
        expect(await differenceFrom(vault, await postgresContents()), sql).toBeUndefined();
      }
      await vault.verify();
    });
  },
);

test.each([
  ['CREATE TABLE u (a int CHECK (a > 0))', 'CHECK constraints'],
  ['CREATE TABLE u (a int REFERENCES t)', 'FOREIGN KEY'],
  ['CREATE TABLE u (a int, EXCLUDE (a WITH =))', 'EXCLUDE'],
  ['CREATE TABLE u (a serial)', 'SERIAL'],
  ['CREATE TABLE u (a int GENERATED BY DEFAULT AS IDENTITY)', 'IDENTITY'],
  ['CREATE TABLE u (a int UNIQUE DEFERRABLE)', 'DEFERRABLE'],
  ['CREATE TABLE u (a jsonb)', 'the type "jsonb"'],
  ['CREATE TEMP TABLE u (a int)', 'temporary tables'],
  ['CREATE TABLE u (a int) PARTITION BY RANGE (a)', 'partitioned'],
  ['CREATE TABLE u (a int DEFAULT (SELECT 1))', 'a subquery in DEFAULT'],
  ['CREATE MATERIALIZED VIEW u AS SELECT 1', 'CREATE MATERIALIZED VIEW'],
  ['DROP VIEW u', 'DROP VIEW'],
  ['ALTER TABLE t ADD CHECK (a > 0)', 'CHECK constraints'],
  ['ALTER TABLE t ALTER a SET STORAGE PLAIN', 'SET STORAGE'],
  ['ALTER TABLE t ALTER b TYPE int', 'add USING "b"::integer'],
  ['ALTER TABLE t DROP a, DROP b', 'at least one column'],
  ['CREATE INDEX ON t (a, b)', 'several columns'],
  ['CREATE INDEX ON t (lower(b))', 'expressions'],
  ['CREATE INDEX ON t (a) WHERE a > 0', 'partial indexes'],
  ['UPDATE t SET (a, b) = (SELECT 1, 2)', 'use UPDATE … FROM'],
  ['WITH d AS (DELETE FROM t RETURNING a) SELECT * FROM d', 'inside WITH'],
  ['COMMIT AND CHAIN', 'chained'],
  ['EXPLAIN SELECT 1', 'vault.explain()'],
])('%s is refused by name', async (sql, words) => {
  const { vault } = await tracedVault();
  await vault.query('CREATE TABLE t (a int, b text)');
  await expect(vault.query(sql)).rejects.toThrow(words);
});

test('a bounded UPDATE whose new rows outgrow memory rewrites the table', async () => {
  const { vault } = await tracedVault({ memory: MiB });
  await vault.query(`CREATE TABLE t AS SELECT id, '' AS s FROM generate_series(1, 300) id`);
  const update = `UPDATE t SET s = repeat('y', 20000) WHERE id <= 100 RETURNING id`;
  expect(await rowsOf(vault, update, { maxRows: 100 })).toHaveLength(100);
  expect(await rowsOf(vault, 'SELECT sum(length(s)) FROM t')).toEqual([{ sum: 2_000_000 }]);
});

test('a write can read a saved result', async () => {
  const { vault } = await tracedVault();
  await vault.query('CREATE TABLE t AS SELECT id FROM generate_series(1, 4) id');
  await vault.query('SELECT id FROM t WHERE id % 2 = 0', { save: 'even', maxRows: 4 });
  await vault.query('DELETE FROM t WHERE id IN (TABLE even)');
  await vault.query('INSERT INTO t SELECT -id FROM even');
  expect((await exported(vault, 't')).map(({ id }) => id)).toEqual([1, 3, -2, -4]);
  await vault.verify();
});

test('a broken constraint says which, and with what value', async () => {
  const { vault } = await tracedVault();
  await vault.query('CREATE TABLE t (a int, b text, PRIMARY KEY (a, b))');
  await vault.query(`INSERT INTO t VALUES (1, 'x')`);
  const error = await vault.query(`INSERT INTO t VALUES ($1, $2)`, [1, 'x']).catch((e) => e);
  expect(error).toBeInstanceOf(ConstraintError);
  expect(error).toMatchObject({
    exitStatus: 2,
    table: 't',
    constraint: 't_pkey',
    columns: ['a', 'b'],
  });
  expect(error.message).toContain('("a", "b") = (1, "x")');
  expect((await vault.describe('t')).rules?.keys).toMatchObject([
    { name: 't_pkey', primary: true },
  ]);
});

test('an appended file gets defaults and declared sizes, and is held to every constraint', async () => {
  const { vault } = await tracedVault();
  await vault.query(
    `CREATE TABLE t (id int PRIMARY KEY, price numeric(5, 1), tag varchar(4) NOT NULL DEFAULT 'new')`,
  );
  const append = (text: string, alter = false) =>
    vault.import('t', Buffer.from(text), { append: true, format: 'csv', alter });
  await append('id,price\n1,2.25\n2,3\n');
  await expect(append('id,price\n3,1\n1,1\n')).rejects.toThrow('("id") = (1)');
  await expect(append('id,price\n3,1\n3,1\n')).rejects.toThrow('("id") = (3)');
  await expect(append('id,price\n3,1\n,1\n')).rejects.toThrow(
    /row 2 .* "id" of "t" cannot hold NULL/,
  );
  await expect(append('id,price,tag\n3,1,longer\n')).rejects.toThrow(/row 1 .* longer than 4/);
  await expect(append('id,price\n3.5,1\n', true)).rejects.toThrow('ALTER TABLE');
  await append('id,price,more\n3,1,x\n', true);
  expect(await exported(vault, 't')).toEqual([
    { id: 1, price: 2.3, tag: 'new', more: null },
    { id: 2, price: 3, tag: 'new', more: null },
    { id: 3, price: 1, tag: 'new', more: 'x' },
  ]);
  await expect(vault.query('INSERT INTO t VALUES (3)')).rejects.toThrow(ConstraintError);
});

test(
  'keys are checked, and rows copied and converted, in tables larger than the budget',
  { tags: ['slow'] },
  async () => {
    const { vault } = await tracedVault({ memory: 256 * KiB });
    const rows = Array.from({ length: 20_000 }, (_, id) => ({ id, name: `name ${id}` }));
    await vault.import('source', rows);
    await vault.query('CREATE TABLE t (id int PRIMARY KEY, name text UNIQUE)');
    const copy = (id: string) =>
      vault.query(`INSERT INTO t SELECT ${id}, name FROM source`, { maxRows: 'all' });
    for (const id of [3, 777, 12_345])
      await expect(copy(`CASE id WHEN ${id} THEN 19999 ELSE id END`)).rejects.toThrow('t_pkey');
    expect((await copy('id')).rowCount).toBe(20_000);
    for (const id of [1, 5000, 19_998]) {
      await expect(vault.query(`UPDATE t SET name = 'name ${id}' WHERE id = 0`)).rejects.toThrow(
        't_name_key',
      );
      const more = rows.map((row, i) => ({ id: i === 9000 ? id : -1 - i, name: `-${row.name}` }));
      await expect(vault.import('t', more, { append: true })).rejects.toThrow('t_pkey');
    }
    await vault.query('UPDATE t SET id = 19999 - id');
    await vault.query(`ALTER TABLE t ALTER id TYPE text, ADD note text DEFAULT 'some words'`);
    await vault.query(
      'UPDATE t SET note = s.name FROM source s WHERE s.id < 100 AND s.name = t.name',
    );
    expect(await exported(vault, 't')).toEqual(
      rows.map(({ id, name }) => ({
        id: String(19_999 - id),
        name,
        note: id < 100 ? name : 'some words',
      })),
    );
    await vault.verify();
  },
);

test('a write that needs more than its memory or its slots says what to do, and changes nothing', async () => {
  const { vault } = await tracedVault({ memory: MiB });
  await vault.import(
    't',
    Array.from({ length: 30 }, (_, id) => ({ id, text: 'x' })),
  );
  const refusals: [string, RegExp][] = [
    [`UPDATE t SET id = 0 RETURNING repeat(text, 100000)`, /RETURNING do not fit/],
    [`INSERT INTO t SELECT a.* FROM t a, t b`, /900 rows.*maxRows: 1024/],
    [
      `INSERT INTO t VALUES ${Array(2000).fill(`(1, upper(repeat('x', 1000000)))`)}`,
      /text of VALUES/,
    ],
  ];
  for (const [sql, advice] of refusals) await expect(vault.query(sql)).rejects.toThrow(advice);
  expect(await rowsOf(vault, 'SELECT count(DISTINCT id) AS ids, count(*) FROM t')).toEqual([
    { ids: 30, count: 30 },
  ]);
  expect((await vault.query(refusals[1][0], { maxRows: 1024 })).rowCount).toBe(900);
});
