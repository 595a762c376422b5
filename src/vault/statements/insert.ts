/**
 * INSERT. One that breaks a constraint is written and committed like any other, and adds no row.
 */
import type { CompiledInsert, SelectedRows } from '../../sql/dml/insert.js';
import { pageBytesFor } from '../../table/codecs/page-builder.js';
import { rulesOf } from '../../table/rules.js';
import type { Row } from '../../table/schema.js';
import { findTable } from '../catalog.js';
import { KeyCheck } from '../constraints/key-check.js';
import { nullCheck } from '../constraints/violations.js';
import type { CallContext } from '../calls/context.js';
import type { QueryOptions } from '../options.js';
import type { Outcome } from '../result.js';
import { exactAddition } from '../writes/additions.js';
import { stageAppend, withAddition } from '../writes/append.js';
import { commitNewTable, type WriteVerdict } from '../writes/commit.js';
import { withPositionsIndexed } from '../writes/derived.js';
import { insertPadded, insertRows } from '../writes/insert.js';
import { FedQuery } from './fed-query.js';
import { areGenerated, generatedRows } from './generated-rows.js';
import type { Insertion } from './insertion.js';
import { KeyHolders } from './key-holders.js';
import { writeBoundOf, WRITE_SHARES, tooMany, WRITE_ROW_WORK, WriteReport } from './report.js';
import { selectRows, type RowBatch } from './selected-rows.js';
import { heldWhole, upsert } from './upsert.js';

export async function runInsert(
  context: CallContext,
  insert: CompiledInsert,
  options: QueryOptions,
): Promise<Outcome> {
  const { source, conflicts, returning } = insert;
  let table = findTable(context.manifest, insert.table);
  const report = new WriteReport(context, 'INSERT', returning?.returning);
  // With a query, the plan is the query's.
  const byIndex = options.plan === 'index' && Array.isArray(source);
  if (byIndex) KeyHolders.checkIndexed(table, rulesOf(table).keys);
  const excess = Array.isArray(source) && tooMany(source.length, writeBoundOf(options));
  if (excess) throw excess;

  await context.pacing.start(table.shape, { rowWork: WRITE_ROW_WORK });
  if (byIndex && conflicts) table = await withPositionsIndexed(context, table);
  const returned =
    returning &&
    (await FedQuery.open(
      context,
      returning.select,
      (WRITE_SHARES.otherTables * context.budget) / 2,
    ));
  const stored = (rows: Row[]): void => {
    report.count += rows.length;
    for (const row of returned?.overRows(rows) ?? []) report.addReturned(row);
    report.note(returned?.failure);
  };
  const write = { context, table, report, stored, byIndex };

  if (Array.isArray(source)) {
    if (conflicts) {
      return report.outcome(
        await upsert(write, conflicts, { rows: source, slots: source.length, rowBytes: 0 }),
      );
    }
    return report.outcome(
      await insertValues(write, source, (returning?.select.tables.length ?? 0) > 1),
    );
  }
  if (!conflicts) return report.outcome(await insertQueried(write, source, options));
  const selected = await selectRows(context, table, source, options, report);
  return report.outcome(await upsert(write, conflicts, await heldWhole(write, selected)));
}

async function insertValues(
  { context, table, report, stored, byIndex }: Insertion,
  rows: Row[],
  readsTables: boolean,
): Promise<Error | undefined> {
  const { keys } = rulesOf(table);
  const findNull = nullCheck(table);
  for (const row of rows) report.note(findNull(row));
  const check = new KeyCheck(context, table, keys, rows.length);
  await check.addNew({ slots: rows.length, items: rows });
  if (byIndex) {
    const holders = new KeyHolders(context, table, keys);
    await holders.lookUp(rows, rows.length);
    await check.addOld({ slots: rows.length * keys.length, items: holders.rows.values() });
    report.note(holders.failure);
  } else {
    await check.addOldTable(table);
  }
  report.note(await check.finish());
  stored(rows);
  return insertRows(context, table, rows, {
    verdict: () => report.failure,
    isExclusive: readsTables,
  });
}

/** With `isNew`, the table is not yet in the vault. */
export async function insertQueried(
  insertion: Insertion,
  source: SelectedRows,
  options: QueryOptions,
  isNew = false,
): Promise<Error | undefined> {
  const { context, table, report } = insertion;
  if (!areGenerated(source, options)) {
    const selected = await selectRows(context, table, source, options, report);
    const { inspect, verdict } = inspector(insertion, selected.slots);
    async function* batches(): AsyncGenerator<RowBatch> {
      for await (const batch of selected.batches) yield await inspect(batch);
    }
    return insertPadded(context, table, { ...selected, batches: batches() }, { verdict, isNew });
  }

  const generated = await generatedRows(context, table.columns, source);
  const { inspect, verdict } = inspector(insertion, generated.rowCount);
  async function* batches(): AsyncGenerator<Row[]> {
    for await (const items of generated.batches()) {
      yield (await inspect({ slots: items.length, items })).items;
    }
  }
  const rows = { ...generated, batches };
  if (!isNew) {
    const commit = await stageAppend(context, table, rows, { verdict, isExclusive: true });
    return (await commit()).failure;
  }
  const addition = await exactAddition(
    context,
    rows,
    pageBytesFor(rows.columns.length, rows.widestRow),
  );
  await commitNewTable(context, (await withAddition(context, table, addition, undefined)).table);
  return undefined;
}

/** Holds rows to the table's rules as they pass. The verdict comes when all have. */
function inspector(
  { context, table, report, stored }: Insertion,
  slots: number,
): { inspect: (batch: RowBatch) => Promise<RowBatch>; verdict: WriteVerdict } {
  const findNull = nullCheck(table);
  const check = new KeyCheck(context, table, rulesOf(table).keys, slots);
  return {
    async inspect(batch) {
      for (const row of batch.items) report.note(findNull(row));
      await check.addNew(batch);
      stored(batch.items);
      return batch;
    },
    async verdict() {
      await check.addOldTable(table);
      report.note(await check.finish());
      return report.failure;
    },
  };
}
