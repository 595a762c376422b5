/**
 * Gives a stored table wider types and more columns. What is read and written, and the shape that
 * results, follow from the old shape and the types alone, never from the rows.
 */
import { InternalError } from '../errors.js';
import { Decimal, decimalOf } from './types/decimal.js';
import { ExtentWriter, type ExtentTarget } from './extent-writer.js';
import { pageCount, type TableLayout } from './layout.js';
import { PageBuilder, pageOverhead } from './codecs/page-builder.js';
import { fixedRowBytes } from './codecs/row-codec.js';
import { scanWithin, type TableReader } from './scan.js';
import type { ColumnType, Value } from './schema.js';
import { roundUp, widestRow, type Shape } from './shape.js';
import { timestampFromParts, toOutput } from './types/values.js';

/** In a page, a column of NULLs has the same bytes under every type but these. */
export const NEEDS_ROOM_FOR_NULLS: readonly ColumnType[] = ['double', 'interval'];

/** The longest that a value of each type is as text. */
const TEXT_BYTES: Record<ColumnType, number> = {
  ...{ boolean: 5, integer: 20, double: 25, decimal: 46, text: 0 },
  ...{ date: 10, time: 15, timestamp: 26, interval: 80 },
};

/** `to` has the old columns first. A text column changes its type only if it holds only NULL. */
export interface TypeChange {
  from: readonly ColumnType[];
  to: readonly ColumnType[];
}

/** Whether the pages must be written anew, or hold the new types as they are. */
export function needsNewPages({ from, to }: TypeChange): boolean {
  return to.some(
    (type, at) => type !== from[at] && (from[at] !== 'text' || NEEDS_ROOM_FOR_NULLS.includes(type)),
  );
}

/**
 * The most that an encoded row grows, if each column of `to` holds a value of its type in `sources`,
 * or else NULL. A text has a byte for its length.
 */
export function mostGrowth(
  from: readonly ColumnType[],
  to: readonly ColumnType[],
  sources: readonly (ColumnType | undefined)[] = from,
): number {
  const texts = (types: readonly ColumnType[]): number => types.filter((t) => t === 'text').length;
  const written = sources.reduce(
    (sum, type, at) => sum + (type && to[at] === 'text' ? TEXT_BYTES[type] : 0),
    0,
  );
  return Math.max(0, fixedRowBytes(to) + texts(to) + written - fixedRowBytes(from) - texts(from));
}

/** The most that a row grows inside a page, where a number may have taken a single byte. */
function pageGrowth({ from, to }: TypeChange): number {
  const bytesOf = (type: ColumnType): number => fixedRowBytes([type]) - 1;
  return to.reduce((sum, type, at) => {
    const old = from.at(at);
    if (type === old) return sum;
    const ofNull = NEEDS_ROOM_FOR_NULLS.includes(type) ? bytesOf(type) : 1;
    if (old === undefined || old === 'text') return sum + ofNull + 1 / 8;
    if (type === 'text') return sum + TEXT_BYTES[old];
    // An integer keeps its width as a decimal, unless that is eight bytes.
    return sum + bytesOf(type) - (type === 'decimal' ? 8 : 1);
  }, 0);
}

/** A shape that covers the same pages' rows under the new types. */
export function alteredShape(shape: Shape, { from, to }: TypeChange): Shape {
  return grownShape(shape, mostGrowth(from, to));
}

/** A shape that covers the same pages' rows when each has grown by up to `growth` bytes. */
export function grownShape(shape: Shape, growth: number): Shape {
  if (growth === 0) return shape;
  const widths = shape.widths.map(({ bytes, rows }) => ({
    bytes: 4 * Math.ceil(roundUp(bytes + growth, 5) / 4),
    rows,
  }));
  const rowBytesPerPage = roundUp(shape.rowBytesPerPage + growth * shape.rowsPerPage, 5);
  return { ...shape, widths, rowBytesPerPage };
}

/** How many new pages are sure to hold the rows of any one old page. */
function pagesForEach(shape: Shape, change: TypeChange, pageBytes: number): number {
  const { rowsPerPage } = shape;
  const altered = alteredShape(shape, change);
  // In a page a text's length may take four bytes, where an encoded row has one.
  const lengths = 3 * change.to.filter((type) => type === 'text').length;
  const worstPage = Math.min(
    shape.pageBytes + rowsPerPage * pageGrowth(change),
    altered.rowBytesPerPage + rowsPerPage * lengths,
  );
  const room = pageBytes - pageOverhead(change.to.length);
  if (worstPage <= room) return 1;
  // A page is closed only when the next row does not fit, so any two in turn hold over `room`.
  const leastFilled = room - widestRow(altered) - lengths;
  const byPairs = 2 * Math.ceil(worstPage / room);
  const byFill = leastFilled > 0 ? Math.ceil(worstPage / leastFilled) : Infinity;
  return Math.max(1, Math.min(rowsPerPage, byPairs, byFill));
}

/** Copies the table under the new types. Every old page becomes the same number of new ones. */
export async function alterPages(
  table: TableReader,
  to: readonly ColumnType[],
  target: ExtentTarget,
): Promise<TableLayout> {
  const { types: from, layout } = table;
  const { pageBytes, budget } = target;
  const pages = pagesForEach(layout.shape, { from, to }, pageBytes);
  const writer = new ExtentWriter(target);
  const builder = new PageBuilder(to, pageBytes);
  for await (const page of scanWithin(table, budget)) {
    let written = 0;
    for (const old of page.rows()) {
      const row = to.map((type, at) => converted(old[at] ?? null, from[at], type));
      if (builder.add(row)) continue;
      await writer.add(builder.finish());
      written++;
      if (written === pages || !builder.add(row)) {
        throw new InternalError('altered rows do not fit their pages');
      }
    }
    for (; written < pages; written++) await writer.add(builder.finish());
  }
  const { extent } = await writer.finish();
  const shape = { ...alteredShape(layout.shape, { from, to }), pageBytes };
  return { shape, extents: pageCount(layout) > 0 ? [extent] : [] };
}

function converted(value: Value, from: ColumnType, to: ColumnType): Value {
  if (value === null || from === to) return value;
  if (from === 'text') throw new InternalError('a column that was to hold only NULL has a value');
  if (to === 'text') return asText(value, from);
  if (to === 'timestamp') return timestampFromParts(value as number, 0);
  if (to === 'decimal') return decimalOf(BigInt(value as number | bigint), 0);
  return value instanceof Decimal ? value.toNumber() : Number(value);
}

/** A decimal with hundreds of zeros, which was once written 1e300, gets an exponent again. */
function asText(value: Value, type: ColumnType): string {
  const text = Object.is(value, -0) ? '-0' : String(toOutput(value, type, 'string'));
  if (text.length <= TEXT_BYTES[type] || !(value instanceof Decimal)) return text;
  const units = String(value.units);
  const digits = units.replace(/(?<=\d)0+$/, '');
  return `${digits}e${units.length - digits.length - value.scale}`;
}
