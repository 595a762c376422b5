/** INSERT: rows that the statement spells out, or a padded number that it has selected. */
import { pageBytesFor } from '../../table/codecs/page-builder.js';
import type { Row } from '../../table/schema.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { paddedAddition, type PaddedRows } from './additions.js';
import { stageAppend, withAddition, type AppendOptions } from './append.js';
import { commitNewTable, commitTable, type WriteVerdict } from './commit.js';
import { tooWide, widestRowBytes } from './widths.js';

/**
 * The server sees the rows' count and rounded widths. Gives the failure to report, once the write
 * is committed.
 */
export async function insertRows(
  context: CallContext,
  table: TableEntry,
  rows: Row[],
  options: AppendOptions = {},
): Promise<Error | undefined> {
  const { columns } = table;
  const widestRow = widestRowBytes(columns, rows);
  const excess = tooWide(widestRow);
  if (excess) throw excess;
  context.channel.announce({ scannedRows: rows.length });
  const source = { columns, rowCount: rows.length, widestRow, batches: () => [rows] };
  const commit = await stageAppend(context, table, source, options);
  return (await commit()).failure;
}

/**
 * The server sees only the number of slots and their width. With `isNew`, the table is created,
 * unless the write fails.
 */
export async function insertPadded(
  context: CallContext,
  table: TableEntry,
  rows: PaddedRows,
  { verdict, isNew = false }: { verdict?: WriteVerdict; isNew?: boolean } = {},
): Promise<Error | undefined> {
  const { columns, shape } = table;
  const pageBytes = Math.max(shape.pageBytes, pageBytesFor(columns.length, rows.rowBytes));
  const addition = await paddedAddition(context, columns, rows, pageBytes);
  const { table: next, failure } = await withAddition(context, table, addition, await verdict?.());
  if (!isNew) await commitTable(context, table, next);
  else if (failure) await context.commit((manifest) => manifest);
  else await commitNewTable(context, next);
  return failure;
}
