/**
 * UPDATE and DELETE. With a bound, the rows are found by one scan or by an index, and written as a
 * change of that many slots. Without one, or with more slots than memory holds, the table is
 * rewritten. Either way a statement that fails is written and committed too, and changes no row.
 */
import { BoundError, InputError } from '../../errors.js';
import type { CompiledUpdateOrDelete } from '../../sql/compile.js';
import type { Page } from '../../table/codecs/page.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import type { UniqueKey } from '../../table/rules.js';
import { scanWithin } from '../../table/scan.js';
import { typesOf, type Row } from '../../table/schema.js';
import { widestRow } from '../../table/shape.js';
import { findTable } from '../catalog.js';
import { KeyCheck } from '../constraints/key-check.js';
import { keysOver, nullCheck } from '../constraints/violations.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import type { QueryOptions } from '../options.js';
import { prepareSelect } from '../reads/prepare.js';
import type { Outcome } from '../result.js';
import { startSelect } from '../reads/select.js';
import { changeRows, replacementsIn } from '../writes/change.js';
import { withPositionsIndexed } from '../writes/derived.js';
import { rewriteRows } from '../writes/rewrite.js';
import { FedQuery } from './fed-query.js';
import { KeyHolders } from './key-holders.js';
import {
  writeBoundOf,
  objectBytes,
  WRITE_SHARES,
  tooMany,
  widthToShow,
  WRITE_ROW_WORK,
  WriteReport,
} from './report.js';

/** `Edits` that are still being collected. */
type FoundEdits = Map<number, Row | undefined>;

export async function runUpdateOrDelete(
  context: CallContext,
  statement: CompiledUpdateOrDelete,
  options: QueryOptions,
): Promise<Outcome> {
  const table = findTable(context.manifest, statement.table);
  const slots = Math.min(writeBoundOf(options), Math.max(1, table.shape.rows));
  const slotBytes = objectBytes(table.columns.length, widestRow(table.shape));
  const fits = slots === 1 || slots * slotBytes <= WRITE_SHARES.changedRows * context.budget;
  const write = new TableEdit(context, table, statement, writeBoundOf(options));
  if (options.plan === 'index') {
    if (fits) return write.changeByIndex(slots, options);
    throw new InputError(
      'a write by index holds its rows in memory: lower --max-rows, or raise --memory',
    );
  }
  return fits && typeof options.maxRows === 'number' ? write.changeByScan(slots) : write.rewrite();
}

class TableEdit {
  readonly #report: WriteReport;
  readonly #findNull: (row: Row) => Error | undefined;
  /** The keys that have a column in SET. Only these can break, and the server sees their check. */
  readonly #keys: UniqueKey[];
  readonly #codec: RowCodec;
  #heldBytes = 0;
  /**
   * The edits outgrew memory. Only rows far wider than the table's do that, and a success shows
   * them.
   */
  #isOutOfRoom = false;

  constructor(
    private readonly context: CallContext,
    private table: TableEntry,
    private readonly statement: CompiledUpdateOrDelete,
    private readonly bound: number,
  ) {
    const command = statement.kind === 'update' ? 'UPDATE' : 'DELETE';
    this.#report = new WriteReport(context, command, statement.returning);
    this.#findNull = nullCheck(table);
    this.#keys = keysOver(table, statement.assigned);
    this.#codec = new RowCodec(typesOf(table.columns));
  }

  async changeByScan(slots: number): Promise<Outcome> {
    const { context, table } = this;
    const query = await this.#open();
    const edits: FoundEdits = new Map();
    for await (const page of scanWithin(context.reader(table), context.budget / 2)) {
      this.#hold(this.#editsOf(query.overPage(page), true), edits, slots);
    }
    this.#report.note(query.failure ?? tooMany(this.#report.count, this.bound));
    if (this.#isOutOfRoom && !this.#report.failure) {
      return new TableEdit(context, table, this.statement, this.bound).rewrite();
    }
    const check = await this.#checkOfNew(edits, slots);
    await check.addOldTable(table, edits);
    return this.#change(edits, slots, check);
  }

  async changeByIndex(slots: number, options: QueryOptions): Promise<Outcome> {
    const { context } = this;
    const { select } = this.statement;
    // Whatever is to be refused is refused before the first request.
    prepareSelect(context, select, options, { feedsWrite: true });
    KeyHolders.checkIndexed(this.table, this.#keys);
    const table = (this.table = await withPositionsIndexed(context, this.table));
    const run = await startSelect(
      context,
      prepareSelect(context, select, options, { feedsWrite: true }),
    );
    const edits: FoundEdits = new Map();
    for await (const { items } of run.batches()) {
      this.#hold(this.#editsOf(items, true), edits, slots);
    }
    this.#report.note(run.failure);
    if (this.#isOutOfRoom) {
      this.#report.note(
        new BoundError(
          'the changed rows do not fit in memory: raise --memory, or leave out --plan index',
        ),
      );
    }

    const check = await this.#checkOfNew(edits, slots);
    const holders = new KeyHolders(context, table, this.#keys);
    await holders.lookUp(replacementsIn(edits), slots);
    await check.addOld({ slots: slots * this.#keys.length, items: holders.rowsOutside(edits) });
    this.#report.note(holders.failure);
    return this.#change(edits, slots, check);
  }

  async rewrite(): Promise<Outcome> {
    const { context, table } = this;
    const report = this.#report;
    const query = await this.#open();
    const editsOf = (page: Page, isTrial: boolean): FoundEdits =>
      this.#editsOf(query.overPage(page), isTrial);
    const verdict = async (): Promise<Error | undefined> => {
      report.note(query.failure ?? tooMany(report.count, this.bound));
      if (this.#keys.length === 0) return report.failure;
      const check = new KeyCheck(context, table, this.#keys, table.shape.rows);
      for await (const page of scanWithin(context.reader(table), context.budget / 2)) {
        const edits = editsOf(page, false);
        const items = Array.from(
          page.rowNumbers(),
          (row) => edits.get(page.positionOf(row)) ?? page.row(row),
        );
        await check.addNew({ slots: table.shape.rowsPerPage, items });
      }
      report.note(await check.finish());
      return report.failure;
    };
    const addsNoValue = this.statement.kind === 'delete';
    return report.outcome(await rewriteRows(context, table, { editsOf, verdict, addsNoValue }));
  }

  async #open(): Promise<FedQuery> {
    const { context } = this;
    context.countRequests('writing');
    await context.pacing.start(this.table.shape, { rowWork: WRITE_ROW_WORK });
    return FedQuery.open(context, this.statement.select, WRITE_SHARES.otherTables * context.budget);
  }

  /** A row that FROM or USING pairs with several others is changed once, by the first. */
  #editsOf(found: Iterable<Row>, isCounted: boolean): FoundEdits {
    const edits: FoundEdits = new Map();
    const width = this.statement.kind === 'update' ? this.table.columns.length : 0;
    for (const values of found) {
      const position = values[0] as number;
      if (edits.has(position)) continue;
      const row = width > 0 ? values.slice(1, 1 + width) : undefined;
      edits.set(position, row);
      if (!isCounted) continue;
      this.#report.count++;
      this.#report.note(row && this.#findNull(row));
      this.#report.addReturned(values);
    }
    return edits;
  }

  /** Keeps as many edits as there are slots for. Any more make the statement fail anyway. */
  #hold(found: FoundEdits, edits: FoundEdits, slots: number): void {
    const room = 2 * WRITE_SHARES.changedRows * this.context.budget;
    for (const [position, row] of found) {
      if (edits.size === slots) return;
      this.#isOutOfRoom = this.#heldBytes > room;
      if (this.#isOutOfRoom) return;
      if (row) this.#heldBytes += objectBytes(row.length, this.#codec.rowBytes(row));
      edits.set(position, row);
    }
  }

  async #checkOfNew(edits: FoundEdits, slots: number): Promise<KeyCheck> {
    const check = new KeyCheck(this.context, this.table, this.#keys, slots);
    await check.addNew({ slots, items: replacementsIn(edits) });
    return check;
  }

  async #change(edits: FoundEdits, slots: number, check: KeyCheck): Promise<Outcome> {
    const report = this.#report;
    report.note(await check.finish());
    const leastRowBytes = widthToShow(this.table, report.asIfWritten(replacementsIn(edits)));
    const verdict = (): Error | undefined => report.failure;
    return report.outcome(
      await changeRows(this.context, this.table, { slots, edits, leastRowBytes }, { verdict }),
    );
  }
}
