/** Stores rows in pages that leave by the count of slots, however many of the slots hold a row. */
import { InternalError } from '../errors.js';
import type { Batches } from '../operators/slots/batch.js';
import { ExtentWriter, type ExtentTarget } from '../table/extent-writer.js';
import type { Extent } from '../table/layout.js';
import { PageBuilder } from '../table/codecs/page-builder.js';
import type { ColumnType, Row } from '../table/schema.js';

export interface PaddedPages {
  slots: number;
  slotsPerPage: number;
  /** Their slots add up to no more than `slots`. */
  batches: Batches<Row>;
}

export async function writePadded(
  target: ExtentTarget,
  types: readonly ColumnType[],
  { slots, slotsPerPage, batches }: PaddedPages,
): Promise<{ extent: Extent; rowCount: number }> {
  const writer = new ExtentWriter(target);
  const builder = new PageBuilder(types, target.pageBytes);
  let passed = 0;
  for await (const batch of batches) {
    const rows = batch.items[Symbol.iterator]();
    target.channel.announce({ scannedRows: Math.min(batch.slots, slots - passed) });
    for (const end = Math.min(slots, passed + batch.slots); passed < end;) {
      const row = rows.next().value as Row | undefined;
      if (row && !builder.add(row)) throw new InternalError('a row is wider than its slot');
      passed++;
      if (passed % slotsPerPage === 0) await writer.add(builder.finish());
    }
    if (!rows.next().done) throw new InternalError('a write has more rows than slots');
  }
  const pages = Math.ceil(slots / slotsPerPage);
  for (let page = Math.floor(passed / slotsPerPage); page < pages; page++) {
    await writer.add(builder.finish());
  }
  const { extent, tally } = await writer.finish();
  return { extent, rowCount: tally.rows };
}
