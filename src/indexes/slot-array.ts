/** Sorted slots on their way into a persistent ORAM, and out again. */
import { PersistentOram } from '../oram/persistent/persistent-oram.js';
import type { Scratch } from '../oram/linear.js';
import type { Blobs } from '../table/blob.js';
import { RowBuffer } from '../table/codecs/row-codec.js';
import type { Batches } from '../operators/slots/batch.js';
import type { SlotArray } from '../plan/persistent.js';
import type { Slots } from './slots.js';

/** Where one index or saved result lives. */
export interface PersistentPlace {
  oram: Parameters<typeof PersistentOram.open>[0];
  blobs: Blobs;
  scratch: Scratch;
}

function emptyGroup(array: SlotArray): RowBuffer {
  return new RowBuffer(new Uint8Array(array.groupBlocks * array.oram.blockBytes));
}

/** The array's blocks, from a sort's output. `visit` sees what each group's last slot holds. */
export async function* blocksOf<T>(
  array: SlotArray,
  slots: Slots<T>,
  sorted: Batches<T>,
  visit?: (last: T | undefined) => Promise<void>,
): AsyncGenerator<Uint8Array> {
  const { blockBytes } = array.oram;
  const group = emptyGroup(array);
  let filled = 0;
  let groups = 0;
  async function* flush(last: T | undefined): AsyncGenerator<Uint8Array> {
    await visit?.(last);
    for (let at = 0; at < group.bytes.length; at += blockBytes) {
      yield group.bytes.subarray(at, at + blockBytes);
    }
    group.bytes.fill(0);
    filled = 0;
    groups++;
  }
  for await (const batch of sorted) {
    const items = batch.items[Symbol.iterator]();
    for (let slot = 0; slot < batch.slots; slot++) {
      const item = items.next().value as T | undefined;
      if (item !== undefined) slots.write(item, group, filled);
      filled++;
      if (filled === array.groupSlots) yield* flush(item);
    }
  }
  if (groups < array.groups) yield* flush(undefined);
}

/** `count` groups from `first`, out of array 0. Past the end they are empty, and cost the same. */
export async function* readGroups(
  oram: PersistentOram,
  array: SlotArray,
  first: number,
  count: number,
  batchWidth: number = array.oram.batch,
): AsyncGenerator<RowBuffer> {
  const { blockBytes } = array.oram;
  const total = count * array.groupBlocks;
  let group = emptyGroup(array);
  for (let done = 0; done < total;) {
    const requests = Array.from({ length: Math.min(batchWidth, total - done) }, (_, i) => {
      const address = first * array.groupBlocks + done + i;
      return address < array.groups * array.groupBlocks ? { address } : null;
    });
    for (const block of await oram.access(0, requests, batchWidth)) {
      if (block) group.bytes.set(block, (done % array.groupBlocks) * blockBytes);
      done++;
      if (done % array.groupBlocks !== 0) continue;
      yield group;
      group = emptyGroup(array);
    }
  }
}

/** One session: takes the ORAM's lease, lets `work` access it, and commits. */
export async function inSession<T>(
  place: PersistentPlace,
  work: (oram: PersistentOram) => Promise<T>,
): Promise<T> {
  const oram = await PersistentOram.open(place.oram);
  try {
    const result = await work(oram);
    await oram.commit();
    return result;
  } finally {
    await oram.close();
  }
}
