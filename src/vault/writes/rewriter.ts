/** The passes of a rewrite: one to try the edits out, and those that write the new pages. */
import { effectiveBudget } from '../../plan/planner.js';
import { ExtentWriter } from '../../table/extent-writer.js';
import { PendingChanges } from '../../table/in-place.js';
import { baseExtents, closedExtents, pageCount, type PageLoad } from '../../table/layout.js';
import type { BuiltPage } from '../../table/codecs/page-builder.js';
import type { Page } from '../../table/codecs/page.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import { typesOf, type ColumnType, type Row } from '../../table/schema.js';
import { widestRow } from '../../table/shape.js';
import { GrowthTally } from '../../writes/growth.js';
import { splitOpenPage } from '../../writes/page-load.js';
import { repack, RepackTrial } from '../../writes/repack.js';
import { mostWaiting, scheduleRewrite, steadyRewrite } from '../../writes/rewrite-schedule.js';
import type { RewriteSchedule } from '../../writes/rewrite-schedule.js';
import { spread } from '../../writes/spread.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { writeOpenPage } from './tail.js';
import { tooWide } from './widths.js';

/** What becomes of rows, by their positions: a new row, or undefined to delete one. */
export type Edits = ReadonlyMap<number, Row | undefined>;

/** The edits of a page, which is given as it is stored. */
export type EditsOf = (stored: Page) => Edits;

/** The room that a trial finds the rows to need: with the statement's edits, or without them. */
class Needs {
  readonly growth: GrowthTally;
  readonly packing: RepackTrial;

  constructor(base: TableEntry, types: readonly ColumnType[], budget: number) {
    const waiting = mostWaiting(budget, base.shape.pageBytes);
    this.growth = new GrowthTally(types, base.shape);
    this.packing = new RepackTrial({ ...steadyRewrite(base, budget), types }, waiting);
  }
}

export class Rewriter {
  readonly #types: ColumnType[];
  /** The table without its replacements and its open page: the pages that are packed anew. */
  readonly #base: TableEntry;
  /** The open page stays open, or else INSERTs and UPDATEs in turn would add a page each time. */
  readonly #openLoad: PageLoad | undefined;

  private constructor(
    private readonly context: CallContext,
    private readonly table: TableEntry,
    private readonly budget: number,
    readonly changes: PendingChanges,
  ) {
    this.#types = typesOf(table.columns);
    const shape = table.changes?.baseShape ?? table.shape;
    this.#base = { ...table, shape, extents: closedExtents(table), changes: undefined };
    this.#openLoad = baseExtents(table).at(-1)?.load;
  }

  static async start(context: CallContext, table: TableEntry): Promise<Rewriter> {
    const budget = effectiveBudget(context.budget, table);
    return new Rewriter(
      context,
      table,
      budget,
      await PendingChanges.read(context.reader(table), budget),
    );
  }

  /** The new rows, page by page. */
  async *rows(editsOf: EditsOf): AsyncGenerator<Row[]> {
    for await (const page of this.changes.storedPages(this.budget)) {
      yield this.#versionsOf(page, editsOf(page)).flatMap(({ after }) => (after ? [after] : []));
    }
  }

  /** One pass that works out the schedules with the edits and, if they `mayFail`, without them. */
  async try(
    editsOf: EditsOf,
    mayFail: boolean,
  ): Promise<{ edited: RewriteSchedule; unedited: RewriteSchedule; failure?: Error }> {
    const [base, budget] = [this.#base, this.budget];
    const codec = new RowCodec(this.#types);
    const edited = new Needs(base, this.#types, budget);
    const unedited = mayFail && this.table.changes && new Needs(base, this.#types, budget);
    let failure: Error | undefined;
    let read = 0;
    for await (const page of this.changes.storedPages(budget)) {
      const isOpen = read === pageCount(base);
      read++;
      const versions = this.#versionsOf(page, editsOf(page));
      const tally = (needs: Needs, version: 'now' | 'after'): void => {
        for (const each of versions) needs.growth.add(each.before, each[version]);
        const rows = versions.map((each) => each[version]).filter((row) => row !== undefined);
        needs.packing.addPage(isOpen ? this.#split(rows, base.shape.pageBytes).moved : rows);
      };
      for (const { now, after } of versions) {
        if (after && after !== now) failure ??= tooWide(codec.rowBytes(after));
      }
      tally(edited, 'after');
      if (unedited) tally(unedited, 'now');
    }
    const scheduleOf = ({ growth, packing }: Needs): RewriteSchedule =>
      scheduleRewrite(base, budget, growth, packing.fits);
    return {
      edited: scheduleOf(edited),
      unedited: unedited ? scheduleOf(unedited) : steadyRewrite(base, budget),
      failure,
    };
  }

  async write(schedule: RewriteSchedule, editsOf: EditsOf): Promise<TableEntry> {
    const { context, table } = this;
    const { shape, pages, lag } = schedule;
    const types = this.#types;
    let openRows: Row[] = [];
    const read = (): AsyncGenerator<Row[]> =>
      this.#rowsToPack(editsOf, shape.pageBytes, (kept) => (openRows = kept));

    const budget = effectiveBudget(this.budget, { shape, extents: [] });
    const writer = new ExtentWriter(context.newExtent(shape.pageBytes));
    const write = (page: BuiltPage): Promise<void> => writer.add(page);
    if (lag === undefined) {
      const source = { layout: { shape: table.shape, extents: baseExtents(table) }, read };
      await spread(
        source,
        { types, shape, pages },
        { scratch: context.innerScratch(), budget },
        write,
      );
    } else await repack(read(), { types, shape, pages, lag }, write);
    const { extent, tally } = await writer.finish();

    const extents = extent.pages > 0 ? [extent] : [];
    if (this.#openLoad) {
      const load = { ...this.#openLoad, widest: widestRow(shape) };
      extents.push(await writeOpenPage(context, types, shape.pageBytes, load, openRows));
    }
    return {
      ...table,
      shape,
      extents,
      changes: undefined,
      voidExtents: [],
      rowCount: tally.rows + openRows.length,
      spareBytes: pages > 0 ? schedule.spareBytes : null,
    };
  }

  /** The new rows, but for those that stay in the open page, which go to `keep`. */
  async *#rowsToPack(
    editsOf: EditsOf,
    pageBytes: number,
    keep: (rows: Row[]) => void,
  ): AsyncGenerator<Row[]> {
    let read = 0;
    for await (const rows of this.rows(editsOf)) {
      read++;
      if (read <= pageCount(this.#base)) {
        yield rows;
        continue;
      }
      const { moved, kept } = this.#split(rows, pageBytes);
      keep(kept);
      yield moved;
    }
  }

  #split(rows: Row[], pageBytes: number): { moved: Row[]; kept: Row[] } {
    return splitOpenPage(rows, this.#types, pageBytes, this.#openLoad!);
  }

  /** Each row of a page: as it is stored, as the changes have left it, and after the edits. */
  #versionsOf(page: Page, edits: Edits): { before: Row; now?: Row; after?: Row }[] {
    return Array.from(page.rowNumbers(), (number) => {
      const position = page.positionOf(number);
      const before = page.row(number);
      const now = this.changes.rowNow(position, before);
      return { before, now, after: now && edits.has(position) ? edits.get(position) : now };
    });
  }
}
