/**
 * The blob of a table's changes: a double for each slot. It is 0 in a slot that was not used, and
 * otherwise one more than the position of a row that is struck out, negated if the row was deleted.
 * The replaced rows, in the order of their slots, have the table's replacements in theirs.
 */
import type { Channel } from '../store/channel.js';
import { Blobs } from './blob.js';
import { changeBytes, type TableLayout } from './layout.js';
import type { Page } from './codecs/page.js';

/** What it takes to read a table's changes. */
interface ChangedTable {
  layout: TableLayout;
  masterKey: Uint8Array;
  channel: Channel;
}

export function slotOf(position: number, isReplaced: boolean): number {
  return isReplaced ? position + 1 : -(position + 1);
}

export async function readChangeSlots({
  layout,
  channel,
  masterKey,
}: ChangedTable): Promise<Float64Array> {
  if (!layout.changes) return new Float64Array(0);
  const blobs = new Blobs(channel, masterKey, layout.changes.id);
  const { buffer, byteOffset } = await blobs.read('changes', changeBytes(layout));
  channel.announce({ comparisons: layout.changes.slots });
  return new Float64Array(buffer, byteOffset, layout.changes.slots);
}

/** The positions that are struck out. */
export class Strikes {
  /** Ascending, with -1 for each unused slot. */
  readonly #positions: Float64Array;

  /** Takes over the array. */
  constructor(slots: Float64Array) {
    for (let i = 0; i < slots.length; i++) slots[i] = Math.abs(slots[i]) - 1;
    this.#positions = slots.sort();
  }

  has(position: number): boolean {
    return this.#positions[this.#firstFrom(position)] === position;
  }

  /** What the page's `liveRows` should be. */
  liveRowsOf({ firstPosition, rowCount }: Page): Uint32Array | undefined {
    let next = this.#firstFrom(firstPosition);
    const struck = this.#firstFrom(firstPosition + rowCount) - next;
    if (struck === 0) return undefined;
    const live = new Uint32Array(rowCount - struck);
    for (let row = 0, kept = 0; row < rowCount; row++) {
      if (this.#positions[next] === firstPosition + row) next++;
      else live[kept++] = row;
    }
    return live;
  }

  #firstFrom(position: number): number {
    let [low, high] = [0, this.#positions.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#positions[middle] < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

export async function readStrikes(table: ChangedTable): Promise<Strikes> {
  return new Strikes(await readChangeSlots(table));
}
