/** A table's shape: all that the server may learn of it, and all that a planner may use. */

export interface Shape {
  /** No fewer than the rows that there are: DELETE leaves it as it was. */
  rows: number;
  pageBytes: number;
  /** The most rows in one page, rounded up. */
  rowsPerPage: number;
  /** The most bytes that one page's rows take when encoded one by one, rounded up. */
  rowBytesPerPage: number;
  /** Widest first: at most `rows` rows are wider than the next entry, and none than the first. */
  widths: { bytes: number; rows: number }[];
}

/** Rounds up to `bits` significant bits. */
export function roundUp(value: number, bits: number): number {
  const step = 2 ** Math.max(0, Math.floor(Math.log2(Math.max(1, value))) + 1 - bits);
  return Math.ceil(value / step) * step;
}

/** A row's width as a shape shows it: sixteen classes to a doubling, in whole words. */
export function roundedWidth(width: number): number {
  const step = Math.max(4, 1 << Math.max(0, 27 - Math.clz32(width)));
  return Math.ceil(width / step) * step;
}

export function widestRow(shape: Shape): number {
  return shape.widths[0]?.bytes ?? 4;
}

/** The most that `cost`, which grows with a row's width, can add up to over any `rows` rows. */
export function worstTotal(shape: Shape, rows: number, cost: (width: number) => number): number {
  let counted = 0;
  let total = 0;
  for (const width of shape.widths) {
    const taken = Math.min(rows, width.rows) - counted;
    total += taken * cost(width.bytes);
    counted += taken;
  }
  return total;
}

/** Gathers a shape from the pages as they are written. */
export class ShapeTally {
  rows = 0;
  #rowsPerPage = 0;
  #rowBytesPerPage = 0;
  readonly #rowsOfWidth = new Map<number, number>();

  constructor(private readonly pageBytes: number) {}

  addPage(rowWidths: readonly number[]): void {
    let bytes = 0;
    for (const width of rowWidths) {
      const rounded = roundedWidth(width);
      this.#rowsOfWidth.set(rounded, (this.#rowsOfWidth.get(rounded) ?? 0) + 1);
      bytes += width;
    }
    this.rows += rowWidths.length;
    this.#rowsPerPage = Math.max(this.#rowsPerPage, rowWidths.length);
    this.#rowBytesPerPage = Math.max(this.#rowBytesPerPage, bytes);
  }

  shape(): Shape {
    return this.#shape(roundUp);
  }

  /**
   * `old` itself if it covers these pages, and otherwise a shape that covers both. The test is on
   * exact counts, since rounding could push an unchanged table over where a smaller one stays under.
   */
  covering(old: Shape): Shape {
    const exact = combine(
      old,
      this.#shape((value) => value),
      Math.max,
    );
    const covers = JSON.stringify(exact) === JSON.stringify(combine(old, old, Math.max));
    return covers ? old : combine(old, this.shape(), Math.max);
  }

  #shape(round: typeof roundUp): Shape {
    let atLeastAsWide = 0;
    return {
      rows: this.rows,
      pageBytes: this.pageBytes,
      rowsPerPage: round(this.#rowsPerPage, 5),
      rowBytesPerPage: round(this.#rowBytesPerPage, 5),
      widths: [...this.#rowsOfWidth]
        .sort(([a], [b]) => b - a)
        .map(([bytes, rows]) => {
          atLeastAsWide += rows;
          return { bytes, rows: Math.min(this.rows, round(atLeastAsWide, 3)) };
        })
        .filter((width, i, all) => i === 0 || width.rows > all[i - 1].rows),
    };
  }
}

/** The shape of one table's pages followed by another's. */
export function appendedShape(a: Shape, b: Shape): Shape {
  return combine(a, b, (x, y) => x + y);
}

/**
 * The shape after some rows of `a` are replaced by rows of the shape `b`, in pages of their own.
 */
export function replacedShape(a: Shape, b: Shape): Shape {
  const joined = appendedShape(a, b);
  const widths = joined.widths
    .map(({ bytes, rows }) => ({ bytes, rows: Math.min(rows, a.rows) }))
    .filter((width, i, all) => i === 0 || width.rows > all[i - 1].rows);
  return { ...joined, rows: a.rows, widths };
}

function combine(a: Shape, b: Shape, join: (x: number, y: number) => number): Shape {
  const atLeast = (shape: Shape, bytes: number): number =>
    shape.widths.findLast((width) => width.bytes >= bytes)?.rows ?? 0;
  const widths: Shape['widths'] = [];
  for (const { bytes } of [...a.widths, ...b.widths].sort((x, y) => y.bytes - x.bytes)) {
    const rows = join(atLeast(a, bytes), atLeast(b, bytes));
    if (rows > (widths.at(-1)?.rows ?? 0)) widths.push({ bytes, rows });
  }
  return {
    rows: join(a.rows, b.rows),
    pageBytes: Math.max(a.pageBytes, b.pageBytes),
    rowsPerPage: Math.max(a.rowsPerPage, b.rowsPerPage),
    rowBytesPerPage: Math.max(a.rowBytesPerPage, b.rowBytesPerPage),
    widths,
  };
}
