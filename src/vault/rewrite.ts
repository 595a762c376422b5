/**
 * INSERT, UPDATE, DELETE and vacuum.
 *
 * UPDATE and DELETE read the table once to try the statement out, and once more to write every page
 * anew. If the trial finds an error, the second pass copies the rows as they are, and is committed
 * all the same: the server cannot tell that from a change.
 */
import { BoundError, InputError } from '../errors.js';
import { recall, remember } from '../formats/remembered.js';
import { compact } from '../writes/compact.js';
import { effectiveBudget } from '../plan/planner.js';
import { spread } from '../writes/spread.js';
import type { CompiledInsert, CompiledRewrite } from '../sql/compiled.js';
import { ExtentWriter, type WrittenExtent } from '../table/extent-writer.js';
import { GrowthTally } from '../writes/growth.js';
import type { BuiltPage } from '../table/page-builder.js';
import { repack, tryRepack, type RowChange } from '../writes/repack.js';
import {
  mostWaiting,
  scheduleRewrite,
  steadyRewrite,
  type RewriteSchedule,
} from '../writes/rewrite-schedule.js';
import { RowCodec } from '../table/row-codec.js';
import { scanWithin, type TableReader } from '../table/scan.js';
import { MAX_ROW_BYTES, typesOf, type ColumnType, type Row } from '../table/schema.js';
import type { Shape } from '../table/shape.js';
import { formatBytes } from '../units.js';
import { findTable, stillThere } from './catalog.js';
import { layoutOf, stageAppend } from './append.js';
import type { Job } from './job.js';
import { revised, withTable, type TableEntry } from './manifest.js';
import type { QueryOptions } from './options.js';
import type { Outcome } from './result.js';
import { storeSketch, surveyTableKeys } from './sketch.js';

/** Building a row, changing it and packing it takes about this many times as long as returning it. */
const REWRITE_ROW_WORK = 3;

function checkWidth(bytes: number): number {
  if (bytes <= MAX_ROW_BYTES) return bytes;
  throw new InputError(`a row would take more than the limit of ${formatBytes(MAX_ROW_BYTES)}`);
}

/** A write has one plan. `maxRows` is a guard: one that would touch more rows changes nothing. */
export function runWrite(
  job: Job,
  statement: CompiledInsert | CompiledRewrite,
  { save, plan, maxRows }: QueryOptions,
): Promise<Outcome> {
  if (save !== undefined) throw new InputError('only a SELECT can be saved');
  if (plan === 'index') throw new InputError('only a SELECT can use an index');
  const most = typeof maxRows === 'number' ? maxRows : Infinity;
  if (statement.kind !== 'insert') return rewriteRows(job, statement, most);
  const excess = tooMany(statement.rows.length, most);
  if (excess) throw excess;
  return insertRows(job, statement);
}

function tooMany(count: number, most: number): BoundError | undefined {
  if (count <= most) return undefined;
  const message = `the statement would touch ${count} rows, more than --max-rows ${most}: nothing was changed`;
  return new BoundError(message, { count });
}

async function insertRows(job: Job, { table: name, rows }: CompiledInsert): Promise<Outcome> {
  const table = findTable(job.manifest, name);
  const { columns } = table;
  const codec = new RowCodec(typesOf(columns));
  const widestRow = checkWidth(rows.reduce((most, row) => Math.max(most, codec.rowBytes(row)), 0));
  const source = { columns, rowCount: rows.length, widestRow, batches: () => [rows] };
  await job.pacing.start(table.shape, { rowWork: REWRITE_ROW_WORK });
  job.channel.announce({ scannedRows: rows.length });
  const commit = await stageAppend(job, table, source, table.sketch ?? undefined);
  await commit();
  return { columns: [], command: 'INSERT', rowCount: rows.length };
}

async function rewriteRows(job: Job, statement: CompiledRewrite, most: number): Promise<Outcome> {
  const table = findTable(job.manifest, statement.table);
  const reader = job.reader(table);
  const { types } = reader;
  const budget = effectiveBudget(job.budget, table);
  job.countRequests('rewriting');
  await job.pacing.start(table.shape, { rowWork: REWRITE_ROW_WORK });

  const steady = steadyRewrite(table, budget);
  const trial = new Trial(statement, types, table.shape);
  const fits = await tryRepack(
    scanWithin(reader, budget),
    { ...steady, types, limits: steady.shape, change: (row) => trial.tally(row) },
    mostWaiting(budget, table.shape.pageBytes),
  );
  const { affected } = trial;
  const changed: RowChange = (row) => trial.change(row);
  const keys = table.sketch && (await surveyTableKeys(job, table, table.sketch, changed));
  const failure = trial.failure ?? tooMany(affected, most) ?? keys?.problem;

  const schedule = failure ? steady : scheduleRewrite(table, budget, trial.growth, fits);
  const written = await writePages(job, reader, schedule, failure ? (row) => row : changed);
  const stored = { ...layoutOf(written), shape: schedule.shape, columns: table.columns };
  const keyBytes = Math.max(table.sketch?.keyBytes ?? 0, failure || !keys ? 0 : keys.keyBytes);
  const sketch = table.sketch && (await storeSketch(job, stored, table.sketch, keyBytes));
  await replaceTable(job, table, (now) =>
    revised(now, {
      ...stored,
      rowCount: written.tally.rows,
      spareBytes: schedule.pages > 0 ? schedule.spareBytes : null,
      reading: readingAfter(statement, now),
      sketch,
    }),
  );
  const command = statement.kind === 'update' ? 'UPDATE' : 'DELETE';
  return { columns: [], command, rowCount: affected, failure: () => failure };
}

/** A DELETE puts a value in no column, so what the table remembers of empty columns still holds. */
function readingAfter({ kind }: CompiledRewrite, table: TableEntry): TableEntry['reading'] {
  const { reading, revision } = table;
  return kind === 'delete' && reading ? remember(recall(table), revision + 1) : reading;
}

async function writePages(
  job: Job,
  reader: TableReader,
  { shape, pages, lag }: RewriteSchedule,
  change: RowChange,
): Promise<WrittenExtent> {
  const budget = effectiveBudget(job.budget, reader.layout, { shape, extents: [] });
  const writer = new ExtentWriter(job.newExtent(shape.pageBytes));
  const write = (page: BuiltPage): Promise<void> => writer.add(page);
  const how = { types: reader.types, limits: shape, change, pages };
  if (lag === undefined) await spread(reader, how, { scratch: job.scratch, budget }, write);
  else await repack(scanWithin(reader, budget), { ...how, lag }, write);
  return writer.finish();
}

/** Applies a statement without ever throwing, and keeps account of what it does. */
class Trial {
  affected = 0;
  failure: Error | undefined;
  readonly growth: GrowthTally;
  readonly #codec: RowCodec;

  constructor(
    private readonly statement: CompiledRewrite,
    types: readonly ColumnType[],
    shape: Shape,
  ) {
    this.growth = new GrowthTally(types, shape);
    this.#codec = new RowCodec(types);
  }

  change(row: Row): Row | undefined {
    try {
      const after = this.statement.apply(row);
      if (after && after !== row) checkWidth(this.#codec.rowBytes(after));
      return after;
    } catch (error) {
      this.failure ??= error as Error;
      return row;
    }
  }

  /** As `change`, for the one pass that counts. */
  tally(row: Row): Row | undefined {
    const after = this.change(row);
    if (after !== row) this.affected++;
    this.growth.add(row, after);
    return after;
  }
}

/** The rows stay as they are, so indexes and the sketch stay true. */
export async function vacuumTable(job: Job, name: string): Promise<TableEntry> {
  const table = findTable(job.manifest, name);
  job.countRequests('packing');
  const target = job.newExtent(table.shape.pageBytes);
  const packed = layoutOf(await compact(job.reader(table), target, job.scratch));
  return replaceTable(job, table, (now) => ({ ...now, ...packed, spareBytes: null }));
}

async function replaceTable(
  job: Job,
  table: TableEntry,
  next: (now: TableEntry) => TableEntry,
): Promise<TableEntry> {
  const manifest = await job.commit((base) => withTable(base, next(stillThere(base, table))));
  return findTable(manifest, table.name);
}
