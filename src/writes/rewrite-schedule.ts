/**
 * How many pages an UPDATE or DELETE writes. The first gives the table a reserve, whether or not
 * any row grows, and growth that fits the reserve looks like none. Past that, the count is the
 * table's new size on a coarse ladder.
 */
import { clamp } from '../units.js';
import { MOST_PAGES_A_ROW, type GrowthTally } from './growth.js';
import { pageCount, type TableLayout } from '../table/layout.js';
import { pageBytesFor } from '../table/codecs/page-builder.js';
import { roundUp, worstTotal, type Shape } from '../table/shape.js';

/** So that a change to one row always fits a new reserve. */
const LEAST_RESERVE = MOST_PAGES_A_ROW;
const RESERVE_SHARE = 1 / 8;

export interface RewriteSchedule {
  /** The table's shape afterwards. */
  shape: Shape;
  pages: number;
  /**
   * The pages read before the first is written. Undefined if the rows move too far for one pass.
   */
  lag: number | undefined;
  /** How much more the rows may then grow unseen. It is secret. */
  spareBytes: number;
}

/** The extents are those that are repacked, which an open page is not. */
type Reserved = TableLayout & { spareBytes?: number | null };

/** The pages that may wait in memory. */
export function mostWaiting(budget: number, pageBytes: number): number {
  return Math.max(2 * LEAST_RESERVE, Math.floor(budget / 4 / pageBytes));
}

/** The next count at or above `pages`, of four to a doubling. */
export function ladderStep(pages: number): number {
  return roundUp(pages, 3);
}

/** The schedule while the rows fit their reserve. Its requests follow from public facts alone. */
export function steadyRewrite(table: Reserved, budget: number): RewriteSchedule & { lag: number } {
  const { shape, spareBytes } = table;
  const stored = pageCount(table);
  const waiting = mostWaiting(budget, shape.pageBytes);
  // Half of the waiting pages carry the reserve to the table's end, and half take what grows.
  const lag = Math.floor(waiting / 2);
  const hasReserve = typeof spareBytes === 'number' || (stored === 0 && shape.rows === 0);
  const pages = stored + (hasReserve ? 0 : reserveFor(stored, lag));
  const spare = spareBytes ?? (pages - stored) * shape.pageBytes;
  return {
    shape: withWidths(shape, shape.widths, shape.pageBytes),
    pages,
    lag: pages <= waiting ? stored : lag,
    spareBytes: Math.min(spare, lag * shape.pageBytes),
  };
}

/** `fits` says whether a trial of the steady schedule had room for the changed rows. */
export function scheduleRewrite(
  table: Reserved & { columns: readonly unknown[] },
  budget: number,
  growth: GrowthTally,
  fits: boolean,
): RewriteSchedule {
  const steady = steadyRewrite(table, budget);
  const before = table.shape.pageBytes;
  const pageBytes = Math.max(before, pageBytesFor(table.columns.length, growth.widestRow));
  const shape = withWidths(table.shape, growth.widths, pageBytes);
  const grownBytes = Math.ceil(growth.grownPages(shape) * pageBytes);
  if (fits && pageBytes === before && grownBytes <= steady.spareBytes) {
    return { ...steady, shape, spareBytes: steady.spareBytes - grownBytes };
  }

  const needed = growth.neededPages(shape);
  const waiting = mostWaiting(budget, pageBytes);
  const current = Math.ceil((steady.pages * before) / pageBytes);
  const pagesFor = (least: number): number => (least <= current ? current : ladderStep(least));
  const isHeld = pagesFor(needed) <= waiting;
  // A table too large to hold must be spread, which shows and is costly, so it gets a whole new
  // reserve. One that is held is packed anew with the same requests as if it had not grown.
  const pages = pagesFor(needed + (isHeld ? 0 : reserveFor(needed, Math.floor(waiting / 2))));
  const lag = isHeld ? pageCount(table) : undefined;
  return { shape, pages, lag, spareBytes: (pages - needed) * pageBytes };
}

function reserveFor(pages: number, lag: number): number {
  return clamp(Math.ceil(pages * RESERVE_SHARE), LEAST_RESERVE, lag);
}

/** A small table's limit on the bytes in a page follows its widths, or it could never fill one. */
function withWidths(shape: Shape, widths: Shape['widths'], pageBytes: number): Shape {
  const larger = pageBytes / shape.pageBytes;
  const rowsPerPage = Math.min(shape.rowsPerPage * larger, Math.max(shape.rowsPerPage, shape.rows));
  const widestRows = worstTotal({ ...shape, widths }, rowsPerPage, (width) => width);
  const rowBytesPerPage = Math.max(
    shape.rowBytesPerPage * larger,
    Math.min(roundUp(widestRows, 5), pageBytes),
  );
  return { rows: shape.rows, pageBytes, rowsPerPage, rowBytesPerPage, widths };
}
