/**
 * Rewrites a table page for page, so that the requests show nothing of which rows changed.
 *
 * Writing runs a fixed number of pages behind reading, and each page is written on time, full or
 * not. So rows can move that far forward into gaps, and rows that have grown push others back.
 */
import { InternalError } from '../errors.js';
import { PageBuilder, type BuiltPage } from '../table/codecs/page-builder.js';
import { RowCodec } from '../table/codecs/row-codec.js';
import type { ColumnType, Row } from '../table/schema.js';
import type { Shape } from '../table/shape.js';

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
    if (!this.add(row)) {
      throw new InternalError('a row does not fit the page that was meant for it');
    }
  }

  finish(): BuiltPage {
    this.#rowBytes = 0;
    return this.#builder.finish();
  }
}

/** A table's new rows, in one group for each page that is read. */
export type RowsByPage = AsyncIterable<Iterable<Row>>;

export interface Repacking {
  types: readonly ColumnType[];
  shape: PageLimits;
  /** The pages that are read before the first is written. */
  lag: number;
  /** The pages to write. */
  pages: number;
}

/** Tries out `repack`, with at most `mostWaiting` pages in memory. */
export class RepackTrial {
  readonly #builder: ShapedPageBuilder;
  #read = 0;
  #finished = 0;
  #hasRoom = true;

  constructor(
    private readonly repacking: Repacking,
    private readonly mostWaiting: number,
  ) {
    this.#builder = new ShapedPageBuilder(repacking.types, repacking.shape);
  }

  /** Whether the rows so far need no more than the pages. */
  get fits(): boolean {
    const pages = this.#finished + Math.sign(this.#builder.rowCount);
    return this.#hasRoom && pages <= this.repacking.pages;
  }

  addPage(rows: Iterable<Row>): void {
    const builder = this.#builder;
    const written = Math.max(0, this.#read - this.repacking.lag);
    this.#read++;
    for (const row of rows) {
      if (!this.#hasRoom || builder.add(row)) continue;
      builder.finish();
      this.#finished++;
      this.#hasRoom = builder.add(row) && this.#finished - written <= this.mostWaiting;
    }
    if (this.#read > this.repacking.lag && this.#finished === written) {
      builder.finish();
      this.#finished++;
    }
  }
}

export async function repack(
  input: RowsByPage,
  { types, shape, lag, pages }: Repacking,
  write: (page: BuiltPage) => Promise<void>,
): Promise<void> {
  const builder = new ShapedPageBuilder(types, shape);
  const waiting: BuiltPage[] = [];
  let [read, written] = [0, 0];
  const writeNext = (): Promise<void> => {
    written++;
    return write(waiting.shift() ?? builder.finish());
  };
  for await (const rows of input) {
    for (const row of rows) {
      if (builder.add(row)) continue;
      waiting.push(builder.finish());
      builder.place(row);
    }
    read++;
    if (read > lag) await writeNext();
  }
  // No row is ever dropped, even if the pages were counted too few.
  while (written < pages || waiting.length > 0 || builder.rowCount > 0) await writeNext();
}
