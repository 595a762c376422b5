/** Holds hushtable to PostgreSQL on random tables and statements, under every plan that applies. */
import {
  BoundError,
  generateKey,
  InputError,
  MemoryStore,
  Vault,
  type QueryOptions,
} from '../../../src/index.js';
import { toOutput } from '../../../src/table/types/values.js';
import { seeded } from '../../support/random.js';
import { query, type Table } from '../operators.js';
import { askPostgres, difference, isTooLong, loadPostgres, type Answer } from '../postgres.js';
import { randomCase, type Case } from './statements.js';
import { watchSteps } from './steps.js';
import { randomTables } from './tables.js';

export const REMOTE_PLANS = ['classic', 'segmented', 'padded'] as const;
/** `operators` is the engine alone, over many small pages. `remote` is each remote plan in turn. */
export type Plan = 'operators' | 'memory' | 'remote' | RemotePlan;
type RemotePlan = (typeof REMOTE_PLANS)[number];

/** `classic` takes longest, and differs from the others only in how it selects. */
const ROTA = [...REMOTE_PLANS, 'segmented', 'padded', 'segmented', 'padded'] as const;

/** Too little to hold a table of three pages beside a sort. */
const SMALL_BUDGET = 384 * 1024;
/** A statement with many scans sorts too long in that. It gets this, and is told that no table fits. */
const ROOMY_BUDGET = 8 * 1024 * 1024;
const MOST_SCANS_IN_SMALL_BUDGET = 2;
/** More than the tables have rows, so that a join may multiply them. */
const LARGE_BOUND = 250;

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

/** A table's first DELETE adds a reserve of pages, so the planner takes it for a large one. */
async function loadVault(tables: Table[], large: Table[]) {
  const vault = await Vault.create({
    store: new MemoryStore(),
    key: generateKey(),
    stateDir: false,
  });
  for (const { name, columns, rows } of tables) {
    const objects = rows.map((row) =>
      Object.fromEntries(
        columns.map(({ name, type }, i) => [name, toOutput(row[i], type, 'string')]),
      ),
    );
    const types = Object.fromEntries(columns.map(({ name, type }) => [name, type]));
    await vault.import(name, objects, { types });
  }
  for (const { name } of large) await vault.query(`DELETE FROM ${name} WHERE false`);
  return vault;
}

async function run(
  tables: Table[],
  vault: Vault | undefined,
  { sql, params }: Pick<Case, 'sql' | 'params'>,
  plan: Exclude<Plan, 'remote'>,
  limits: Pick<QueryOptions, 'maxRows' | 'memory'> = {},
): Promise<Answer> {
  if (plan === 'operators') return query(tables, sql, { params, decimals: 'string' });
  const result = await vault!.query(sql, {
    ...limits,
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
  const large = seed % 4 === 0 ? [tables[(seed / 4) % 2]] : tables;
  const vault = usesVault ? await loadVault(tables, large) : undefined;
  const report = ({ sql, params }: Case, plan: string, problem: string | undefined) => {
    if (problem)
      tally.failures.push(`seed ${seed}, ${plan}: ${problem}\n  ${sql} ${JSON.stringify(params)}`);
  };

  async function runRemotely(
    test: Case,
    plan: RemotePlan,
    maxRows: number | 'all',
    rowsExpected: number,
  ): Promise<Answer | Error> {
    const scans = test.sql.match(/[ .]([tu]|w\d+) (r\d+|next)\b/g)?.length ?? 0;
    const isSmall =
      scans <= MOST_SCANS_IN_SMALL_BUDGET && (maxRows === 'all' || test.shape !== 'nested');
    const limits = { maxRows, memory: isSmall ? SMALL_BUDGET : ROOMY_BUDGET };
    const work = () => outcome(run(tables, vault, test, plan, limits));
    const { value, standIn, sorts, bound } = await watchSteps(work, {
      holdsNothing: !isSmall && large.length > 1,
    });
    // A join may give more rows than its tables have, and `all` is then rightly too little.
    const reportsAll = value instanceof BoundError && value.count === rowsExpected;
    if (maxRows === 'all' && reportsAll && rowsExpected > bound) {
      tally.count('runs whose result exceeded `all`');
      return runRemotely(test, plan, LARGE_BOUND, rowsExpected);
    }
    if (sorts > 0)
      tally.count(`runs that sorted through scratch, in a ${isSmall ? 'small' : 'roomy'} budget`);
    if (standIn?.isJustified) tally.count('runs answered in memory, beside or after the steps');
    else if (standIn) report(test, plan, `only the run in memory hid this: ${standIn.cause}`);
    return value;
  }

  async function checkSelect(test: Case, turn: number) {
    const { sql, params } = test;
    const theirs = await outcome(askPostgres(sql, params));
    if (theirs instanceof Error && !test.risky) return report(test, 'PostgreSQL', theirs.message);
    tally.count(
      theirs instanceof Error ? 'row errors' : theirs.rows.length > 0 ? 'with rows' : 'empty',
    );
    const pool = test.superset ? (await askPostgres(test.superset, params)).rows : undefined;
    for (const asked of plans) {
      const plan = asked === 'remote' ? ROTA[turn % ROTA.length] : asked;
      const rowsExpected = theirs instanceof Error ? 0 : theirs.rows.length;
      const ours = await (plan === 'operators' || plan === 'memory'
        ? outcome(run(tables, vault, test, plan))
        : runRemotely(
            test,
            plan,
            turn % 4 === 0 || rowsExpected > 40 ? Math.max(LARGE_BOUND, rowsExpected) : 'all',
            rowsExpected,
          ));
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
