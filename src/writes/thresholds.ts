/**
 * When small writes are folded into a table, and when an index is built anew. Both follow from public
 * counts alone.
 *
 * Putting the work off makes each lookup read more, and doing it costs about twenty scans of an
 * indexed table. The sum of the two is least at about a square root of the table's size.
 */
import { persistentSpillRoom, type IndexLayout } from '../plan/persistent.js';
import { slotSize } from '../plan/slot-size.js';
import { closedExtents, pageCount, replacementExtents, storedBytes } from '../table/layout.js';
import type { TableLayout } from '../table/layout.js';
import { MiB } from '../units.js';

const LEAST_CHANGE_SLOTS = 256;
const SLOTS_PER_ROOT = 4.5;
/** Folding and export keep two map entries for each slot, within a sixth of the budget. */
const BUDGET_PER_SLOT = 1024;
const LEAST_REPLACEMENT_PAGES = 2;
const LEAST_TAIL_PAGES = 4;

/** Whether a change of `slots` slots, in `pages` more pages, is too much to leave unfolded. */
export function isDueToFold(
  table: TableLayout,
  slots: number,
  pages: number,
  budget: number,
): boolean {
  const { rows, pageBytes } = table.shape;
  const balanced = Math.max(LEAST_CHANGE_SLOTS, SLOTS_PER_ROOT * Math.sqrt(rows * slots));
  const mostSlots = Math.min(balanced, budget / BUDGET_PER_SLOT);
  const replacements = pageCount({ extents: replacementExtents(table) });
  const share = Math.min((pageCount(table) - replacements) / 4, budget / 8 / pageBytes);
  const mostPages = Math.max(LEAST_REPLACEMENT_PAGES, share);
  return (table.changes?.slots ?? 0) + slots > mostSlots || replacements + pages > mostPages;
}

/**
 * Whether so many pages have been added to an index's `indexedPages` that it is to be built anew.
 */
export function isDueToIndex(table: TableLayout, indexedPages: number): boolean {
  const tail = pageCount({ extents: closedExtents(table) }) - indexedPages;
  return tail > Math.max(LEAST_TAIL_PAGES, Math.sqrt(indexedPages) / 2);
}

/**
 * Whether a few very wide rows would make an index, whose slots are all one size, far larger than it
 * was and than its table. A write that added one such row would otherwise upload gigabytes.
 */
export function isOutgrown(table: TableLayout, { leaves }: IndexLayout, budget: number): boolean {
  const shape = table.changes?.baseShape ?? table.shape;
  const { recordBytes } = slotSize(shape, shape.rows, 0, persistentSpillRoom(budget));
  const slots = pageCount({ extents: closedExtents(table) }) * shape.rowsPerPage;
  const most = Math.max(64 * MiB, 32 * storedBytes(table));
  return recordBytes > 16 * leaves.recordBytes && slots * recordBytes > most;
}
