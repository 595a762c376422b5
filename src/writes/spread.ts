/**
 * Moves a table's rows into more pages, in order, when they grow by more than memory holds. A plain
 * copy would show where they grew, by how many pages it wrote for each one that it read.
 * This takes repeated scans or a sort, whichever moves fewer bytes.
 */
import { InternalError } from '../errors.js';
import type { Scratch } from '../oram/linear.js';
import { pageCount, storedBytes, type TableLayout } from '../table/layout.js';
import type { BuiltPage } from '../table/codecs/page-builder.js';
import { ShapedPageBuilder, type RowsByPage } from './repack.js';
import { ladderStep, mostWaiting } from './rewrite-schedule.js';
import type { ColumnType, Row } from '../table/schema.js';
import type { Shape } from '../table/shape.js';
import type { SlotBatch } from '../operators/slots/batch.js';
import { rowRecords } from '../operators/slots/records.js';
import { slotSize } from '../plan/slot-size.js';
import { scheduleSort, type SortSchedule } from '../plan/sort.js';
import { ASCENDING, ObliviousSort } from '../operators/sort/sort.js';

/** Before a row's own columns: its position, and whether it is a blank. */
const PLACE_TYPES: ColumnType[] = ['integer', 'boolean'];
const PLACE_BYTES = 10;

/** The new rows, which can be read again and again, in a group for each page of `layout`. */
export interface RowSource {
  layout: TableLayout;
  read: () => RowsByPage;
}

interface Spreading {
  types: readonly ColumnType[];
  /** The table's shape afterwards. */
  shape: Shape;
  pages: number;
}

type WritePage = (page: BuiltPage) => Promise<void>;

interface Resources {
  scratch: Scratch;
  budget: number;
}

/** Writes `pages` pages, or the next count on the ladder if the rows need more. */
export async function spread(
  source: RowSource,
  spreading: Spreading,
  resources: Resources,
  write: WritePage,
): Promise<void> {
  const { budget } = resources;
  const positions = new Positions(spreading);
  for await (const rows of source.read()) for (const row of rows) positions.take(row);
  const packed = positions.rowsInPage.length;
  const enough = {
    ...spreading,
    pages: packed > spreading.pages ? ladderStep(packed) : spreading.pages,
  };

  const held = mostWaiting(budget, enough.shape.pageBytes);
  const scanned = Math.ceil(enough.pages / held) * storedBytes(source.layout);
  const { bytesDown, bytesUp } = sortSchedule(source.layout, enough, budget).traffic;
  if (scanned <= bytesDown + bytesUp) await spreadByScans(source, enough, budget, write);
  else await spreadBySort(source, enough, resources, write);
}

/** Each scan packs all the rows, and keeps the next few pages to write when it has ended. */
async function spreadByScans(
  source: RowSource,
  { types, shape, pages }: Spreading,
  budget: number,
  write: WritePage,
): Promise<void> {
  const held = mostWaiting(budget, shape.pageBytes);
  for (let first = 0; first < pages; first += held) {
    const builder = new ShapedPageBuilder(types, shape);
    const kept: BuiltPage[] = [];
    let finished = 0;
    const finish = (): void => {
      const page = builder.finish();
      if (finished >= first && kept.length < held) kept.push(page);
      finished++;
    };
    for await (const rows of source.read()) {
      for (const row of rows) {
        if (builder.add(row)) continue;
        finish();
        builder.place(row);
      }
    }
    while (finished < Math.min(pages, first + held)) finish();
    for (const page of kept) await write(page);
  }
}

function sortSchedule(
  layout: TableLayout,
  { shape, pages }: Spreading,
  budget: number,
): SortSchedule {
  const keep = pages * shape.rowsPerPage;
  return scheduleSort(
    slotSize(shape, shape.rows, PLACE_BYTES, budget / 8),
    pageCount(layout) * layout.shape.rowsPerPage + keep,
    keep,
    { loading: 0.5 * budget, alone: 0.7 * budget, output: 0.3 * budget },
  );
}

/**
 * Every new page has the same number of positions. The rows are sorted to their
 * positions, and blanks take those that are left. So pages come out of the sort at a fixed rate.
 */
async function spreadBySort(
  source: RowSource,
  spreading: Spreading,
  { scratch, budget }: Resources,
  write: WritePage,
): Promise<void> {
  const { types, shape, pages } = spreading;
  const { rowsPerPage } = shape;
  const positions = new Positions(spreading);

  function* placed(rows: Iterable<Row>): Generator<Row> {
    for (const row of rows) yield [positions.take(row), false, ...row];
  }
  function* blanks(page: number): Generator<Row> {
    for (let i = positions.rowsInPage[page] ?? 0; i < rowsPerPage; i++) {
      yield [page * rowsPerPage + i, true, ...types.map(() => null)];
    }
  }
  async function* rowsThenBlanks(): AsyncGenerator<SlotBatch<Row>> {
    for await (const rows of source.read()) {
      yield { slots: source.layout.shape.rowsPerPage, items: placed(rows) };
    }
    for (let page = 0; page < pages; page++) yield { slots: rowsPerPage, items: blanks(page) };
  }

  const schedule = sortSchedule(source.layout, spreading, budget);
  const order = { directions: [ASCENDING], key: (record: Row) => [record[0]] };
  const records = rowRecords([...PLACE_TYPES, ...types]);
  const sort = new ObliviousSort(scratch, 'spread', schedule, records, order);
  await sort.load(rowsThenBlanks());
  if (sort.overflowed) throw new InternalError('a row is wider than the shape of its table allows');

  const builder = new ShapedPageBuilder(types, shape);
  let seen = 0;
  for await (const { items } of sort.items()) {
    for (const [, isBlank, ...row] of items) {
      if (!isBlank) builder.place(row);
      seen++;
      if (seen % rowsPerPage === 0) await write(builder.finish());
    }
  }
}

/** Packs the rows tightly, to learn where each goes. It keeps one number for each page. */
class Positions {
  readonly rowsInPage: number[] = [];
  readonly #builder: ShapedPageBuilder;

  constructor(private readonly spreading: Spreading) {
    this.#builder = new ShapedPageBuilder(spreading.types, spreading.shape);
  }

  /** The position of the next row. */
  take(row: Row): number {
    if (this.rowsInPage.length === 0 || !this.#builder.add(row)) {
      this.#builder.finish();
      this.#builder.place(row);
      this.rowsInPage.push(0);
    }
    const page = this.rowsInPage.length - 1;
    return page * this.spreading.shape.rowsPerPage + this.rowsInPage[page]++;
  }
}
