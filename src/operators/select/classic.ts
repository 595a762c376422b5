/** Runs the `classic` plan. Every loop that sends a request counts by the schedule alone. */

import { buildScratchOram } from '../../oram/scratch.js';
import { RowBuffer } from '../../table/codecs/row-codec.js';
import { scanPages } from '../../table/scan.js';
import type { Row } from '../../table/schema.js';
import { widestRow } from '../../table/shape.js';
import { mapItems, type SlotBatch } from '../slots/batch.js';
import { Peeler, type ListedPiece } from './peeler.js';
import { PieceCutter, PieceJoiner } from './pieces.js';
import type { RecordCodec } from '../slots/records.js';
import { RemoteIblt } from './remote-iblt.js';
import { RECORD_NUMBER_BYTES, type ClassicSchedule } from '../../plan/select/classic.js';
import type { Selection } from './selection.js';
import { ASCENDING, ObliviousSort } from '../sort/sort.js';

export async function* selectClassic(
  schedule: ClassicSchedule,
  selection: Selection,
): AsyncGenerator<SlotBatch<Row>> {
  const { table, scratch } = selection;
  const iblt = await scanIntoIblt(schedule, selection);
  selection.scanEnded();

  let complete = false;
  async function* peel(): AsyncGenerator<SlotBatch<ListedPiece>> {
    const peeler = new Peeler(schedule, iblt.hashKey);
    const oram = await buildScratchOram(scratch, schedule.oram, peeler.linked(iblt.cells()));
    await iblt.destroy();
    const { batch: batchWidth, batches, slotsABatch, lastSlots } = schedule.peeling;
    for (let batch = 0; batch < batches; batch++) {
      scratch.channel.announce({ slots: batchWidth });
      await oram.access(peeler.nextBatch());
      yield { slots: slotsABatch, items: peeler.takeListed(slotsABatch) };
    }
    await oram.destroy();
    yield { slots: lastSlots, items: peeler.takeListed(lastSlots) };
    complete = peeler.taken === iblt.inserted;
    if (!complete) selection.peelingFailed();
  }

  const byKey = { directions: [ASCENDING], key: (piece: ListedPiece) => [piece.key] };
  const records = pieceRecords(schedule.pieces.bytes);
  const sort = new ObliviousSort(scratch, 'listed', schedule.reassembly, records, byKey);
  const joiner = new PieceJoiner(table.types, schedule.pieces, widestRow(table.layout.shape));
  await sort.load(peel());
  yield* mapItems(sort.items(), ({ value }) =>
    complete ? joiner.add(new RowBuffer(value), 0) : undefined,
  );
}

async function scanIntoIblt(schedule: ClassicSchedule, selection: Selection): Promise<RemoteIblt> {
  const { table, scratch, select } = selection;
  const iblt = new RemoteIblt(schedule, scratch);
  const cutter = new PieceCutter(table.types, schedule.pieces, widestRow(table.layout.shape));
  await iblt.create();
  let pages = 0;
  for await (const page of scanPages(table, schedule.scan)) {
    for (const row of await select(page)) {
      cutter.start(page, row);
      while (cutter.next()) {
        // A batch that ends within this page is sent here or by `passTo`, with no read between.
        const batch = iblt.insert(cutter.words);
        if (batch) await batch;
      }
    }
    // Every page counts as the same number of records, however many it holds and however many match.
    pages++;
    await iblt.passTo(pages * schedule.pieces.perPage);
  }
  await iblt.finish();
  return iblt;
}

function pieceRecords(bytes: number): RecordCodec<ListedPiece> {
  return {
    size: () => RECORD_NUMBER_BYTES + bytes,
    write({ key, value }, out, at) {
      out.view.setUint32(at, key, true);
      out.bytes.set(value, at + RECORD_NUMBER_BYTES);
    },
    read: (from, at) => ({
      key: from.view.getUint32(at, true),
      value: from.bytes.subarray(at + RECORD_NUMBER_BYTES, at + RECORD_NUMBER_BYTES + bytes),
    }),
  };
}
