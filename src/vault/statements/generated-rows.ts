/**
 * The rows of a query that reads no table, such as one over `generate_series`. Nothing stored decides
 * them, so they are written like an import's: any number, with no padding.
 */
import { BoundError } from '../../errors.js';
import { Budget, OverBudget } from '../../operators/budget.js';
import { Chain } from '../../operators/memory/chain.js';
import { giveTurn } from '../../operators/memory/driver.js';
import { fieldsOf } from '../../sql/relation.js';
import type { SelectedRows } from '../../sql/dml/insert.js';
import type { Column, Row } from '../../table/schema.js';
import type { CallContext } from '../calls/context.js';
import type { QueryOptions } from '../options.js';
import type { ExactRows } from '../writes/additions.js';
import { tooWide, widestRowBytes } from '../writes/widths.js';
import { WRITE_SHARES } from './report.js';

/** A bound asks for the count to be hidden even here. */
export function areGenerated({ select }: SelectedRows, { maxRows }: QueryOptions): boolean {
  return select.tables.length === 0 && typeof maxRows !== 'number';
}

/** Runs the query once, to measure its rows and to throw its errors before anything is stored. */
export async function generatedRows(
  context: CallContext,
  columns: Column[],
  { select, complete }: SelectedRows,
): Promise<ExactRows> {
  if (select.deferredError) throw select.deferredError as Error;
  const options = { signal: context.options.signal, suspendPace: context.pacing.suspender };
  const fields = fieldsOf(select.relation);
  async function* batches(): AsyncGenerator<Row[]> {
    const chain = new Chain(
      select.relation,
      undefined,
      new Budget(WRITE_SHARES.otherTables * context.budget),
      options,
    );
    await chain.ready();
    for (const chunk of chain.end()) {
      yield Array.from(chunk.rows(fields), complete);
      await giveTurn(options);
    }
    const error = chain.failure?.error as Error | undefined;
    if (error instanceof OverBudget) {
      throw new BoundError('the query does not fit in memory: raise --memory');
    }
    if (error) throw error;
  }
  let [rowCount, widestRow] = [0, 0];
  for await (const rows of batches()) {
    rowCount += rows.length;
    widestRow = Math.max(widestRow, widestRowBytes(columns, rows));
  }
  const excess = tooWide(widestRow);
  if (excess) throw excess;
  return { columns, rowCount, widestRow, batches };
}
