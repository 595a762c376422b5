/**
 * How long this machine takes over rows that all match. The statements and the rows are made up from
 * a table's public shape: a pace that was timed on the real ones would tell the server about them.
 */
import { generateKey, Sealer } from '../../crypto/sealer.js';
import { CellArray, peelInPlace } from '../../iblt/cells.js';
import { Budget } from '../../operators/budget.js';
import { Collector } from '../../operators/memory/collector.js';
import { PieceCutter } from '../../operators/select/pieces.js';
import { keyedPositions } from '../../operators/select/positions.js';
import { compileStatement, parseStatement, type CompiledSelect } from '../../sql/index.js';
import type { Work } from '../../store/channel.js';
import { LEAST_PAGE_BYTES, PageBuilder } from '../../table/codecs/page-builder.js';
import { Page } from '../../table/codecs/page.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import { typesOf, type Column, type ColumnType, type Row } from '../../table/schema.js';
import { roundUp, type Shape } from '../../table/shape.js';
import { toOutput } from '../../table/types/values.js';
import { clamp, MiB } from '../../units.js';

/** Milliseconds for one of each unit of work. Compiling is not timed: V8 would have cached the code. */
type WorkRates = Required<Omit<Work, 'compilations'>>;

interface Sample {
  columns: number;
  textBytes: number;
}

const TRIALS = 7;
const PAGES_A_TRIAL = 8;
/** More would make calibrating slow, and no more exact. */
const MOST_ROWS_A_PAGE = 1024;
/** The made-up IBLT. */
const HASHES = 4;
const CELLS_A_ROW = 1.5;
/** Comparing two encoded keys takes about this share of the time to build a row. */
const COMPARISON_SHARE = 1 / 8;
/**
 * Every statement is allowed the same time. So the rare one whose every row makes a new group is
 * left to use up the pace's headroom, where a full allowance would slow all the others.
 */
const GROUPING_SHARE = 1 / 2;

/** Kept for the life of the process. There are few keys, since a sample's sizes are rounded. */
const known = new Map<string, WorkRates>();
let warmedUp: Promise<unknown> | undefined;

/**
 * Runs the compiler once, since its first use takes far longer than any other. That loads the parser,
 * and also the engine for regular expressions, whose loading would otherwise show that one is used.
 */
export async function warmUpCompiler(): Promise<void> {
  await (warmedUp ??= compileSample(
    columnsOf({ columns: 2, textBytes: 0 }),
    `SELECT c1, count(*), sum(c0 + 1) FROM t WHERE c0 IN (1, 2) OR c1 LIKE 'a%' OR c1 ~ 'b+'
     GROUP BY 1 ORDER BY 2`,
  ).then((select) => scanned(select, [])));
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
  const returning = await compileSample(columns, 'SELECT * FROM t WHERE c0 >= 0');
  const grouping = await compileSample(columns, 'SELECT c1, c0, count(*) FROM t GROUP BY 1, 2');
  const sealer = new Sealer(generateKey());
  const plains = madeUpPages(sample, types);
  const sealed = plains.map((plain) => sealer.seal('', plain));

  let pages: Page[] = [];
  const opening = await medianTime(() => {
    pages = sealed.map((bytes) => new Page(sealer.open('', bytes), types));
  });
  const rows = pages.reduce((sum, page) => sum + page.rowCount, 0);
  const scanning = await medianTime(() => scanned(returning, pages));
  const grouped = await medianTime(() => scanned(grouping, pages));
  const { rows: result } = await (await scanned(returning, pages)).finish();
  const building = await medianTime(() => {
    for (const row of result) row.map((value, i) => toOutput(value, types[i]));
  });
  const slots = (scanning + building) / rows;
  return {
    bytes: opening / (plains.length * LEAST_PAGE_BYTES),
    scannedRows: Math.max(scanning, GROUPING_SHARE * grouped) / rows,
    outputRows: building / rows,
    slots,
    comparisons: COMPARISON_SHARE * slots,
    cellBytes: await measureCells(pages, types, rows),
  };
}

/** No two rows are alike, so that each makes a group. */
function madeUpPages(sample: Sample, types: ColumnType[]): Uint8Array[] {
  const text = 'x'.repeat(sample.textBytes / Math.floor(sample.columns / 2));
  const madeUp = (id: number): Row => types.map((type) => (type === 'text' ? text : id));
  const builder = new PageBuilder(types, LEAST_PAGE_BYTES);
  let id = 0;
  return Array.from({ length: PAGES_A_TRIAL }, () => {
    while (builder.rowCount < MOST_ROWS_A_PAGE && builder.add(madeUp(id))) id++;
    return builder.finish().bytes;
  });
}

async function scanned({ relation }: CompiledSelect, pages: Page[]): Promise<Collector> {
  const collector = new Collector(relation, new Budget(64 * MiB));
  for (const page of pages) await collector.add(0, page);
  await collector.endScan(0);
  return collector;
}

/** Puts every row in an IBLT and lists them again, as `segmented` does. Gives the slower rate. */
async function measureCells(pages: Page[], types: ColumnType[], rows: number): Promise<number> {
  const bytes = 4 * Math.ceil(new RowCodec(types).rowBytes(pages[0].row(0)) / 4);
  const size = { bytes, cut: false, total: rows, extra: 0, perPage: rows };
  const cutter = new PieceCutter(types, size, bytes);
  const cells = HASHES * Math.ceil((CELLS_A_ROW * rows) / HASHES);
  const positions = keyedPositions(generateKey(), { hashes: HASHES, cells }, 0, rows);
  const filled: CellArray[] = [];
  const inserting = await medianTime(() => {
    const table = new CellArray(cells, bytes);
    let key = 0;
    for (const page of pages) {
      for (let row = 0; row < page.rowCount; row++) {
        cutter.start(page, row);
        table.insert(key++, HASHES, positions, cutter.words, 0);
      }
    }
    filled.push(table);
  });
  const cellOfKey = new Uint32Array(rows);
  const peeling = await medianTime(() => peelInPlace(filled.pop()!, HASHES, positions, cellOfKey));
  return Math.max(inserting, peeling) / (rows * HASHES * CellArray.cellBytes(bytes));
}

async function medianTime(step: () => unknown): Promise<number> {
  const times: number[] = [];
  while (times.length < TRIALS) {
    const start = performance.now();
    await step();
    times.push(performance.now() - start);
  }
  return times.sort((a, b) => a - b)[TRIALS >> 1];
}
