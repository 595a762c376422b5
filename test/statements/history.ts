/** Makes up a history of schema changes, writes and transactions, with PostgreSQL's outcome of each. */
import type { QueryOptions } from '../../src/index.js';
import { askPostgres, type Answer } from '../sql/postgres.js';
import { seeded } from '../support/random.js';
import { postgresContents, type Contents } from './beside-postgres.js';

export interface Statement {
  sql: string;
  options: QueryOptions;
  /** The answer, or the `code` of the error. */
  expected: Answer | 'BAD_INPUT' | 'BOUND_EXCEEDED';
}

/** One statement, or a whole transaction. */
export interface Step {
  statements: Statement[];
  /** The tables afterwards, and those of them that have an index on `id`. */
  contents: Contents;
  indexed: string[];
}

/** The model's tables. Each begins with an integer `id` that is never NULL. */
export const MODEL_TABLES = /^[abc]$/;
const NAMES = ['a', 'b', 'c'];

interface Table {
  name: string;
  /** Columns `n…` hold numbers or their text, and `s…` words. */
  others: string[];
  isIndexed: boolean;
  hasOtherKeys: boolean;
}

async function tablesNow(): Promise<Table[]> {
  const { rows } = await askPostgres(`
    SELECT relname::text,
      (SELECT coalesce(string_agg(attname::text, ',' ORDER BY attnum), '') FROM pg_attribute
        WHERE attrelid = t.oid AND attnum > 1 AND NOT attisdropped),
      EXISTS (SELECT FROM pg_index WHERE indrelid = t.oid AND indexrelid::regclass::text LIKE 'ix%'),
      EXISTS (SELECT FROM pg_index WHERE indrelid = t.oid AND indkey::text <> '1')
    FROM pg_class t WHERE relname IN ('a', 'b', 'c') ORDER BY 1`);
  return rows.map(([name, others, isIndexed, hasOtherKeys]) => ({
    name: String(name),
    others: String(others).split(',').filter(Boolean),
    isIndexed: isIndexed === true,
    hasOtherKeys: hasOtherKeys === true,
  }));
}

/**
 * PostgreSQL checks a key row by row, and picks any partner in UPDATE … FROM. So that one outcome
 * alone is right, keys are only ever set to constants, and FROM has one row for each `id`.
 */
function writer(seed: number, lengths: number[]) {
  const { below, pick } = seeded(seed);
  let serial = 0;
  /** Those of the table that the next statement is about. */
  let storedIds: number[] = [];
  const id = () => below(60);
  const likelyId = () => (storedIds.length > 0 && below(4) > 0 ? pick(storedIds) : id());
  const word = () =>
    below(20) === 0 ? `repeat('${pick(['é', 'w'])}', ${pick(lengths)})` : `'w${below(400)}'`;
  const value = (column: string) =>
    below(12) === 0 ? pick(['NULL', 'DEFAULT']) : column[0] === 's' ? word() : String(below(1000));
  const row = (table: Table) => `(${[id(), ...table.others.map(value)]})`;
  const rows = (table: Table) => Array.from({ length: pick([1, 1, 2, 4]) }, () => row(table));
  const columns = (table: Table) => `(${['id', ...table.others]})`;
  const range = () =>
    pick([
      (low: number) => `id = ${low}`,
      (low: number) => `id BETWEEN ${low} AND ${low + below(9)}`,
    ])(likelyId());
  const returning = () => pick(['', '', ' RETURNING *', ' RETURNING id + 1 AS next']);
  const numbers = (table: Table) => table.others.filter((column) => column[0] === 'n');
  const set = (table: Table) => {
    const column = pick(table.others) ?? 'id';
    const isComputed = column[0] === 'n' && below(2) === 0;
    return `${column} = ${isComputed ? `${table.name}.${column}::numeric::bigint + 100 / (${table.name}.id - ${id()})` : value(column)}`;
  };

  type Form = (table: Table, other: Table, free: string) => string | [string, 'by index'];
  const byIndex = (sql: string, isAllowed: boolean): ReturnType<Form> =>
    isAllowed && below(3) > 0 ? [sql, 'by index'] : sql;
  const keysAreIndexed = (table: Table) => table.isIndexed && !table.hasOtherKeys;
  const create: Form = (_, __, free) =>
    `CREATE TABLE ${free} (id bigint ${pick(['PRIMARY KEY', 'PRIMARY KEY', 'NOT NULL'])}, n0 bigint ${pick(['', 'NOT NULL', 'DEFAULT 7'])}, s0 text ${pick(['', '', 'UNIQUE', "DEFAULT 'x'"])})`;
  const forms: [weight: number, Form][] = [
    [
      8,
      (t) =>
        byIndex(
          `INSERT INTO ${t.name} ${columns(t)} VALUES ${rows(t)}${returning()}`,
          keysAreIndexed(t),
        ),
    ],
    [
      6,
      (t) => {
        const updates = numbers(t).map((column) => `UPDATE SET ${column} = excluded.${column}`);
        const action = pick([
          'DO NOTHING',
          '(id) DO NOTHING',
          ...[...updates, ...updates].map((update) => `(id) DO ${update}`),
        ]);
        return byIndex(
          `INSERT INTO ${t.name} ${columns(t)} VALUES ${rows(t)} ON CONFLICT ${action}${returning()}`,
          keysAreIndexed(t),
        );
      },
    ],
    [
      2,
      (t, u) =>
        `INSERT INTO ${t.name} (id) SELECT id + ${id()} FROM ${u.name} WHERE ${range()} ${pick(['', 'ON CONFLICT (id) DO NOTHING'])}`,
    ],
    [
      2,
      (t) => {
        const values = t.others.map((column) =>
          column[0] === 'n' ? 'i' : `i || repeat('-', ${pick([0, lengths[1]])})`,
        );
        return `INSERT INTO ${t.name} ${columns(t)} SELECT ${['i', ...values]} FROM generate_series(0, 59, ${1 + below(3)}) i ${pick(['', 'ON CONFLICT DO NOTHING'])}`;
      },
    ],
    [
      9,
      (t) =>
        byIndex(
          `UPDATE ${t.name} SET ${set(t)} WHERE ${range()}${returning()}`,
          keysAreIndexed(t) && t.others.length > 0,
        ),
    ],
    [
      2,
      (t) =>
        byIndex(`UPDATE ${t.name} SET id = ${id()} WHERE id = ${likelyId()}`, keysAreIndexed(t)),
    ],
    [
      2,
      (t, u) =>
        `UPDATE ${t.name} SET ${set(t)} FROM (SELECT DISTINCT id AS k FROM ${u.name}) u WHERE k = id + ${below(3)} AND k % 3 = 0`,
    ],
    [4, (t) => byIndex(`DELETE FROM ${t.name} WHERE ${range()}${returning()}`, t.isIndexed)],
    [
      1,
      (t, u) =>
        `DELETE FROM ${t.name} t USING ${u.name} u WHERE u.id = t.id + 1 AND t.id % 5 = ${below(5)}`,
    ],
    [1, (t, u) => `DELETE FROM ${t.name} WHERE id = (SELECT max(id) FROM ${u.name})`],
    [4, (t) => byIndex(`SELECT * FROM ${t.name} WHERE ${range()}`, t.isIndexed)],
    [1, (t, u) => `SELECT count(*), sum(t.id) FROM ${t.name} t JOIN ${u.name} u ON t.id < u.id`],
    [2, create],
    [1, (t, _, free) => `CREATE TABLE ${free} AS SELECT * FROM ${t.name} WHERE id % 2 = 0`],
    [
      3,
      (t) =>
        t.isIndexed
          ? `SELECT min(id) FROM ${t.name}`
          : `CREATE ${pick(['', 'UNIQUE'])} INDEX ix${serial++} ON ${t.name} (id)`,
    ],
    [0.5, () => `DROP INDEX IF EXISTS ix${below(serial)}`],
    [
      1.5,
      (t) =>
        `ALTER TABLE ${t.name} ADD ${pick([`n${++serial} bigint DEFAULT 3`, `s${++serial} text`, `s${++serial} text NOT NULL DEFAULT 'some'`])}`,
    ],
    [1, (t) => `ALTER TABLE ${t.name} DROP ${pick(t.others) ?? 'none'}`],
    [
      1,
      (t) => {
        const [column, type] = [
          pick(numbers(t)) ?? 'none',
          pick(['bigint', 'numeric(7, 1)', 'numeric(2)']),
        ];
        return `ALTER TABLE ${t.name} ALTER ${column} TYPE ${type}`;
      },
    ],
    [
      1,
      (t) =>
        `ALTER TABLE ${t.name} ALTER ${pick(t.others) ?? 'none'} ${pick(['SET NOT NULL', 'DROP NOT NULL', 'DROP DEFAULT'])}`,
    ],
    [1, (t) => `ALTER TABLE ${t.name} ADD CONSTRAINT key${serial++} UNIQUE (id)`],
    [
      0.7,
      (t) => {
        const column = pick(t.others) ?? 'none';
        return `ALTER TABLE ${t.name} RENAME ${column} TO ${column[0]}${++serial}`;
      },
    ],
    [0.7, (t, _, free) => `ALTER TABLE ${t.name} RENAME TO ${free}`],
    [0.4, (t) => `TRUNCATE ${t.name}`],
    [0.4, (t) => `DROP TABLE ${t.name}`],
  ];
  const weighted = forms.flatMap(([weight, form]) => Array<Form>(weight * 10).fill(form));

  async function statement(): Promise<Statement> {
    const tables = await tablesNow();
    const free = NAMES.find((name) => tables.every((table) => table.name !== name)) ?? 'a';
    const table = pick(tables);
    if (table)
      storedIds = (await askPostgres(`SELECT id FROM ${table.name} ORDER BY id`)).rows.map(Number);
    const made = (table ? pick(weighted) : create)(table, pick(tables), free);
    const [sql, how] = typeof made === 'string' ? [made] : made;
    await askPostgres('SAVEPOINT before');
    const answer = await askPostgres(sql).catch(() => undefined);
    const isEdit = /^(UPDATE|DELETE)/.test(sql);
    const count = answer?.changed || answer?.rows.length || 0;
    const exceeds = answer && isEdit && count > 1 && below(8) === 0;
    if (!answer || exceeds) await askPostgres('ROLLBACK TO before');
    // A statement that fails on a row may have met any number of them.
    const most = / VALUES /.test(sql)
      ? 4
      : isEdit || sql.startsWith('SELECT')
        ? 200
        : Math.max(count, 64);
    const enough = answer && (isEdit || sql.startsWith('SELECT')) ? count + 1 + below(4) : most;
    const isBounded = how || exceeds || below(3) > 0;
    const options: QueryOptions = {
      plan: how ? 'index' : 'auto',
      maxRows: exceeds ? count - 1 : isBounded ? enough : undefined,
    };
    return { sql, options, expected: exceeds ? 'BOUND_EXCEEDED' : (answer ?? 'BAD_INPUT') };
  }

  return async (): Promise<Statement[]> => {
    const control = (sql: string): Statement => ({
      sql,
      options: {},
      expected: { columns: [], rows: [] },
    });
    await askPostgres('BEGIN');
    const statements = [await statement()];
    let end = 'COMMIT';
    if (below(5) === 0) {
      const isSound = () => statements.every(({ expected }) => typeof expected !== 'string');
      for (let more = 1 + below(3); more > 0 && isSound(); more--)
        statements.push(await statement());
      if (!isSound() || below(5) === 0) end = 'ROLLBACK';
      statements.unshift(control('BEGIN'));
      statements.push(control(end));
    }
    await askPostgres(end);
    return statements;
  };
}

/** Goes on from the tables that PostgreSQL has. The first step changes nothing. */
export async function makeHistory(seed: number, length: number): Promise<Step[]> {
  const next = writer(
    seed,
    process.env.HUSHTABLE_TEST_FULL ? [300, 2000, 9000, 35_000] : [100, 1000],
  );
  const steps: Step[] = [];
  for (let step = 0; step <= length; step++) {
    const statements = step > 0 ? await next() : [];
    const indexed = (await tablesNow()).filter((table) => table.isIndexed).map(({ name }) => name);
    steps.push({ statements, contents: await postgresContents(), indexed });
  }
  return steps;
}
