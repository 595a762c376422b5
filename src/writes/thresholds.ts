/**
 * When small writes are folded into a table, and when an index is built anew. Both follow from public
 * counts alone.
 *
 * Putting the work off makes each lookup read more, and doing it costs about twenty scans of an
 * indexed table. The sum of the two is least at about a square root of the table's size.
 */
import { closedExtents, pageCount, replacementExtents, type Layout } from '../table/layout.js';

const LEAST_CHANGE_SLOTS = 256;
const SLOTS_PER_ROOT = 4.5;
/** Folding and export keep two map entries for each slot, within a sixth of the budget. */
const BUDGET_PER_SLOT = 1024;
const LEAST_REPLACEMENT_PAGES = 2;
const LEAST_TAIL_PAGES = 4;

/** Whether a change of `slots` slots, in `pages` more pages, is too much to leave unfolded. */
export function isDueToFold(table: Layout, slots: number, pages: number, budget: number): boolean {
  const { rows, pageBytes } = table.shape;
  const balanced = Math.max(LEAST_CHANGE_SLOTS, SLOTS_PER_ROOT * Math.sqrt(rows * slots));
  const mostSlots = Math.min(balanced, budget / BUDGET_PER_SLOT);
  const replacements = pageCount({ extents: replacementExtents(table) });
  const share = Math.min((pageCount(table) - replacements) / 4, budget / 8 / pageBytes);
  const mostPages = Math.max(LEAST_REPLACEMENT_PAGES, share);
  return (table.changes?.slots ?? 0) + slots > mostSlots || replacements + pages > mostPages;
}

/** Whether so many pages have been added to an index's `indexedPages` that it is to be built anew. */
export function isDueToIndex(table: Layout, indexedPages: number): boolean {
  const tail = pageCount({ extents: closedExtents(table) }) - indexedPages;
  return tail > Math.max(LEAST_TAIL_PAGES, Math.sqrt(indexedPages) / 2);
}
