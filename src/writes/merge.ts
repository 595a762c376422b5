/**
 * Keeps a table's extents few. Whenever the small ones at its end add up to the next size, they are
 * copied into one, page for page. So a page is copied once for each size, and no row moves.
 */
import { ExtentWriter, type ExtentTarget } from '../table/extent-writer.js';
import { pageCount, type Extent } from '../table/layout.js';
import { PageBuilder } from '../table/codecs/page-builder.js';
import { scanStored, type TableReader } from '../table/scan.js';
import { MiB } from '../units.js';

const SIZE_STEP = 4;
/** An extent of this size is never merged, so that a small write never copies much. */
const LARGEST_BYTES = 64 * MiB;

/** How many of the last extents are due to merge. The first size is `leastPages`. */
export function dueToMerge(extents: Extent[], pageBytes: number, leastPages: number): number {
  let due = 0;
  for (let size = leastPages; size * pageBytes <= LARGEST_BYTES; size *= SIZE_STEP) {
    const small = extents.slice(extents.findLastIndex(({ pages }) => pages >= size) + 1);
    if (pageCount({ extents: small }) >= size) due = small.length;
  }
  return due;
}

/** Copies extents into one. The pages of a void extent become empty ones. */
export async function mergeExtents(
  table: TableReader,
  extents: Extent[],
  target: ExtentTarget,
  budget: number = target.budget,
): Promise<Extent> {
  const writer = new ExtentWriter({ ...target, mostPages: pageCount({ extents }) });
  const empty = new PageBuilder(table.types, target.pageBytes).finish();
  for await (const { bytes, liveRows } of scanStored(table, extents, budget)) {
    await writer.add(liveRows ? empty : { bytes, rowWidths: [] });
  }
  return (await writer.finish()).extent;
}
