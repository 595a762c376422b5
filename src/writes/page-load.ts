/**
 * Whether rows are sure to fit one page, going by their count and their rounded widths. How much of
 * the page they really take is secret.
 */
import type { PageLoad } from '../table/layout.js';
import { PageBuilder, pageOverhead } from '../table/codecs/page-builder.js';
import { RowCodec } from '../table/codecs/row-codec.js';
import type { ColumnType, Row } from '../table/schema.js';
import { roundUp, widestRow, worstTotal, type Shape } from '../table/shape.js';

/** Every table counts as this many columns at least, so that few show how many they have. */
const LEAST_COLUMNS = 64;

export interface PageSize {
  pageBytes: number;
  columns: number;
}

/** The load of all the rows of a shape. */
export function loadOf(shape: Shape): PageLoad {
  const bytes = worstTotal(shape, shape.rows, (width) => width);
  return { rows: shape.rows, bytes, widest: widestRow(shape) };
}

export function joinedLoad(a: PageLoad, b: PageLoad): PageLoad {
  return { rows: a.rows + b.rows, bytes: a.bytes + b.bytes, widest: Math.max(a.widest, b.widest) };
}

export function fitsPage({ rows, bytes, widest }: PageLoad, size: PageSize): boolean {
  const columns = Math.max(LEAST_COLUMNS, 2 ** Math.ceil(Math.log2(size.columns)));
  // In a page, one long text makes every length in its column take two bytes, or four.
  const perText = widest <= 2 ** 7 ? 0 : widest <= 2 ** 15 ? 1 : 3;
  const texts = Math.min(rows * columns, bytes);
  return pageOverhead(columns) + bytes + perText * texts <= size.pageBytes;
}

/** How many rows of up to `width` bytes a page is sure to hold, given that it can hold one. */
export function rowsThatFit(width: number, size: PageSize): number {
  let rows = Math.floor(size.pageBytes / width);
  while (rows > 1 && !fitsPage({ rows, bytes: rows * width, widest: width }, size)) rows--;
  return Math.max(1, rows);
}

/** The shape of `rows` rows that all count as `width` bytes wide. */
export function paddedShape(rows: number, width: number, size: PageSize): Shape {
  const perPage = Math.min(rows, rowsThatFit(width, size));
  return {
    rows,
    pageBytes: size.pageBytes,
    rowsPerPage: roundUp(perPage, 5),
    rowBytesPerPage: roundUp(perPage * width, 5),
    widths: rows > 0 ? [{ bytes: width, rows }] : [],
  };
}

/** An open page's rows after a rewrite. If they have outgrown its load, the first must move out. */
export function splitOpenPage(
  rows: Row[],
  types: readonly ColumnType[],
  pageBytes: number,
  load: PageLoad,
): { moved: Row[]; kept: Row[] } {
  const codec = new RowCodec(types);
  const builder = new PageBuilder(types, pageBytes);
  let bytes = 0;
  const lastMoved = rows.findLastIndex((row) => {
    bytes += codec.rowBytes(row);
    return bytes > load.bytes || !builder.add(row);
  });
  return { moved: rows.slice(0, lastMoved + 1), kept: rows.slice(lastMoved + 1) };
}
