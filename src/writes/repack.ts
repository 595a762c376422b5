/**
 * Rewrites a table page for page, so that the requests show nothing of which rows changed.
 *
 * Writing runs a fixed number of pages behind reading, and each page is written on time, full or
 * not. So rows can move that far forward into gaps, and rows that have grown push others back.
 */
import { InternalError } from '../errors.js';
import { PageBuilder, type BuiltPage } from '../table/page-builder.js';
import type { Page } from '../table/page.js';
import { RowCodec } from '../table/row-codec.js';
import type { ColumnType, Row } from '../table/schema.js';
import type { Shape } from '../table/shape.js';

/** What becomes of a row. It is the same each time for the same row. */
export type RowChange = (row: Row) => Row | undefined;

export type PageLimits = Pick<Shape, 'pageBytes' | 'rowsPerPage' | 'rowBytesPerPage'>;

/** Builds pages within a shape, so that the shape does not depend on which rows come together. */
export class ShapedPageBuilder {
  readonly #builder: PageBuilder;
  readonly #codec: RowCodec;
  #rowBytes = 0;

  constructor(
    types: readonly ColumnType[],
    private readonly limits: PageLimits,
  ) {
    this.#builder = new PageBuilder(types, limits.pageBytes);
    this.#codec = new RowCodec(types);
  }

  get rowCount(): number {
    return this.#builder.rowCount;
  }

  /** Adds the row and returns true, or returns false if the page has no room for it. */
  add(row: Row): boolean {
    const rowBytes = this.#rowBytes + this.#codec.rowBytes(row);
    const isAllowed =
      this.rowCount < this.limits.rowsPerPage && rowBytes <= this.limits.rowBytesPerPage;
    if (!isAllowed || !this.#builder.add(row)) return false;
    this.#rowBytes = rowBytes;
    return true;
  }

  /** Adds a row that is known to fit. */
  place(row: Row): void {
    if (!this.add(row))
      throw new InternalError('a row does not fit the page that was meant for it');
  }

  finish(): BuiltPage {
    this.#rowBytes = 0;
    return this.#builder.finish();
  }
}

export interface Repacking {
  types: readonly ColumnType[];
  limits: PageLimits;
  change: RowChange;
  /** The pages that are read before the first is written. */
  lag: number;
  /** The pages to write. */
  pages: number;
}

/** Whether `repack` would need no more than its pages, with at most `mostWaiting` of them in memory. */
export async function tryRepack(
  input: AsyncIterable<Page>,
  { types, limits, change, lag, pages }: Repacking,
  mostWaiting: number,
): Promise<boolean> {
  const builder = new ShapedPageBuilder(types, limits);
  let [read, finished, fits] = [0, 0, true];
  for await (const page of input) {
    const written = Math.max(0, read++ - lag);
    for (const before of page.rows()) {
      const row = change(before);
      if (!fits || row === undefined || builder.add(row)) continue;
      builder.finish();
      finished++;
      fits = builder.add(row) && finished - written <= mostWaiting;
    }
    if (read > lag && finished === written) {
      builder.finish();
      finished++;
    }
  }
  return fits && finished + Math.sign(builder.rowCount) <= pages;
}

export async function repack(
  input: AsyncIterable<Page>,
  { types, limits, change, lag, pages }: Repacking,
  write: (page: BuiltPage) => Promise<void>,
): Promise<void> {
  const builder = new ShapedPageBuilder(types, limits);
  const waiting: BuiltPage[] = [];
  let [read, written] = [0, 0];
  const writeNext = (): Promise<void> => {
    written++;
    return write(waiting.shift() ?? builder.finish());
  };
  for await (const page of input) {
    for (const before of page.rows()) {
      const row = change(before);
      if (row === undefined || builder.add(row)) continue;
      waiting.push(builder.finish());
      builder.place(row);
    }
    read++;
    if (read > lag) await writeNext();
  }
  // No row is ever dropped, even if the pages were counted too few.
  while (written < pages || waiting.length > 0 || builder.rowCount > 0) await writeNext();
}
