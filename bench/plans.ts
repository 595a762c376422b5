import { FAILURE_TARGET } from '../src/plan/facts.js';
import { scheduleClassic } from '../src/plan/select/classic.js';
import type { RemoteReading } from '../src/plan/planner.js';
import type { PassesStep, SelectStep } from '../src/plan/steps.js';
import type { CompiledSelect } from '../src/sql/compiled.js';
import { compileStatement, parseStatement } from '../src/sql/index.js';
import { openStore } from '../src/store/open.js';
import { formatBytes, formatCount, KiB } from '../src/units.js';
import { openVault } from '../src/vault/connect.js';
import { CallContext, type Stats } from '../src/vault/calls/context.js';
import { prepareSelect } from '../src/vault/reads/prepare.js';
import { runSelect } from '../src/vault/reads/select.js';
import {
  bytesMoved,
  dataset,
  drain,
  expectEqual,
  markdown,
  newVault,
  seconds,
  vaultOptions,
} from './tools.js';

const QUERIES = [
  `SELECT * FROM zips WHERE state = 'MA'`,
  'SELECT city FROM zips WHERE latitude > 90',
];
const LIMITS = { maxRows: 1000, memory: 256 * KiB };

/** The classic plan with one record a batch and one cell a block, which no flag offers. */
async function recordAtATime(sql: string): Promise<Stats & { rows: number }> {
  const options = vaultOptions('zips');
  const context = new CallContext(
    await openVault(await openStore(options.store), options),
    options,
    LIMITS,
  );
  const select = compileStatement(
    await parseStatement(sql),
    context.manifest.tables,
    [],
  ) as CompiledSelect;
  const prepared = prepareSelect(context, select, { ...LIMITS, plan: 'classic' });
  const inputs = { table: prepared.facts.tables[0], bound: LIMITS.maxRows, budget: LIMITS.memory };
  const root = (prepared.schedule.reading as RemoteReading).root as PassesStep;
  (root.input as SelectStep).selection = scheduleClassic({
    ...inputs,
    failureTarget: FAILURE_TARGET,
    recordAtATime: true,
  });
  let rows = 0;
  for await (const chunk of (await runSelect(context, prepared)).chunks!) rows += [...chunk].length;
  return { ...context.stats, rows };
}

/** Every plan on the same queries. */
export async function benchPlans(): Promise<string> {
  const vault = await newVault('zips');
  await vault.import('zips', dataset('zipcodes.csv'));
  const rows = [];
  for (const sql of QUERIES) {
    const runs: [string, Stats & { rows: number }][] = [];
    for (const plan of ['memory', 'segmented', 'classic'] as const) {
      await drain(vault, sql, { ...LIMITS, plan });
      runs.push([`\`${plan}\``, await drain(vault, sql, { ...LIMITS, plan })]);
    }
    // It takes minutes, so one query has to do.
    if (sql === QUERIES[0]) runs.push(['A record at a time', await recordAtATime(sql)]);
    const [[, plain]] = runs;
    for (const [name, run] of runs) {
      expectEqual(name, run.rows, plain.rows);
      const time = `${(run.milliseconds / plain.milliseconds).toFixed(0)} (${seconds(run.milliseconds)})`;
      rows.push([name, run.rows, formatCount(run.requests), formatBytes(bytesMoved(run)), time]);
    }
  }
  return markdown(['Plan', 'Rows', 'Requests', 'Bytes', "Time over `memory`'s"], rows);
}
