/** A result that stays on the server, in pages that are fetched through a persistent ORAM. */
import { BoundError } from '../errors.js';
import { PersistentOram } from '../oram/persistent/persistent-oram.js';
import type { ColumnType, Row } from '../table/schema.js';
import { mapItems, type Batches } from '../operators/slots/batch.js';
import { computedRecords } from '../operators/slots/records.js';
import type { SlotArray } from '../plan/persistent.js';
import { readingSessions } from '../plan/saved-scan.js';
import type { QuerySchedule } from '../plan/planner.js';
import { blocksOf, readGroups, inSession, type PersistentPlace } from './slot-array.js';
import { Slots } from './slots.js';
import { ARRIVAL_ORDER, ObliviousSort } from '../operators/sort/sort.js';

/** Stores the rows, padded to the bound, and counts them. A failure is returned, not thrown. */
export async function saveRows(
  place: PersistentPlace,
  { compaction, array }: NonNullable<QuerySchedule['save']>,
  types: readonly ColumnType[],
  input: Batches<Row>,
): Promise<{ rows: number; failure: Error | undefined }> {
  const records = computedRecords(types, array.recordBytes);
  const sort = new ObliviousSort<Row>(place.scratch, 'saved', compaction, records, ARRIVAL_ORDER);
  const slots = new Slots(records, array);
  let rows = 0;
  const counted = (row: Row): Row => {
    rows++;
    return row;
  };
  await sort.load(mapItems(input, counted));
  await PersistentOram.create({ ...place.oram, geometries: [array.oram], scratch: place.scratch }, [
    () => blocksOf(array, slots, sort.items()),
  ]);
  await place.blobs.write('spill', slots.spill.save());
  const tooWide = `the result's rows are too wide to save: they may take ${array.recordBytes} bytes each`;
  return { rows, failure: sort.overflowed ? new BoundError(tooWide) : undefined };
}

/** `count` pages from `first`, which counts from 0. The lease is given up between yields. */
export async function* readSavedPages(
  place: PersistentPlace,
  array: SlotArray,
  types: readonly ColumnType[],
  { first, count }: { first: number; count: number },
): AsyncGenerator<Iterable<Row>> {
  const slots = new Slots(computedRecords(types, array.recordBytes), array);
  // This travels with the first request that opens the ORAM.
  const spill = place.blobs
    .read('spill', array.spillBytes)
    .then((saved) => slots.spill.load(saved));
  spill.catch(() => undefined);
  let next = first;
  for (const { groups, width } of readingSessions(array, count, place.oram.memory)) {
    const pages = await inSession(place, async (oram) => {
      await spill;
      const held = [];
      for await (const page of readGroups(oram, array, next, groups, width)) held.push(page);
      return held;
    });
    next += groups;
    for (const page of pages) yield slots.items(page, array.groupSlots);
  }
}
