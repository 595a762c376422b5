/**
 * A bounded UPDATE, DELETE or upsert. It writes one change of as many slots as its bound, whatever
 * it touches: the positions that it strikes out, and a padded page of the rows that replace them.
 */
import { InternalError } from '../../errors.js';
import { replacementExtents } from '../../table/layout.js';
import { pageBytesFor } from '../../table/codecs/page-builder.js';
import type { Row } from '../../table/schema.js';
import { replacedShape, roundedWidth, widestRow } from '../../table/shape.js';
import { readChangeSlots, slotOf } from '../../table/strikes.js';
import { paddedShape, rowsThatFit } from '../../writes/page-load.js';
import { isDueToFold } from '../../writes/thresholds.js';
import type { CallContext } from '../calls/context.js';
import { revised, type TableEntry } from '../manifest.js';
import { paddedAddition, type PaddedRows } from './additions.js';
import { withRoomFor } from './append.js';
import { commitTable, type WriteVerdict } from './commit.js';
import { withTrueIndexes } from './derived.js';
import { foldedWith, readingKept } from './rewrite.js';
import type { Edits } from './rewriter.js';
import { prepareSketchEdit } from './sketch-edit.js';
import { extendedLoad, pageSizeOf, withReplacementsAdded, withRowsAdded } from './tail.js';
import { tooWide, widestRowBytes } from './widths.js';

export interface BoundedWrite {
  /** The public bound on the edits, and on the added rows. */
  slots: number;
  /** By the positions that a scan or a lookup of this very table gave. */
  edits: Edits;
  /** Present in an upsert, even if it is empty. The table's shape then gains `slots` rows. */
  added?: Row[];
  /** A slot is this wide at least. It is always as wide as the table's widest row. */
  leastRowBytes?: number;
}

/** Gives the failure to report, once the write is committed. */
export async function changeRows(
  context: CallContext,
  table: TableEntry,
  change: BoundedWrite,
  { verdict }: { verdict?: WriteVerdict } = {},
): Promise<Error | undefined> {
  const { slots, leastRowBytes = 0 } = change;
  const newRows = [...replacementsIn(change.edits), ...(change.added ?? [])];
  const widest = widestRowBytes(table.columns, newRows);
  const struck = new Set(change.edits.keys());
  const sketchEdit = await prepareSketchEdit(context, table, { struck, added: newRows, slots });
  const failure = (await verdict?.()) ?? tooWide(widest) ?? sketchEdit.problem;
  const edits: Edits = failure ? new Map() : change.edits;
  const added = failure ? [] : (change.added ?? []);

  const newWidth = Math.max(leastRowBytes, failure ? 0 : widest);
  const rowBytes = Math.max(widestRow(table.shape), newWidth);
  const pageBytes = Math.max(table.shape.pageBytes, pageBytesFor(table.columns.length, newWidth));
  const editSlots = Math.min(slots, table.shape.rows);
  if (edits.size > editSlots) throw new InternalError('a write has more edits than slots');

  const folds =
    pageBytes > table.shape.pageBytes || isTooLarge(context, table, editSlots, rowBytes);
  let next = await (folds
    ? foldedWith(context, table, edits)
    : withChange(context, table, edits, editSlots, rowBytes));
  if (change.added) {
    next = await withRoomFor(
      context,
      next,
      next.columns,
      Math.max(pageBytes, next.shape.pageBytes),
    );
    const rows = padded(added, slots, rowBytes);
    const addition = await paddedAddition(context, next.columns, rows, next.shape.pageBytes);
    next = await withRowsAdded(context, next, addition, false);
  }
  next = revised(next, {
    reading: failure || newRows.length === 0 ? readingKept(table) : table.reading,
    sketch: await sketchEdit.store(next, failure !== undefined),
  });
  await commitTable(context, table, await withTrueIndexes(context, next, folds));
  return failure;
}

export function replacementsIn(edits: Edits): Row[] {
  return [...edits.values()].filter((row) => row !== undefined);
}

function padded(rows: Row[], slots: number, rowBytes: number): PaddedRows {
  return { slots, rowBytes, batches: [{ slots, items: rows }] };
}

/** Whether a change of this many slots takes the table past the threshold for folding. */
function isTooLarge(
  context: CallContext,
  table: TableEntry,
  slots: number,
  rowBytes: number,
): boolean {
  const [width, size] = [roundedWidth(rowBytes), pageSizeOf(table)];
  const joins = extendedLoad(table, replacementExtents(table), paddedShape(slots, width, size));
  const pages = joins ? 0 : Math.ceil(slots / rowsThatFit(width, size));
  return isDueToFold(table, slots, pages, context.budget);
}

/**
 * Stores the table's slots again with these after them, and the replacements after the earlier
 * ones.
 */
async function withChange(
  context: CallContext,
  table: TableEntry,
  edits: Edits,
  slots: number,
  rowBytes: number,
): Promise<TableEntry> {
  if (slots === 0) return table;
  const earlier = await readChangeSlots(context.reader(table));
  const all = new Float64Array(earlier.length + slots);
  all.set(earlier);
  all.set(
    [...edits].map(([position, row]) => slotOf(position, row !== undefined)),
    earlier.length,
  );
  const id = context.upload('blobs');
  await context.blobs(id).write('changes', new Uint8Array(all.buffer));

  const replacements = replacementsIn(edits);
  const rows = padded(replacements, slots, rowBytes);
  const addition = await paddedAddition(context, table.columns, rows, table.shape.pageBytes);
  const base = table.changes?.baseShape ?? table.shape;
  // Once a new width has shown it stays, or folding would show whether such a row is still there.
  const isWider = widestRow(addition.shape) > widestRow(base);
  const { widths } = isWider ? replacedShape(base, addition.shape) : base;
  return {
    ...(await withReplacementsAdded(context, table, addition)),
    changes: { id, slots: all.length, baseShape: { ...base, widths } },
    rowCount: table.rowCount - (edits.size - replacements.length),
  };
}
