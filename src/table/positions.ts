/**
 * A row's position: its page's number times `pageBytes`, plus its number in the page. Small writes
 * and merges move no row, so a position holds until the table is rewritten.
 */
import type { TableLayout } from './layout.js';

/** Replacements count from here, so that pages can be added before them. */
const FIRST_REPLACEMENT = 2 ** 50;

/** The position of each extent's first row, by the extent's id. */
export function extentPositions({ extents, shape }: TableLayout): Map<string, number> {
  const next = { base: 0, replacements: FIRST_REPLACEMENT };
  const positions = new Map<string, number>();
  for (const { id, pages, holdsReplacements } of extents) {
    const kind = holdsReplacements ? 'replacements' : 'base';
    positions.set(id, next[kind]);
    next[kind] += pages * shape.pageBytes;
  }
  return positions;
}
