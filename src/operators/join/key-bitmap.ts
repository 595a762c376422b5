import type { Numbers } from '../../table/codecs/page.js';
import type { ColumnType } from '../../table/schema.js';
import type { Budget } from '../budget.js';
import { firstRows, isNullIn, type ChunkColumn, type Vector } from '../columns/chunk.js';

/** A bitmap may take this much for each row, and this share of the budget besides. */
const BITMAP_ROOM = { rowBytes: 4, share: 1 / 512 };
const WHOLE_TYPES: readonly ColumnType[] = ['integer', 'date', 'boolean', 'time', 'timestamp'];

/** Tells which rows of a column may have a held side's key. Equal values fare alike. */
export interface KeyTest {
  /** Lists those rows in `places`, and gives their number. */
  select(column: ChunkColumn, count: number, places: Uint32Array): number;
}

/** The set of a column's whole numbers, exactly: one bit for each from its least to its greatest. */
export class KeyBitmap implements KeyTest {
  private constructor(
    readonly least: number,
    /** The number of bits in use. */
    readonly span: number,
    readonly words: Int32Array,
  ) {}

  /** Undefined if the values are not whole numbers, or lie too far apart. NULLs are left out. */
  static of(
    vector: Vector,
    type: ColumnType,
    count: number,
    budget: Budget,
  ): KeyBitmap | undefined {
    if (!WHOLE_TYPES.includes(type) || Array.isArray(vector.values)) return undefined;
    const { values } = vector;
    let least = Infinity;
    let greatest = -Infinity;
    for (let row = 0; row < count; row++) {
      if (isNullIn(vector, row)) continue;
      if (values[row] < least) least = values[row];
      if (values[row] > greatest) greatest = values[row];
    }
    if (least > greatest) return new KeyBitmap(0, 0, new Int32Array(0));
    const span = greatest - least + 1;
    const bytes = 4 * Math.ceil(span / 32);
    const room = count * BITMAP_ROOM.rowBytes + budget.bytes * BITMAP_ROOM.share;
    if (span >= 2 ** 31 || bytes > room || !budget.fits(4 * bytes)) return undefined;
    budget.charge(bytes);
    const words = new Int32Array(bytes / 4);
    for (let row = 0; row < count; row++) {
      if (isNullIn(vector, row)) continue;
      const bit = values[row] - least;
      words[bit >> 5] |= 1 << bit;
    }
    return new KeyBitmap(least, span, words);
  }

  select(column: ChunkColumn, count: number, places: Uint32Array): number {
    const { least, span, words } = this;
    const { vector, rows } = column;
    const [values, numberRows] = plainNumbers(column, count);
    let found = 0;
    for (let place = 0; place < count; place++) {
      const bit = values[numberRows[place]] - least;
      if (!(bit >= 0 && bit < span)) continue;
      places[found] = place;
      found += (words[bit >> 5] >>> bit) & 1;
    }
    if (!vector.hasNulls) return found;
    let kept = 0;
    for (let at = 0; at < found; at++) {
      if (!isNullIn(vector, rows[places[at]])) places[kept++] = places[at];
    }
    return kept;
  }
}

/** The numbers of a chunk's column. Where it has bigints, which no bitmap has, they become NaN. */
export function plainNumbers(
  { vector: { values }, rows }: ChunkColumn,
  count: number,
): [values: Exclude<Numbers, unknown[]>, rows: Uint32Array] {
  if (!Array.isArray(values)) return [values, rows];
  const numbers = Float64Array.from(rows.subarray(0, count), (row) => {
    const value = values[row];
    return typeof value === 'number' ? value : NaN;
  });
  return [numbers, firstRows(count)];
}
