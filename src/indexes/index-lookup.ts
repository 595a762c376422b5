/** Runs the `index` plan: the table's tail, one node of each level, and a fixed number of leaves. */
import { BoundError } from '../errors.js';
import type { KeyRange } from '../sql/compiled.js';
import { RowBuffer, RowCodec } from '../table/codecs/row-codec.js';
import { runsAfter } from '../table/layout.js';
import { readRuns, type TableReader } from '../table/scan.js';
import type { Row, Value } from '../table/schema.js';
import { readStrikes } from '../table/strikes.js';
import { compareValues } from '../table/types/values.js';
import { rowRecords } from '../operators/slots/records.js';
import type { IndexLayout, LookupCost } from '../plan/persistent.js';
import { readGroups, inSession, type PersistentPlace } from './slot-array.js';
import { Slots } from './slots.js';

export interface IndexLookup {
  place: PersistentPlace;
  layout: IndexLayout;
  column: number;
  range: KeyRange;
}

function reachesLow({ low }: KeyRange, key: Value): boolean {
  return !low || compareValues(key, low.value) >= (low.inclusive ? 0 : 1);
}

function withinHigh({ high }: KeyRange, key: Value): boolean {
  return !high || compareValues(high.value, key) >= (high.inclusive ? 0 : 1);
}

/** The failure of a lookup that was not complete, though it found no more rows than its bound. */
export function rangeNotSeen(): BoundError {
  return new BoundError(
    'the index has too many rows in or near this range that were since changed or deleted: ' +
      'raise --max-rows, or build it again with `hushtable index`',
  );
}

/**
 * Gives `take` each live row of the range that lies in the `leaves` leaves from the range's start,
 * and in the table's tail. Rows that are struck out take room in those leaves, so the range may go
 * on past them: then the lookup is not complete.
 */
export async function lookUpRange(
  { place, layout, column, range }: IndexLookup,
  table: TableReader,
  { leaves, batchWidth, tail }: LookupCost,
  take: (row: Row, position: number) => void,
): Promise<{ isComplete: boolean }> {
  const { types } = table;
  const inRange = (key: Value): boolean =>
    !range.empty && reachesLow(range, key) && withinHigh(range, key);
  const reading = readStrikes(table);
  const runs = runsAfter(table.layout, tail.runPages, layout.pages);
  for await (const pages of readRuns(table, runs, tail.ahead, false, reading)) {
    for (const page of pages) {
      for (const row of page.rowNumbers()) {
        if (inRange(page.value(column, row))) take(page.row(row), page.positionOf(row));
      }
    }
  }
  const strikes = await reading;

  const { directory, fanout, fenceBytes, rootFences } = layout;
  const keyCodec = new RowCodec([types[column]]);
  /** The first child that can hold the range's start, or else the last. */
  const child = (node: Uint8Array): number => {
    const fences = new RowBuffer(node);
    let [first, last] = [0, node.length / fenceBytes - 1];
    while (first < last) {
      const middle = (first + last) >> 1;
      if (reachesLow(range, keyCodec.read(fences, middle * fenceBytes)[0])) last = middle;
      else first = middle + 1;
    }
    return first;
  };

  const slots = new Slots(rowRecords(types), layout.leaves);
  // These travel with the first request that opens the ORAM.
  const blobs = Promise.all([
    place.blobs.read('root', rootFences * fenceBytes),
    place.blobs.read('spill', layout.leaves.spillBytes),
  ]);
  blobs.catch(() => undefined);
  return inSession(place, async (oram) => {
    const [root, spill] = await blobs;
    slots.spill.load(spill);
    let address = child(root);
    for (let level = directory.length; level >= 1; level--) {
      address = Math.min(address, directory[level - 1].blocks - 1);
      const [node] = await oram.access(level, [{ address }]);
      address = address * fanout + child(node!);
    }
    const { groups, groupSlots } = layout.leaves;
    let isComplete = range.empty === true || address + leaves >= groups;
    for await (const leaf of readGroups(oram, layout.leaves, address, leaves, batchWidth)) {
      table.channel.announce({ slots: groupSlots });
      let filled = 0;
      for (const [number, row] of slots.numberedItems(leaf, groupSlots)) {
        filled++;
        if (!withinHigh(range, row[column])) isComplete = true;
        if (inRange(row[column]) && !strikes.has(number - 1)) take(row, number - 1);
      }
      if (filled < groupSlots) isComplete = true;
    }
    return { isComplete };
  });
}
