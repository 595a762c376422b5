/**
 * INSERT … ON CONFLICT. It finds the rows that hold the offered keys, and writes one change with
 * room to replace a row and to add one for each that is offered, whichever it does.
 */
import { BoundError, InputError } from '../../errors.js';
import type { CompiledConflicts } from '../../sql/dml/insert.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import { rulesOf, type UniqueKey } from '../../table/rules.js';
import { typesOf, type Row } from '../../table/schema.js';
import type { OutputValue } from '../../table/types/values.js';
import { KeyCheck } from '../constraints/key-check.js';
import { keysOver, nullCheck } from '../constraints/violations.js';
import type { TableEntry } from '../manifest.js';
import { changeRows } from '../writes/change.js';
import { FedQuery } from './fed-query.js';
import type { Insertion } from './insertion.js';
import { KeyHolders, keyReader } from './key-holders.js';
import { objectBytes, WRITE_SHARES, widthToShow } from './report.js';
import type { SlottedRows } from './selected-rows.js';

interface Offered {
  rows: Row[];
  slots: number;
  rowBytes: number;
}

/** A row that has a key. One that this statement has written has no position. */
interface Holder {
  row: Row;
  position?: number;
}

export async function heldWhole(
  { context, table, report }: Insertion,
  { slots, rowBytes, batches }: SlottedRows,
): Promise<Offered> {
  const codec = new RowCodec(typesOf(table.columns));
  const rows: Row[] = [];
  let bytes = 0;
  for await (const { items } of batches) {
    for (const row of items) {
      bytes += objectBytes(row.length, codec.rowBytes(row));
      if (bytes <= 2 * WRITE_SHARES.changedRows * context.budget) rows.push(row);
      else {
        report.note(
          new BoundError(
            'ON CONFLICT holds its rows in memory, and they do not fit: write fewer at a time, or raise --memory',
          ),
        );
      }
    }
  }
  return { rows, slots, rowBytes };
}

export async function upsert(
  insertion: Insertion,
  { keys: arbiters, update }: CompiledConflicts,
  offered: Offered,
): Promise<Error | undefined> {
  const { context, table, report, byIndex } = insertion;
  const { slots } = offered;
  const { keys } = rulesOf(table);
  const query =
    update &&
    (await FedQuery.open(context, update.select, (WRITE_SHARES.otherTables * context.budget) / 2));
  const holders = new KeyHolders(context, table, keys);
  await (byIndex ? holders.lookUp(offered.rows, slots) : holders.scan(offered.rows));

  const taken = new TakenKeys(table, arbiters);
  for (const [position, row] of holders.rows) taken.add({ row, position });
  const findNull = nullCheck(table);
  const edits = new Map<number, Row>();
  const added: Row[] = [];
  const written: Row[] = [];
  for (const row of offered.rows) {
    report.note(findNull(row));
    const holder = taken.holderOf(row);
    if (!holder) {
      added.push(row);
      written.push(row);
      taken.add({ row });
    } else if (query && holder.position === undefined) {
      report.note(
        new InputError(
          'ON CONFLICT DO UPDATE cannot change a row twice: two of the offered rows have one key',
        ),
      );
    } else if (query) {
      for (const [, ...updated] of query.overRows([[...holder.row, ...row]])) {
        report.note(findNull(updated));
        edits.set(holder.position!, updated);
        written.push(updated);
        taken.remove(holder);
        taken.add({ row: updated });
      }
    }
  }
  report.note(query?.failure);

  // DO UPDATE may give a row a key that no offered row has, so its holder was not looked for.
  const mayMeetOthers = keysOver(table, update?.assigned ?? []).length > 0;
  if (mayMeetOthers) await (byIndex ? holders.lookUp(written, slots) : holders.scan(written));
  const check = new KeyCheck(context, table, keys, slots);
  await check.addNew({ slots, items: written });
  await check.addOld({ slots: 2 * slots * keys.length, items: holders.rowsOutside(edits) });
  report.note(holders.failure);
  report.note(await check.finish());
  insertion.stored(written);
  const leastRowBytes = Math.max(
    offered.rowBytes,
    widthToShow(table, [...offered.rows, ...report.asIfWritten(written)]),
  );
  return changeRows(
    context,
    table,
    { slots, edits, added, leastRowBytes },
    { verdict: () => report.failure },
  );
}

/**
 * Who holds each value of the keys that decide a conflict, as the offered rows go in one by one.
 */
class TakenKeys {
  readonly #keys: {
    valueOf: (row: Row) => OutputValue | undefined;
    holders: Map<unknown, Holder>;
  }[];

  constructor(table: TableEntry, keys: readonly UniqueKey[]) {
    this.#keys = keys.map((key) => {
      const read = keyReader(table, key);
      return { valueOf: (row) => read((place) => row[place]), holders: new Map() };
    });
  }

  holderOf(row: Row): Holder | undefined {
    return this.#keys.map(({ valueOf, holders }) => holders.get(valueOf(row))).find(Boolean);
  }

  add(holder: Holder): void {
    for (const { valueOf, holders } of this.#keys) {
      const value = valueOf(holder.row);
      if (value !== undefined) holders.set(value, holder);
    }
  }

  remove({ row }: Holder): void {
    for (const { valueOf, holders } of this.#keys) holders.delete(valueOf(row));
  }
}
