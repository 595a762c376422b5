/**
 * Takes in a write's new rows: into memory if they are sure to fit one page, or else uploads them.
 */
import { InternalError } from '../../errors.js';
import type { TableSource } from '../../formats/index.js';
import type { Batches } from '../../operators/slots/batch.js';
import { writeExtent, type WrittenExtent } from '../../table/extent-writer.js';
import type { TableLayout } from '../../table/layout.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import { typesOf, type Column, type Row } from '../../table/schema.js';
import { roundedWidth, ShapeTally } from '../../table/shape.js';
import { writePadded } from '../../writes/padded.js';
import { fitsPage, loadOf, paddedShape, rowsThatFit } from '../../writes/page-load.js';
import type { CallContext } from '../calls/context.js';
import type { Addition } from './tail.js';

/** Rows whose count and rounded widths the server may learn. */
export type ExactRows = Pick<TableSource, 'columns' | 'rowCount' | 'widestRow' | 'batches'>;

/** Rows of which the server may learn only a bound on their count and one on their width. */
export interface PaddedRows {
  slots: number;
  rowBytes: number;
  /** Their slots add up to no more than `slots`. */
  batches: Batches<Row>;
}

export function layoutOf({ extent, tally }: WrittenExtent): TableLayout {
  return { shape: tally.shape(), extents: extent.pages > 0 ? [extent] : [] };
}

/** `onRows` sees each batch. */
export async function exactAddition(
  context: CallContext,
  source: ExactRows,
  pageBytes: number,
  onRows?: (rows: Row[]) => void,
): Promise<Addition> {
  const { columns, rowCount } = source;
  const types = typesOf(columns);
  const batches = batchesWithProgress(context, source, onRows);
  const codec = new RowCodec(types);
  const first: Row[] = [];
  let bytes = 0;
  while (bytes <= pageBytes) {
    const next = await batches.next();
    if (next.done) break;
    for (const row of next.value) {
      first.push(row);
      bytes += codec.rowBytes(row);
    }
  }
  // A load is no less than the true bytes, so this first test decides nothing that the second would not.
  if (bytes <= pageBytes) {
    const tally = new ShapeTally(pageBytes);
    tally.addPage(first.map((row) => codec.rowBytes(row)));
    const shape = tally.shape();
    const size = { pageBytes, columns: columns.length };
    if (fitsPage(loadOf(shape), size)) return { shape, rowCount, rows: first };
  }
  async function* all(): AsyncGenerator<Row[]> {
    yield first.splice(0);
    yield* batches;
  }
  const { extent, tally } = await writeExtent(context.newExtent(pageBytes), types, all());
  return { shape: tally.shape(), rowCount, extent };
}

/** The source's batches, with progress reported after each. */
export async function* batchesWithProgress(
  context: CallContext,
  source: ExactRows,
  onRows?: (rows: Row[]) => void,
): AsyncGenerator<Row[], void> {
  let done = 0;
  for await (const rows of source.batches()) {
    onRows?.(rows);
    yield rows;
    done += rows.length;
    context.progress({ phase: 'storing', unit: 'rows', done, total: source.rowCount });
  }
}

export async function paddedAddition(
  context: CallContext,
  columns: readonly Column[],
  { slots, rowBytes, batches }: PaddedRows,
  pageBytes: number,
): Promise<Addition> {
  const width = roundedWidth(rowBytes);
  const size = { pageBytes, columns: columns.length };
  const shape = paddedShape(slots, width, size);
  if (fitsPage(loadOf(shape), size)) {
    const rows: Row[] = [];
    for await (const { items } of batches) for (const row of items) rows.push(row);
    if (rows.length > slots) throw new InternalError('a write has more rows than slots');
    return { shape, rowCount: rows.length, rows };
  }
  const pages = { slots, slotsPerPage: rowsThatFit(width, size), batches };
  return { shape, ...(await writePadded(context.newExtent(pageBytes), typesOf(columns), pages)) };
}
