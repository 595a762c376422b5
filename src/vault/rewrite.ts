/** Runs an INSERT, UPDATE or DELETE. */
import { BoundError, InputError } from '../errors.js';
import type { CompiledInsert, CompiledRewrite } from '../sql/compiled.js';
import type { Page } from '../table/page.js';
import { scanWithin } from '../table/scan.js';
import type { Row } from '../table/schema.js';
import { findTable } from './catalog.js';
import type { Job } from './job.js';
import type { QueryOptions } from './options.js';
import type { Outcome } from './result.js';
import { changeRows } from './writes/change.js';
import { insertRows } from './writes/insert.js';
import { rewriteRows } from './writes/rewrite.js';

export { vacuumTable } from './writes/vacuum.js';

/** Building a row, changing it and packing it takes about this many times as long as returning it. */
const REWRITE_ROW_WORK = 3;
/** What an edit in memory costs beyond its row's bytes. */
const EDIT_OVERHEAD = 256;

/** A write that would touch more rows than `maxRows` changes nothing. */
export async function runWrite(
  job: Job,
  statement: CompiledInsert | CompiledRewrite,
  { save, plan, maxRows }: QueryOptions,
): Promise<Outcome> {
  if (save !== undefined) throw new InputError('only a SELECT can be saved');
  if (plan === 'index') throw new InputError('only a SELECT can use an index');
  const most = typeof maxRows === 'number' ? maxRows : Infinity;
  const table = findTable(job.manifest, statement.table);
  if (statement.kind === 'insert') {
    const excess = tooMany(statement.rows.length, most);
    if (excess) throw excess;
    await job.pacing.start(table.shape, { rowWork: REWRITE_ROW_WORK });
    const failure = await insertRows(job, table, statement.rows);
    const rowCount = statement.rows.length;
    return { columns: [], command: 'INSERT', rowCount, failure: () => failure };
  }

  await job.pacing.start(table.shape, { rowWork: REWRITE_ROW_WORK });
  let rowCount = 0;
  let error: Error | undefined;
  const editsOf = (page: Page, isTrial: boolean): Map<number, Row | undefined> => {
    const edits = new Map<number, Row | undefined>();
    for (const number of page.rowNumbers()) {
      const row = page.row(number);
      try {
        const after = statement.apply(row);
        if (after !== row) edits.set(page.positionOf(number), after);
      } catch (thrown) {
        error ??= thrown as Error;
      }
    }
    if (isTrial) rowCount += edits.size;
    return edits;
  };
  const verdict = (): Error | undefined => error ?? tooMany(rowCount, most);
  const width = (table.shape.widths.at(0)?.bytes ?? 0) + EDIT_OVERHEAD;
  let failure: Error | undefined;
  if (Math.min(most, table.shape.rows) * width <= job.budget / 4 && most < Infinity) {
    const edits = new Map<number, Row | undefined>();
    for await (const page of scanWithin(job.reader(table), job.budget)) {
      for (const [at, row] of editsOf(page, true)) if (edits.size < most) edits.set(at, row);
    }
    failure = await changeRows(job, table, { slots: most, edits }, { verdict });
  } else {
    const addsNoValue = statement.kind === 'delete';
    failure = await rewriteRows(job, table, { editsOf, verdict, addsNoValue });
  }
  const command = statement.kind === 'update' ? 'UPDATE' : 'DELETE';
  return { columns: [], command, rowCount, failure: () => failure };
}

function tooMany(count: number, most: number): BoundError | undefined {
  if (count <= most) return undefined;
  const message = `the statement would touch ${count} rows, more than --max-rows ${most}: nothing was changed`;
  return new BoundError(message, { count });
}
