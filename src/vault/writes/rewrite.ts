/**
 * Writes every page of a table anew, with its changes folded in and a statement's edits made.
 *
 * It reads the table once to try the edits out, and once more to write. If the statement fails, the
 * second pass leaves its edits out, and is committed all the same: the server cannot tell.
 */
import { recall, remember } from '../../formats/inference/remembered.js';
import type { Page } from '../../table/codecs/page.js';
import type { CallContext } from '../calls/context.js';
import { revised, type TableEntry } from '../manifest.js';
import { storeSketch, surveyTableKeys } from '../sketches/sketch.js';
import { commitTable, type WriteVerdict } from './commit.js';
import { withTrueIndexes } from './derived.js';
import { Rewriter, type Edits, type EditsOf } from './rewriter.js';

export interface Rewrite {
  /** It is asked in every pass, must answer alike each time, and must not throw. */
  editsOf(page: Page, isTrial: boolean): Edits;
  /** It is asked after the trial. */
  verdict?: WriteVerdict;
  /** True of a DELETE: what the table remembers of its empty columns then still holds. */
  addsNoValue?: boolean;
}

const NO_EDITS: Edits = new Map();

/** An UPDATE or DELETE with no bound. Gives the failure to report, once the write is committed. */
export async function rewriteRows(
  context: CallContext,
  table: TableEntry,
  rewrite: Rewrite,
): Promise<Error | undefined> {
  context.countRequests('rewriting');
  const rewriter = await Rewriter.start(context, table);
  const { changes } = rewriter;
  const editsIn =
    (isTrial: boolean): EditsOf =>
    (stored) =>
      rewrite.editsOf(changes.pageNow(stored), isTrial);
  const trial = await rewriter.try(editsIn(true), true);
  const { sketch } = table;
  const keys =
    sketch && (await surveyTableKeys(context, table, sketch, () => rewriter.rows(editsIn(false))));
  const failure = (await rewrite.verdict?.()) ?? trial.failure ?? keys?.problem;

  const written = await (failure
    ? rewriter.write(trial.unedited, () => NO_EDITS)
    : rewriter.write(trial.edited, editsIn(false)));
  const keyBytes = Math.max(sketch?.keyBytes ?? 0, failure || !keys ? 0 : keys.keyBytes);
  const next = revised(written, {
    reading: rewrite.addsNoValue ? readingKept(table) : table.reading,
    sketch: sketch && (await storeSketch(context, written, sketch, keyBytes)),
  });
  await commitTable(context, table, await withTrueIndexes(context, next, true));
  return failure;
}

/** What a table remembers of its files, still true after a write that gives no column a value. */
export function readingKept(table: TableEntry): TableEntry['reading'] {
  return table.reading && remember(recall(table), table.revision + 1);
}

/**
 * The table with its changes folded in, and with `edits` made, which go by a scan's positions. Its
 * rows have then moved, so its indexes must be built anew. Nothing is committed.
 */
export async function foldedWith(
  context: CallContext,
  table: TableEntry,
  edits: Edits,
): Promise<TableEntry> {
  const rewriter = await Rewriter.start(context, table);
  const placed = new Map([...edits].map(([at, row]) => [rewriter.changes.placeOf(at), row]));
  const { edited } = await rewriter.try(() => placed, false);
  return rewriter.write(edited, () => placed);
}

/** As `foldedWith`, with no edits. It sends nothing if the table has no changes. */
export async function withChangesFolded(
  context: CallContext,
  table: TableEntry,
): Promise<TableEntry> {
  return table.changes ? foldedWith(context, table, NO_EDITS) : table;
}
