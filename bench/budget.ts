import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { BoundError, type QueryOptions, type Vault } from '../src/index.js';
import { formatBytes, MiB } from '../src/units.js';
import { drain, evenRows, markdown, newVault, ratio } from './tools.js';

const MEMORY = 4 * MiB;
const ROW_BYTES = 512;
/** Twenty budgets. */
const ROWS = (20 * MEMORY) / ROW_BYTES;
/** Two budgets, for the second table of a join. */
const FEWER_ROWS = (2 * MEMORY) / ROW_BYTES;
const SAMPLES = 150;

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc') as () => void;

function liveBytes(): number {
  // The first collection only queues dead buffers for release.
  collect();
  collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The most live memory that work takes, sampled after a full collection, at evenly spread requests. */
async function peakOf(work: (options: QueryOptions) => Promise<unknown>): Promise<number> {
  let requests = 0;
  await work({ memory: MEMORY, onProgress: () => requests++ });
  const every = Math.ceil(requests / SAMPLES) | 1;
  const before = liveBytes();
  let peak = 0;
  const onProgress = (): void => {
    if (requests++ % every === 0) peak = Math.max(peak, liveBytes() - before);
  };
  await work({ memory: MEMORY, onProgress });
  return peak;
}

/** Each holds the rows up to the id `$1`, under `memory`. */
const HOLDING = {
  'A join': `SELECT max(a.body), max(b.body) FROM (SELECT * FROM u WHERE id < $1) a
    LEFT JOIN t b ON a.id = b.id`,
  'A window': `SELECT body, rank() OVER (ORDER BY body) FROM u WHERE id < $1`,
  'NOT IN': `SELECT count(*) FROM t WHERE body NOT IN (SELECT body FROM u WHERE id < $1)`,
  'A correlated subquery': `SELECT count(*) FROM t
    WHERE id >= (SELECT max(id) FROM u WHERE u.body = t.body AND u.id < $1)`,
};

/** The statement, with as many rows as the budget takes, to within a hundredth. */
async function fullest(
  vault: Vault,
  sql: string,
): Promise<(options: QueryOptions) => Promise<unknown>> {
  const run = (rows: number, options: QueryOptions): Promise<unknown> =>
    drain(vault, sql, { ...options, params: [rows] });
  let [fits, fails] = [0, MEMORY / ROW_BYTES];
  while (fails - fits > fails / 100) {
    const rows = Math.floor((fits + fails) / 2);
    try {
      await run(rows, { memory: MEMORY });
      fits = rows;
    } catch (error) {
      if (!(error instanceof BoundError)) throw error;
      fails = rows;
    }
  }
  return (options) => run(fits, options);
}

/** Whether work on far more than the budget stays within it. */
export async function benchBudget(): Promise<string> {
  const vault = await newVault('budget');
  await vault.import('t', await evenRows(ROWS, ROW_BYTES), { memory: MEMORY });
  await vault.import('u', await evenRows(FEWER_ROWS, ROW_BYTES), { memory: MEMORY });
  const all = { plan: 'segmented', maxRows: 'all' } as const;
  let saved = 0;
  const works: Record<string, (options: QueryOptions) => Promise<unknown>> = {
    '`segmented`, all rows': (options) => drain(vault, 'SELECT * FROM t', { ...all, ...options }),
    '`classic`, 5,000 rows': (options) =>
      drain(vault, 'SELECT * FROM t WHERE id < 5000', {
        plan: 'classic',
        maxRows: 5000,
        ...options,
      }),
    'ORDER BY': (options) => drain(vault, 'SELECT * FROM t ORDER BY body', { ...all, ...options }),
    'ORDER BY, `padded`': (options) =>
      drain(vault, 'SELECT * FROM t ORDER BY body', { ...all, ...options, plan: 'padded' }),
    'GROUP BY': (options) =>
      drain(vault, 'SELECT body, count(*) FROM t GROUP BY 1', { ...all, ...options }),
    'A join, sorted': (options) =>
      drain(vault, 'SELECT a.body, b.id FROM u a JOIN u b USING (body)', {
        ...all,
        ...options,
        maxRows: FEWER_ROWS,
      }),
    'A window, sorted': (options) =>
      drain(vault, 'SELECT body, rank() OVER (ORDER BY body) FROM u', { ...all, ...options }),
    '`--save`': (options) =>
      drain(vault, 'SELECT * FROM t', { ...all, ...options, save: `s${saved++}` }),
    '`page`': async (options) => (await vault.page('s0', 777, options)).toArray(),
    '`index`': (options) => vault.index('t', 'id', options),
    UPDATE: (options) => drain(vault, 'UPDATE t SET id = id', options),
    '`vacuum`': (options) => vault.vacuum('t', options),
  };
  const rows = [];
  for (const [name, sql] of Object.entries(HOLDING)) {
    const peak = await peakOf(await fullest(vault, sql));
    rows.push([`${name} that fills the \`memory\` plan`, ratio(peak, MEMORY)]);
  }
  for (const [name, work] of Object.entries(works))
    rows.push([name, ratio(await peakOf(work), MEMORY)]);
  return markdown(
    [
      `Work on ${formatBytes(ROWS * ROW_BYTES)} in ${formatBytes(MEMORY)}`,
      'Live memory over the budget',
    ],
    rows,
  );
}
