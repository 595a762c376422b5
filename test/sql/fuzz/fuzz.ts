/** Holds hushtable to PostgreSQL on random tables and statements, under every plan that applies. */
import { generateKey, InputError, MemoryStore, Vault } from '../../../src/index.js';
import type { Column } from '../../../src/table/schema.js';
import { toOutput } from '../../../src/table/values.js';
import { seeded } from '../../support/random.js';
import { query, type Table } from '../operators.js';
import { askPostgres, difference, isTooLong, loadPostgres, type Answer } from '../postgres.js';
import { randomCase, type Case } from './statements.js';
import { randomTables, type Random } from './tables.js';

export const REMOTE_PLANS = ['classic', 'segmented', 'padded'] as const;
/** `operators` is the engine alone, over many small pages. `remote` is each remote plan in turn. */
export type Plan = 'operators' | 'memory' | 'remote' | (typeof REMOTE_PLANS)[number];

/** The least budget, and rows that make each table seem too large to hold in it. */
const SMALL_BUDGET = 256 * 1024;
const BALLAST = { rows: 200, text: 'x'.repeat(800) };

/** Each round has its own tables. Its last statements are writes. */
export const ROUND = { statements: 25, writes: 2 };

const FEATURES = Object.entries({
  'with a join': / JOIN /,
  'with a subquery in an expression': /(EXISTS|IN|ANY|ALL) \(+SELECT/,
  'with a window': / OVER /,
  'with a set operation': /\) (UNION|INTERSECT|EXCEPT) /,
  'with grouping sets': /ROLLUP|CUBE|GROUPING SETS/,
  'with recursion': /RECURSIVE/,
});

export class Tally {
  readonly failures: string[] = [];
  readonly counts: Record<string, number> = {};

  count(what: string) {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
  }
}

/** A table keeps the shape that its deleted rows gave it, so the planner must reckon with them. */
async function loadVault(tables: Table[], heavy: Table[], random: Random) {
  const vault = await Vault.create({
    store: new MemoryStore(),
    key: generateKey(),
    stateDir: false,
  });
  for (const table of tables) {
    const { name, columns, rows } = table;
    const objectOf = (value: (column: Column, index: number) => unknown) =>
      Object.fromEntries(columns.map((column, i) => [column.name, value(column, i)]));
    const objects = rows.map((row) => objectOf(({ type }, i) => toOutput(row[i], type, 'string')));
    const text = columns.findIndex(({ type }) => type === 'text');
    for (let left = heavy.includes(table) ? BALLAST.rows : 0; left > 0; left--) {
      const ballast = objectOf((_, i) => (i === 0 ? -1 : i === text ? BALLAST.text : null));
      objects.splice(random.below(objects.length + 1), 0, ballast);
    }
    const types = Object.fromEntries(columns.map(({ name, type }) => [name, type]));
    await vault.import(name, objects, { types });
    if (heavy.includes(table)) await vault.query(`DELETE FROM ${name} WHERE id = -1`);
  }
  return vault;
}

async function run(
  tables: Table[],
  vault: Vault | undefined,
  { sql, params }: Pick<Case, 'sql' | 'params'>,
  plan: Exclude<Plan, 'remote'>,
  rowsExpected = 0,
): Promise<Answer> {
  if (plan === 'operators') return query(tables, sql, { params, decimals: 'string' });
  const remote = {
    maxRows: rowsExpected > 100 ? rowsExpected : ('all' as const),
    memory: SMALL_BUDGET,
  };
  const result = await vault!.query(sql, {
    ...(plan === 'memory' ? {} : remote),
    plan,
    params,
    rowMode: 'array',
    decimals: 'string',
  });
  return { columns: [...result.columns], rows: await result.toArray() };
}

const outcome = <T>(promise: Promise<T>) => promise.catch((error: Error) => error);

export async function fuzzRound(seed: number, plans: readonly Plan[], tally: Tally) {
  const random = seeded(seed);
  const tables = randomTables(random);
  await loadPostgres(tables);
  const usesVault = plans.some((plan) => plan !== 'operators');
  // One round in four has a table that can be held. The statements do not depend on the plans.
  const heavy = seed % 4 === 0 ? [tables[(seed / 4) % 2]] : tables;
  const vault = usesVault ? await loadVault(tables, heavy, seeded(-seed)) : undefined;
  const report = ({ sql, params }: Case, plan: string, problem: string | undefined) => {
    if (problem)
      tally.failures.push(`seed ${seed}, ${plan}: ${problem}\n  ${sql} ${JSON.stringify(params)}`);
  };

  async function checkSelect(test: Case, turn: number) {
    const { sql, params } = test;
    const theirs = await outcome(askPostgres(sql, params));
    if (theirs instanceof Error && !test.risky) return report(test, 'PostgreSQL', theirs.message);
    tally.count(
      theirs instanceof Error ? 'row errors' : theirs.rows.length > 0 ? 'with rows' : 'empty',
    );
    const pool = test.superset ? (await askPostgres(test.superset, params)).rows : undefined;
    for (const asked of plans) {
      const plan = asked === 'remote' ? REMOTE_PLANS[turn % REMOTE_PLANS.length] : asked;
      const rowsExpected = theirs instanceof Error ? 0 : theirs.rows.length;
      const ours = await outcome(run(tables, vault, test, plan, rowsExpected));
      tally.count(`runs under ${plan}`);
      if (theirs instanceof Error) {
        if (!(ours instanceof InputError))
          report(test, plan, `no InputError for: ${theirs.message}`);
      } else if (isTooLong(theirs)) {
        tally.count('runs refused for over 38 digits');
        if (!(
          ours instanceof InputError &&
          /38 significant digits|out of range: over 1000/.test(ours.message)
        ))
          report(test, plan, 'no refusal of a decimal that is too long');
      } else {
        report(
          test,
          plan,
          ours instanceof Error
            ? ours.stack
            : difference(ours, theirs, test.ordered, { pool, eitherForm: test.eitherForm }),
        );
      }
    }
  }

  async function checkWrite(test: Case) {
    const theirs = await outcome(askPostgres(test.sql, test.params));
    if (theirs instanceof Error) return report(test, 'PostgreSQL', theirs.message);
    const ours = await outcome(vault!.query(test.sql, { params: test.params }));
    if (ours instanceof Error) return report(test, 'write', ours.stack);
    if (ours.rowCount !== theirs.changed)
      report(test, 'write', `${ours.rowCount} rows, not ${theirs.changed}`);
    const all = `SELECT * FROM ${test.writes}`;
    report(
      test,
      'write',
      difference(
        await run(tables, vault, { sql: all, params: [] }, 'memory'),
        await askPostgres(all),
        false,
      ),
    );
  }

  for (let left = ROUND.statements; left > 0; left--) {
    const test = randomCase(random, usesVault && left <= ROUND.writes);
    tally.count(test.shape);
    for (const [feature, pattern] of FEATURES) if (pattern.test(test.sql)) tally.count(feature);
    await (test.writes ? checkWrite(test) : checkSelect(test, seed + left));
  }
  await vault?.close();
}
