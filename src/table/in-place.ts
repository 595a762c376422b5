/**
 * Reads a table with each replacement in the place of the row that it replaced, for export and for
 * folding. It sends the requests of a scan, with the replacements first, and holds those in memory.
 */
import { baseExtents, replacementExtents } from './layout.js';
import { PageBuilder } from './codecs/page-builder.js';
import { Page } from './codecs/page.js';
import { scanStored, type TableReader } from './scan.js';
import type { Row } from './schema.js';
import { readChangeSlots, Strikes } from './strikes.js';

/** A page with replacements in it is never stored, so it may be as large as it needs. */
const ANY_SIZE = 2 ** 31;

export class PendingChanges {
  private constructor(
    private readonly table: TableReader,
    private readonly strikes: Strikes,
    /** For each row that was replaced and is not deleted, its newest replacement. */
    private readonly newest: Map<number, { page: Page; row: number }>,
    /** For each of those replacements, the position of that row. */
    private readonly origins: Map<number, number>,
  ) {}

  static async read(table: TableReader, budget: number): Promise<PendingChanges> {
    const slots = await readChangeSlots(table);
    const replaced = slots.filter((slot) => slot > 0).values();
    const strikes = new Strikes(slots);
    const origins = new Map<number, number>();
    const newest = new Map<number, { page: Page; row: number }>();
    const extents = replacementExtents(table.layout);
    for await (const page of scanStored(table, extents, budget, { kept: true })) {
      for (let row = 0; row < page.rowCount; row++) {
        const older = replaced.next().value! - 1;
        const origin = origins.get(older) ?? older;
        origins.delete(older);
        origins.set(page.positionOf(row), origin);
        if (!strikes.has(page.positionOf(row))) newest.set(origin, { page, row });
      }
    }
    return new PendingChanges(table, strikes, newest, origins);
  }

  /** The position in `storedPages` of the row which a scan gives at `position`. */
  placeOf(position: number): number {
    return this.origins.get(position) ?? position;
  }

  /** Every page but those of the replacements, as it was written. */
  async *storedPages(budget: number): AsyncGenerator<Page> {
    const { layout, channel } = this.table;
    for await (const page of scanStored(this.table, baseExtents(layout), budget)) {
      if (layout.changes) channel.announce({ scannedRows: layout.shape.rowsPerPage });
      yield page;
    }
  }

  /**
   * What has become of a stored row: the same array, its replacement, or undefined if it is gone.
   */
  rowNow(position: number, stored: Row): Row | undefined {
    if (!this.strikes.has(position)) return stored;
    const replacement = this.newest.get(position);
    return replacement?.page.row(replacement.row);
  }

  /** A stored page as it is now. Each row keeps its number. */
  pageNow(stored: Page): Page {
    if (!this.strikes.liveRowsOf(stored)) return stored;
    const builder = new PageBuilder(stored.types, ANY_SIZE);
    const live: number[] = [];
    for (let row = 0; row < stored.rowCount; row++) {
      const before = stored.row(row);
      const now = this.rowNow(stored.positionOf(row), before);
      builder.add(now ?? before);
      if (now) live.push(row);
    }
    const page = new Page(builder.finish(builder.usedBytes).bytes, stored.types);
    page.firstPosition = stored.firstPosition;
    if (live.length < stored.rowCount) page.liveRows = Uint32Array.from(live);
    return page;
  }
}

/** The table's rows, page by page, in the order in which they were first written. */
export async function* rowsInPlace(
  table: TableReader,
  budget: number,
): AsyncGenerator<Iterable<Row>> {
  const changes = await PendingChanges.read(table, budget);
  function* rowsOf(page: Page): Generator<Row> {
    for (const number of page.rowNumbers()) {
      const row = changes.rowNow(page.positionOf(number), page.row(number));
      if (row) yield row;
    }
  }
  for await (const page of changes.storedPages(budget)) yield rowsOf(page);
}
