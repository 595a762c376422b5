/** Runs the `index` plan: one node of each level, then a fixed number of leaves at once. */
import type { KeyRange } from '../sql/compiled.js';
import { RowBuffer, RowCodec } from '../table/row-codec.js';
import type { ColumnType, Row, Value } from '../table/schema.js';
import { compareValues } from '../table/values.js';
import { rowRecords } from '../operators/records.js';
import type { IndexLayout, LookupCost } from '../plan/lasting.js';
import { readGroups, walking, type LastingPlace } from './slot-array.js';
import { Slots } from './slots.js';

export interface Lookup {
  place: LastingPlace;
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

/** Gives `take` each row of the range that lies in the `leaves` leaves from the range's start. */
export async function lookUp(
  { place, layout, column, range }: Lookup,
  types: readonly ColumnType[],
  { leaves, batchWidth }: LookupCost,
  take: (row: Row) => void,
): Promise<void> {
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
  await walking(place, async (oram) => {
    const [root, spill] = await blobs;
    slots.spill.load(spill);
    let address = child(root);
    for (let level = directory.length; level >= 1; level--) {
      address = Math.min(address, directory[level - 1].blocks - 1);
      const [node] = await oram.access(level, [{ address }]);
      address = address * fanout + child(node!);
    }
    for await (const leaf of readGroups(oram, layout.leaves, address, leaves, batchWidth)) {
      for (const row of slots.items(leaf, layout.leaves.groupSlots)) {
        const key = row[column];
        if (!range.empty && reachesLow(range, key) && withinHigh(range, key)) take(row);
      }
    }
  });
}
