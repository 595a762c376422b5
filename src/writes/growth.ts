/**
 * How much an UPDATE makes a table grow, and how many pages the result needs. Both come from sums
 * and counts over the rows, so neither depends on where any row or gap lies.
 */
import { NumberWidths } from '../table/codecs/number-widths.js';
import { pageOverhead } from '../table/codecs/page-builder.js';
import type { PageLimits } from './repack.js';
import { fixedRowBytes, RowCodec } from '../table/codecs/row-codec.js';
import type { ColumnType, Row } from '../table/schema.js';
import { roundUp, ShapeTally, type Shape } from '../table/shape.js';

/**
 * At worst a changed row takes a page of its own, and parts the rows before it from those after.
 */
export const MOST_PAGES_A_ROW = 2;

export class GrowthTally {
  /** The widest row after the change. */
  widestRow = 0;
  #rows = 0;
  #changedRows = 0;
  #lengthenedRows = 0;
  #addedBytes = 0;
  #shortenedRows = 0;
  #removedBytes = 0;
  #deletedRows = 0;
  readonly #rowsOfWidth = new Map<number, number>();
  readonly #numbersBefore: NumberWidths[];
  readonly #numbersAfter: NumberWidths[];
  readonly #widths: ShapeTally;
  readonly #codec: RowCodec;

  constructor(
    private readonly types: readonly ColumnType[],
    private readonly shape: Shape,
  ) {
    this.#numbersBefore = types.map((type) => new NumberWidths(type));
    this.#numbersAfter = types.map((type) => new NumberWidths(type));
    this.#widths = new ShapeTally(shape.pageBytes);
    this.#codec = new RowCodec(types);
  }

  /**
   * Takes each row. `after` is the same array if the row is left as it is, and undefined if it
   * goes.
   */
  add(before: Row, after: Row | undefined): void {
    if (!after) {
      this.#deletedRows++;
      return;
    }
    const width = this.#codec.rowBytes(after);
    const added = after === before ? 0 : width - this.#codec.rowBytes(before);
    this.#rows++;
    if (after !== before) this.#changedRows++;
    if (added > 0) {
      this.#lengthenedRows++;
      this.#addedBytes += added;
    } else if (added < 0) {
      this.#shortenedRows++;
      this.#removedBytes -= added;
    }
    this.widestRow = Math.max(this.widestRow, width);
    const rounded = width < 128 ? width : roundUp(width, 7);
    this.#rowsOfWidth.set(rounded, (this.#rowsOfWidth.get(rounded) ?? 0) + 1);
    this.#widths.addPage([width]);
    for (let column = 0; column < after.length; column++) {
      this.#numbersBefore[column].add(before[column]);
      this.#numbersAfter[column].add(after[column]);
    }
  }

  /** The table's histogram of row widths, changed only if it no longer covers the rows. */
  get widths(): Shape['widths'] {
    return this.#widths.covering(this.shape).widths;
  }

  /** The room, in pages, that the change uses up. It is negative if it frees more. */
  grownPages({ pageBytes, rowsPerPage, rowBytesPerPage }: PageLimits): number {
    const most = (widths: NumberWidths): number => widths.mostBytes(this.#rows, rowsPerPage);
    const widened = this.#numbersAfter.reduce(
      (sum, after, column) => sum + most(after) - most(this.#numbersBefore[column]),
      0,
    );
    // Each page with a longer row may end up to a row short of full.
    const waste = (rows: number): number =>
      Math.min(rows, Math.ceil(this.#rows / rowsPerPage)) * this.widestRow;
    const lengthened =
      this.#addedBytes +
      waste(this.#lengthenedRows) -
      this.#removedBytes -
      waste(this.#shortenedRows);
    const pages = widened / pageBytes + lengthened / Math.min(pageBytes, rowBytesPerPage);
    const cap = MOST_PAGES_A_ROW * this.#changedRows;
    return Math.max(-cap, Math.min(pages, cap)) - this.#deletedRows / Math.max(1, rowsPerPage);
  }

  /** Enough pages for the rows after the change, packed tightly in any order. */
  neededPages({ pageBytes, rowsPerPage, rowBytesPerPage }: PageLimits): number {
    const [rows, columns] = [this.#rows, this.types.length];
    if (rows === 0) return 0;
    const numberBytes = this.#numbersAfter.reduce(
      (sum, widths) => sum + widths.mostBytes(rows, rowsPerPage),
      0,
    );
    const saved = fixedRowBytes(this.types) - numberBytes / rows - columns / 8;
    const room = pageBytes - pageOverhead(columns);
    const shares = [...this.#rowsOfWidth]
      .sort(([a], [b]) => b - a)
      .map(([width, count]) => {
        const share = Math.max((width - saved) / room, width / rowBytesPerPage, 1 / rowsPerPage);
        return { share: Math.min(1, share), count };
      });
    const shareOfWidest = (most: number): number =>
      shares.reduce((sum, { share, count }) => {
        const taken = Math.min(count, most);
        most -= taken;
        return sum + taken * share;
      }, 0);
    // A page ends when the next row does not fit, so each wastes less than one row, a different one.
    let pages = Math.ceil(rows / Math.floor(1 / shares[0].share + 1e-9));
    for (;;) {
      const fewer = Math.ceil(shareOfWidest(rows) + shareOfWidest(pages));
      if (fewer >= pages) return pages;
      pages = fewer;
    }
  }
}
