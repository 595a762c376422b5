/**
 * How long this machine takes over rows that all match. The statement and the rows are made up from
 * a table's public shape: a pace that was timed on the real ones would tell the server about them.
 */
import { generateKey, Sealer } from '../../crypto/sealer.js';
import { Budget } from '../../operators/budget.js';
import { Collector } from '../../operators/memory/collector.js';
import { compileStatement, parseStatement, type CompiledSelect } from '../../sql/index.js';
import { LEAST_PAGE_BYTES, PageBuilder } from '../../table/codecs/page-builder.js';
import { Page } from '../../table/codecs/page.js';
import { typesOf, type Column, type Row } from '../../table/schema.js';
import { roundUp, type Shape } from '../../table/shape.js';
import { toOutput } from '../../table/types/values.js';
import { clamp, MiB } from '../../units.js';

/** Milliseconds for one of each unit of work. */
export type WorkRates = Record<'bytes' | 'scannedRows' | 'slots' | 'comparisons', number>;

interface Sample {
  columns: number;
  textBytes: number;
}

const TRIALS = 7;
const PAGES_A_TRIAL = 8;
/** Comparing two encoded keys takes about this share of the time to build a row. */
const COMPARISON_SHARE = 1 / 8;

/** Kept for the life of the process. There are few keys, since a sample's sizes are rounded. */
const known = new Map<string, WorkRates>();
let warmedUp: Promise<unknown> | undefined;

/** Loads the parser and runs the compiler once, which takes far longer than any later run. */
export async function warmUpCompiler(): Promise<void> {
  await (warmedUp ??= compileSample(
    columnsOf({ columns: 2, textBytes: 0 }),
    `SELECT c1, count(*), sum(c0 + 1) FROM t WHERE c0 IN (1, 2) OR c1 LIKE 'a%' GROUP BY 1 ORDER BY 2`,
  ).then(({ relation }) => new Collector(relation, new Budget(MiB)).endScan(0)));
}

export async function calibrate(shape: Shape): Promise<WorkRates> {
  const sample = sampleLike(shape);
  const key = JSON.stringify(sample);
  if (!known.has(key)) known.set(key, await measure(sample));
  return known.get(key)!;
}

/** Columns are secret, so their number is guessed: a number takes less room in a page than in a row. */
function sampleLike({ pageBytes, rowsPerPage, rowBytesPerPage }: Shape): Sample {
  const rowBytes = rowBytesPerPage / Math.max(1, rowsPerPage);
  const packedBytes = Math.min(rowBytes, pageBytes / Math.max(1, rowsPerPage));
  const columns = clamp(
    roundUp(Math.ceil(rowBytes / 48 + (rowBytes - packedBytes) / 4), 2),
    2,
    256,
  );
  return { columns, textBytes: Math.min(roundUp(Math.ceil(packedBytes), 2), 4096) };
}

function columnsOf({ columns }: Sample): Column[] {
  return Array.from({ length: columns }, (_, i) => ({
    name: `c${i}`,
    type: i % 2 === 0 ? 'integer' : 'text',
  }));
}

async function compileSample(columns: Column[], sql: string): Promise<CompiledSelect> {
  return compileStatement(
    await parseStatement(sql),
    [{ name: 't', columns }],
    [],
  ) as CompiledSelect;
}

async function measure(sample: Sample): Promise<WorkRates> {
  const columns = columnsOf(sample);
  const types = typesOf(columns);
  const select = await compileSample(columns, 'SELECT * FROM t WHERE c0 >= 0');
  const text = 'x'.repeat(sample.textBytes / Math.floor(sample.columns / 2));
  const builder = new PageBuilder(types, LEAST_PAGE_BYTES);
  const madeUp = (id: number): Row => types.map((type) => (type === 'text' ? text : id));
  while (builder.add(madeUp(builder.rowCount)));
  const rows = PAGES_A_TRIAL * builder.rowCount;
  const plain = builder.finish().bytes;
  const sealer = new Sealer(generateKey());
  const sealed = sealer.seal('', plain);

  const trials: { opening: number; scanning: number; building: number }[] = [];
  while (trials.length < TRIALS) {
    const collector = new Collector(select.relation, new Budget(64 * MiB));
    const pages: Page[] = [];
    const opening = await timed(() => {
      while (pages.length < PAGES_A_TRIAL) pages.push(new Page(sealer.open('', sealed), types));
    });
    const scanning = await timed(async () => {
      for (const page of pages) await collector.add(0, page);
      await collector.endScan(0);
    });
    const building = await timed(async () => {
      const { rows: result } = await collector.finish();
      for (const row of result) row.map((value, i) => toOutput(value, types[i]));
    });
    trials.push({ opening, scanning, building });
  }
  const median = (step: keyof (typeof trials)[number]): number =>
    trials.map((trial) => trial[step]).sort((a, b) => a - b)[TRIALS >> 1];
  const slots = (median('scanning') + median('building')) / rows;
  return {
    bytes: median('opening') / (PAGES_A_TRIAL * plain.length),
    scannedRows: median('scanning') / rows,
    slots,
    comparisons: COMPARISON_SHARE * slots,
  };
}

async function timed(step: () => void | Promise<void>): Promise<number> {
  const start = performance.now();
  await step();
  return performance.now() - start;
}
