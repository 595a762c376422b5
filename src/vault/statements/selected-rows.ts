/**
 * The rows that INSERT … SELECT or CREATE TABLE AS stores. How many there are is secret, so they
 * fill a public number of slots: the bound, or else as many as the query's tables have rows.
 */
import { BoundError, InputError } from '../../errors.js';
import type { SlotBatch } from '../../operators/slots/batch.js';
import { inputsOf, type Relation } from '../../sql/relation.js';
import type { SelectedRows } from '../../sql/dml/insert.js';
import { EncodedRows } from '../../table/encoded-rows.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import { MAX_ROW_BYTES, typesOf, type Row } from '../../table/schema.js';
import { roundUp, widestRow, worstTotal, type Shape } from '../../table/shape.js';
import { formatBytes, GiB } from '../../units.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import type { QueryOptions } from '../options.js';
import { prepareSelect } from '../reads/prepare.js';
import { startSelect } from '../reads/select.js';
import type { PaddedRows } from '../writes/additions.js';
import { tooWide } from '../writes/widths.js';
import { areGenerated } from './generated-rows.js';
import { WRITE_SHARES, type WriteReport } from './report.js';

/** A batch is an array of at most this many rows, so that several steps can read it. */
const BATCH_SLOTS = 256;
/** The share of a table's rows that are too few to make every new slot as wide as they are. */
const OUTLIER_SHARE = 1 / 100;
/**
 * Padding that nobody asked for may be this large, or else this many times the tables that are
 * read.
 */
const MOST_PADDING = { bytes: GiB / 4, times: 8 };

export type RowBatch = SlotBatch<Row> & { items: Row[] };

export interface SlottedRows extends PaddedRows {
  batches: AsyncIterable<RowBatch> | Iterable<RowBatch>;
}

/**
 * Starts the query. Its failures go to `report`, at the latest when the last batch has been taken.
 */
export async function selectRows(
  context: CallContext,
  table: TableEntry,
  source: SelectedRows,
  options: QueryOptions,
  report: WriteReport,
): Promise<SlottedRows> {
  const { select, complete } = source;
  const prepared = prepareSelect(context, select, options, { feedsWrite: true });
  const { maxRows } = options;
  const shapes = new Map(prepared.tables.map(({ name, shape }) => [name, shape]));
  const sources = select.tables.map((name) => shapes.get(name)!);
  const isExact = areGenerated(source, options);
  const codec = new RowCodec(typesOf(table.columns));
  const rowBytes = slotWidth(
    table,
    codec.rowBytes(complete(select.columns.map(() => null))),
    sources,
  );

  const { reading, result } = prepared.schedule;
  const rowsOf = (name: string): number => shapes.get(name)!.rows;
  const usual = Math.max(1, usualRows(select.relation, rowsOf));
  const most = Math.min(
    result.rows,
    typeof maxRows === 'number' ? maxRows : isExact ? Infinity : usual,
  );
  const comesWhole = reading.plan === 'memory' || reading.plan === 'index';
  const isHeld = comesWhole || most * rowBytes <= WRITE_SHARES.changedRows * context.budget;
  const slots = isHeld ? most : result.slots;
  if (!isExact && typeof maxRows !== 'number') checkPadding(slots * rowBytes, sources);

  const run = await startSelect(context, prepared);
  if (!isHeld) {
    async function* streamed(): AsyncGenerator<RowBatch> {
      for await (const batch of run.batches()) {
        yield* inSmallBatches(batch.slots, fitting(batch.items));
      }
      report.note(run.failure);
    }
    function* fitting(found: Iterable<Row>): Generator<Row> {
      for (const values of found) {
        const row = complete(values);
        if (codec.rowBytes(row) <= rowBytes) yield row;
        else {
          report.note(
            new BoundError(
              `a row is wider than the ${rowBytes} bytes that its tables suggest, and such rows must fit in memory: lower --max-rows, or raise --memory`,
            ),
          );
        }
      }
    }
    return { slots, rowBytes, batches: streamed() };
  }

  const held = new EncodedRows(table.columns, context.budget / 2);
  let count = 0;
  for await (const { items } of run.batches()) {
    for (const values of items) {
      count++;
      if (count > slots) continue;
      const isKept = held.add(complete(values));
      if (isKept) continue;
      report.note(new BoundError('the rows to be stored do not fit in memory: raise --memory'));
    }
  }
  report.note(run.failure ?? tooFewSlots(count, slots) ?? tooWide(held.widest));
  const rows = report.failure ? [] : held.take();
  const widest = tooWide(held.widest) ? 0 : held.widest;
  const padded = { slots: isExact ? held.count : slots, rowBytes: Math.max(rowBytes, widest) };
  return { ...padded, batches: inSmallBatches(padded.slots, rows) };
}

function* inSmallBatches(slots: number, rows: Iterable<Row>): Generator<RowBatch> {
  const rest = rows[Symbol.iterator]();
  for (let passed = 0; passed < slots; passed += BATCH_SLOTS) {
    const items: Row[] = [];
    const count = Math.min(BATCH_SLOTS, slots - passed);
    while (items.length < count) {
      const next = rest.next();
      if (next.done) break;
      items.push(next.value);
    }
    yield { slots: count, items };
  }
}

/** Room for text: as much as the table's usual rows take, or else as a row of each source does. */
function slotWidth({ columns, shape }: TableEntry, leastBytes: number, sources: Shape[]): number {
  if (columns.every(({ type }) => type !== 'text')) return leastBytes;
  const usual = shape.widths.find(({ rows }) => rows > OUTLIER_SHARE * shape.rows)?.bytes ?? 0;
  const joined = sources.reduce((sum, source) => sum + widestRow(source), 0);
  return Math.min(MAX_ROW_BYTES, Math.max(usual, leastBytes + joined));
}

/** The rows that a query gives if each join finds one partner. It reads no constant. */
function usualRows(relation: Relation, rowsOf: (table: string) => number): number {
  const inputs = inputsOf(relation).map((input) => usualRows(input, rowsOf));
  const total = inputs.reduce((sum, rows) => sum + rows, 0);
  switch (relation.kind) {
    case 'scan':
      return rowsOf(relation.table);
    case 'values':
      return relation.rows.length;
    case 'join': {
      const left = inputs[relation.held === 'left' ? 0 : 1];
      if (relation.type === 'inner' || relation.type === 'left') return Math.max(...inputs);
      return relation.type === 'full' ? total : left;
    }
    case 'aggregate':
      return relation.keys.length === 0 ? 1 : total + relation.certainGroups.length;
    case 'expand':
      return total * relation.variants.length;
    default:
      return total;
  }
}

function checkPadding(bytes: number, sources: Shape[]): void {
  const read = sources.reduce(
    (sum, source) => sum + worstTotal(source, source.rows, (width) => width),
    0,
  );
  if (bytes <= Math.max(MOST_PADDING.bytes, MOST_PADDING.times * read)) return;
  throw new InputError(
    `to hide how many rows the query gives, ${formatBytes(bytes)} would be stored: say how many it may give with --max-rows`,
  );
}

function tooFewSlots(count: number, slots: number): BoundError | undefined {
  if (count <= slots) return undefined;
  const suggestedBound = roundUp(count, 1);
  const message = `the query gives ${count} rows, more than the ${slots} that its tables suggest: use --max-rows ${suggestedBound}`;
  return new BoundError(message, { count, suggestedBound });
}
