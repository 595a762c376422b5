import type { Page } from '../../table/codecs/page.js';
import { scanPages } from '../../table/scan.js';
import type { Row } from '../../table/schema.js';
import type { SlotBatch } from '../slots/batch.js';
import type { PaddedSchedule } from '../../plan/select/padded.js';
import type { Selection } from './selection.js';

/** Runs the `padded` plan. Its rows come during the scan, so they may go only into a sort. */
export async function* selectPadded(
  { scan, pageSlots }: PaddedSchedule,
  { table, select, scanEnded }: Selection,
): AsyncGenerator<SlotBatch<Row>> {
  function* rows(page: Page, selected: Uint32Array): Generator<Row> {
    for (const row of selected) yield page.row(row);
  }
  for await (const page of scanPages(table, scan)) {
    yield { slots: pageSlots, items: rows(page, await select(page)) };
  }
  scanEnded();
}
