/** Statements of one form must look alike, and so must the queries after them, whatever they do. */
import { beforeAll, describe, expect, test } from 'vitest';
import { assertIndistinguishable, recordTrace } from '../../server-mock/index.js';
import {
  BoundError,
  ConstraintError,
  InputError,
  Vault,
  type QueryOptions,
} from '../../src/index.js';
import { copyOf, expectSameOutline, KiB, people, rowsOf, tracedVault } from '../support/vault.js';

type Setup = Awaited<ReturnType<typeof tracedVault>>;
type Work = string | ((vault: Vault) => Promise<{ rowCount?: number } | void>);
/** A statement, and the rows that it writes or the kind of its error. */
type Case = [Work, number | typeof InputError | typeof BoundError | typeof ConstraintError];

async function prepared(rows: number, memory: number | undefined, isIndexed: boolean) {
  const setup = await tracedVault({ memory });
  await setup.vault.import('t', people(rows));
  await setup.vault.import('u', people(40, 20));
  await setup.vault.query('ALTER TABLE t ADD PRIMARY KEY (id), ALTER age SET NOT NULL');
  if (isIndexed) await setup.vault.query('CREATE INDEX ON t (id)');
  // So that every case meets a change that is still pending.
  await setup.vault.query('UPDATE t SET age = 1 WHERE id = 99', { maxRows: 1 });
  return setup;
}

async function expectAlike(setup: Setup, options: QueryOptions, cases: Case[], later = 't') {
  const isIndexed = (await setup.vault.describe('t')).indexes.length > 0 && later === 't';
  const runs = [];
  for (const [work] of cases) {
    const store = recordTrace(copyOf(setup.memory));
    const vault = await Vault.open({ ...setup.settings, store });
    const outcome = await (
      typeof work === 'string' ? vault.query(work, options) : work(vault)
    ).then(
      (result) => result?.rowCount ?? 0,
      (error) => error.constructor,
    );
    await rowsOf(vault, `SELECT 1 FROM ${later} WHERE false`, {
      plan: 'segmented',
      maxRows: 'all',
    });
    if (isIndexed)
      await rowsOf(vault, 'SELECT * FROM t WHERE id = 3', { plan: 'index', maxRows: 2 });
    await vault.query(`UPDATE ${later} SET name = '' WHERE false`, { maxRows: 1 });
    runs.push({ outcome, trace: store.trace.splice(0) });
  }
  expect(runs.map(({ outcome }) => outcome)).toEqual(cases.map(([, outcome]) => outcome));
  expectSameOutline(runs.map(({ trace }) => trace));
  // The paths of an ORAM are random, and test/select/index.test.ts holds them to that.
  if (!isIndexed) assertIndistinguishable(runs.map(({ trace }) => trace));
}

/** No row, some, the bound of 4, and more. With no bound, the last is one more success. */
function bySize(sql: (count: number) => string, { maxRows }: QueryOptions): Case[] {
  return [0, 2, 4, 9].map((count) => [sql(count), maxRows === 4 && count > 4 ? BoundError : count]);
}

const offered = (ids: number[], age = '1') =>
  ids.map((id) => `(${id}, 'n', ${age}, 'note')`).join();

function describeWrites(setup: () => Setup, options: QueryOptions) {
  const alike = (cases: Case[], later?: string) => expectAlike(setup(), options, cases, later);

  test('UPDATE and DELETE, with RETURNING or without', () =>
    alike([
      ...bySize((n) => `UPDATE t SET age = age + 1 WHERE id < ${n}`, options),
      ...bySize((n) => `DELETE FROM t WHERE id < ${n} RETURNING *`, options),
      ['UPDATE t SET age = NULL WHERE id < 2', ConstraintError],
      ['UPDATE t SET age = 1 / (id - 1) WHERE id < 3', InputError],
    ]));

  test('an UPDATE of a key', () =>
    alike([
      ...bySize((n) => `UPDATE t SET id = -1 - id WHERE id < ${n}`, options),
      ['UPDATE t SET id = 50 WHERE id < 1', ConstraintError],
      ['UPDATE t SET id = -1 WHERE id < 2', ConstraintError],
    ]));

  test('INSERT', () =>
    alike([
      [`INSERT INTO t VALUES ${offered([-1, -2])} RETURNING id`, 2],
      [`INSERT INTO t VALUES ${offered([-1, 7])}`, ConstraintError],
      [`INSERT INTO t VALUES ${offered([-1, -1])}`, ConstraintError],
      [`INSERT INTO t VALUES ${offered([-1, -2], 'NULL')}`, ConstraintError],
    ]));

  test('an upsert that inserts, updates, skips or fails', () => {
    const upsert = (ids: number[], action: string) =>
      `INSERT INTO t VALUES ${offered(ids)} ON CONFLICT (id) DO ${action}`;
    return alike([
      [upsert([-1, -2], 'UPDATE SET age = 5'), 2],
      [upsert([1, 2], 'UPDATE SET age = 5, note = excluded.note'), 2],
      [upsert([1, -2], 'UPDATE SET age = 5 WHERE t.age < 0'), 1],
      [upsert([1, 2], 'NOTHING'), 0],
      [upsert([1, 2], 'UPDATE SET age = NULL'), ConstraintError],
      [upsert([1, 1], 'UPDATE SET age = 5'), InputError],
    ]);
  });

  if (options.plan === 'index') return;

  test('writes that read another table', () =>
    alike([
      ...bySize(
        (n) => `UPDATE t SET age = u.age FROM u WHERE u.id = t.id AND u.id < ${20 + n}`,
        options,
      ),
      ...bySize((n) => `DELETE FROM t USING u WHERE u.id = t.id AND u.id < ${20 + n}`, options),
      ['DELETE FROM t WHERE id IN (SELECT id FROM u WHERE id < 23)', 3],
      ['UPDATE t SET age = (SELECT age FROM u) WHERE id = 1', InputError],
    ]));

  test('INSERT … SELECT', () =>
    alike([
      ...bySize(
        (n) => `INSERT INTO t SELECT -id, name, age, note FROM u WHERE id < ${20 + n}`,
        options,
      ),
      ['INSERT INTO t SELECT id, NULL, 1 FROM u WHERE id < 22', ConstraintError],
      ['INSERT INTO t SELECT -id, name, 1 / (id - 21) FROM u WHERE id < 22', InputError],
    ]));

  test('INSERT … SELECT … ON CONFLICT', () =>
    alike(
      [1, -1].flatMap((sign) =>
        bySize(
          (n) =>
            `INSERT INTO t SELECT ${sign} * id, name, age FROM u WHERE id < ${20 + n} ON CONFLICT (id) DO UPDATE SET age = 0`,
          options,
        ),
      ),
    ));

  test('CREATE TABLE AS', () =>
    alike(
      bySize((n) => `CREATE TABLE v AS SELECT * FROM u WHERE id < ${20 + n}`, options).slice(0, 3),
      'v',
    ));
}

function describeVault(
  rows: number,
  memory: number | undefined,
  isIndexed: boolean,
  options: QueryOptions[],
) {
  let setup: Setup;
  beforeAll(async () => void (setup = await prepared(rows, memory, isIndexed)));
  describe.each(options)('with %o', (each) => describeWrites(() => setup, each));
  if (isIndexed) return;

  test('a new rule that holds, and one that does not', () =>
    expectAlike(setup, {}, [
      ['ALTER TABLE t ADD UNIQUE (id, age)', 0],
      ['ALTER TABLE t ADD UNIQUE (age)', ConstraintError],
      ['CREATE UNIQUE INDEX ON t (id, note)', 0],
      ['CREATE UNIQUE INDEX ON t (age, note)', rows > 360 ? ConstraintError : 0],
    ]));

  test('a conversion that works, and one that does not', () =>
    expectAlike(setup, {}, [
      ['ALTER TABLE t ALTER age TYPE int USING age + 1', 0],
      ['ALTER TABLE t ALTER age TYPE int USING age + 1 / (id - 70)', InputError],
      ['ALTER TABLE t ALTER age TYPE int USING nullif(age, 31)', ConstraintError],
    ]));

  test('an import that keeps the key, and one that does not', () => {
    const append = (last: number) => async (vault: Vault) => {
      const more = people(rows, 10 * rows).map((row, i) =>
        i === rows - 1 ? { ...row, id: last } : row,
      );
      await vault.import('t', more, { append: true });
    };
    return expectAlike(setup, {}, [
      [append(11 * rows), 0],
      [append(5), ConstraintError],
      [append(10 * rows), ConstraintError],
    ]);
  });

  test('transactions of the same statements', () => {
    const move = (from: number, to: number) => (vault: Vault) =>
      vault.transaction(async (tx) => {
        await tx.query('DELETE FROM t WHERE id = $1', { params: [from], maxRows: 1 });
        await tx.query(`INSERT INTO t VALUES ($1, 'n', 1, '') ON CONFLICT DO NOTHING`, [to]);
      });
    return expectAlike(setup, {}, [
      [move(1, 1), 0],
      [move(-1, 2), 0],
      [move(2, -1), 0],
    ]);
  });
}

describe('a small table', () => describeVault(200, undefined, false, [{ maxRows: 4 }]));

describe('a table larger than the budget', { tags: ['slow'] }, () =>
  describeVault(4000, 256 * KiB, false, [{}, { maxRows: 4 }]),
);

describe('an indexed table', { tags: ['slow'] }, () =>
  describeVault(1500, undefined, true, [{ maxRows: 4, plan: 'index' }]),
);

test('an upsert that meets a row nearly as large as the budget looks like any other', async () => {
  const setup = await tracedVault({ memory: 1024 * KiB });
  await setup.vault.import(
    't',
    people(5).with(3, { id: 3, name: '', age: 1, note: 'w'.repeat(300_000) }),
  );
  await setup.vault.query('ALTER TABLE t ADD PRIMARY KEY (id)');
  const upsert = (id: number) =>
    `INSERT INTO t VALUES ${offered([id])} ON CONFLICT (id) DO UPDATE SET age = 2`;
  await expectAlike(
    setup,
    {},
    [3, 4, 999].map((id) => [upsert(id), 1]),
  );
});

test('a conversion of an indexed column that works, and one that does not', async () => {
  const setup = await tracedVault();
  await setup.vault.import('t', people(300));
  await setup.vault.query('CREATE INDEX ON t (id)');
  await expectAlike(setup, {}, [
    ['ALTER TABLE t ALTER id TYPE numeric(5, 0)', 0],
    ['ALTER TABLE t ALTER id TYPE numeric(2, 0)', InputError],
  ]);
});

test('an UPDATE to wide rows shows their width only as a success would, and only for a constraint', async () => {
  const setup = await prepared(200, undefined, false);
  const widen = (rest: string) => `UPDATE t SET note = repeat('x', 5000)${rest}`;
  await expectAlike(setup, { maxRows: 2 }, [
    [widen(' WHERE id < 0'), 0],
    [widen(' WHERE id > 3'), BoundError],
    [widen(', age = 1 / (id - 150) WHERE id IN (1, 150)'), InputError],
  ]);
  await expectAlike(setup, { maxRows: 2 }, [
    [widen(' WHERE id = 1'), 1],
    [widen(', age = NULL WHERE id = 1'), ConstraintError],
  ]);
});
