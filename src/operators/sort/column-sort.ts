/** The three passes. Every loop here counts by the schedule alone, and none looks at a record. */
import type { Scratch } from '../../oram/linear.js';
import { blockSlots, slotsReleased, type Merge, type SortStep } from '../../plan/sort.js';
import { Feed, nextSlots, type SlotSource, type Stretch } from './feed.js';
import { PartStore } from './part-store.js';
import { SlotBuffer } from './slot-buffer.js';
import type { SlotFormat } from './slot-format.js';

/** The next `slots` of a sort's output are the lowest of this buffer, until more are asked for. */
interface Sorted<T> {
  slots: number;
  buffer: SlotBuffer<T>;
}

export type SortedOutput<T> = AsyncIterable<Sorted<T>> | Iterable<Sorted<T>>;

export class ColumnSort<T> {
  #stores = 0;
  /** The last buffer that held a whole sort. */
  #whole: SlotBuffer<T> | undefined;

  constructor(
    private readonly scratch: Scratch,
    private readonly label: string,
    private readonly format: SlotFormat<T>,
  ) {}

  /**
   * Takes `step.slots` from the feed, and does all but the last pass, which it returns.
   * `fed` is awaited as soon as the feed has given those slots.
   */
  async load(
    step: SortStep,
    feed: SlotSource<T>,
    fed?: () => Promise<void>,
  ): Promise<SortedOutput<T>> {
    const { merge } = step;
    if (!merge) {
      const buffer = new SlotBuffer(this.format, step.keep);
      await feed.fill(buffer, step.slots);
      await fed?.();
      this.#sort(buffer);
      this.#whole = buffer;
      return whole(buffer, step.keep);
    }
    const loads = await this.#writeLoads(merge, nextSlots(feed, step.slots));
    await fed?.();
    const columns = await this.#writeColumns(merge, loads);
    await loads.destroy();
    return this.#readSideBySide(step, merge, columns);
  }

  /** Frees the records that wait in memory for the last pass, whose requests stay as they are. */
  discard(): void {
    this.format.discarded = true;
    this.#whole?.release();
  }

  /** Pass 1. Part `j` of a sorted load is its slots `j`, `j + columns`, `j + 2 * columns`... */
  async #writeLoads(merge: Merge, input: SlotSource<T>): Promise<PartStore> {
    const { loads, load, blocksPerLoad, columns, loadParts } = merge;
    const store = this.#newStore(loadParts);
    const buffer = new SlotBuffer(this.format, columns * loadParts.slots, loadParts.slots);
    for (let done = 0; done < loads; done++) {
      const sorted = load.merge && feedOf(await this.load(load, input));
      for (let block = 0; block < blocksPerLoad; block++) {
        await (sorted ?? input).fill(buffer, blockSlots(merge, block));
        this.#sort(buffer);
        for (let part = 0; part < columns; part++) await store.write(buffer.part(part, columns));
        buffer.clear();
      }
      await sorted?.end();
      // The next load's own sort needs this memory.
      if (sorted) buffer.release();
    }
    buffer.release();
    return store;
  }

  /** Pass 2. Column `j` is part `j` of every load, sorted. */
  async #writeColumns(merge: Merge, loads: PartStore): Promise<PartStore> {
    const { columns, column, partsPerColumn, columnParts, loadParts } = merge;
    const store = this.#newStore(columnParts);
    const partsOf = (first: number, end: number): Feed<T> =>
      new Feed(stretchesOf<T>(loads.readAcross(columns, first, end), loadParts.slots));
    if (column.merge) {
      for (let done = 0; done < columns; done++) {
        const parts = partsOf(done, done + 1);
        const sorted = feedOf(await this.load(column, parts, () => parts.end()));
        await this.#copy(sorted, store, merge);
      }
      return store;
    }
    // One feed for all the columns, so that reading goes on while a column is written.
    const feed = partsOf(0, columns);
    const buffer = new SlotBuffer(this.format, column.keep, columnParts.slots);
    for (let done = 0; done < columns; done++) {
      await feed.fill(buffer, column.slots);
      this.#sort(buffer);
      for (let part = 0; part < partsPerColumn; part++) {
        await store.write(buffer.part(part * columnParts.slots, 1));
      }
      buffer.clear();
    }
    buffer.release();
    return store;
  }

  /** Writes a column that is larger than memory, as it comes out of its own sort. */
  async #copy(sorted: Feed<T>, store: PartStore, merge: Merge): Promise<void> {
    const { slots } = merge.columnParts;
    const buffer = new SlotBuffer(this.format, slots, slots);
    for (let part = 0; part < merge.partsPerColumn; part++) {
      await sorted.fill(buffer, slots);
      this.#sort(buffer);
      await store.write(buffer.part(0, 1));
      buffer.clear();
    }
    await sorted.end();
  }

  /** Pass 3. Whatever is still unread sorts after all but the highest `carry` slots read so far. */
  async *#readSideBySide(step: SortStep, merge: Merge, store: PartStore): AsyncIterable<Sorted<T>> {
    const { columns, partsPerColumn, columnParts, carry } = merge;
    const feed = new Feed(stretchesOf<T>(store.readAcross(partsPerColumn), columnParts.slots));
    const buffer = new SlotBuffer(this.format, carry + columns * columnParts.slots);
    for (let part = 0; part < partsPerColumn; part++) {
      await feed.fill(buffer, columns * columnParts.slots);
      // Before the last rows leave, so that the time that they take does not show.
      if (part + 1 === partsPerColumn) await store.destroy();
      this.#sort(buffer);
      const slots = slotsReleased(step, merge, part);
      yield { slots, buffer };
      buffer.dropLowest(slots);
    }
    buffer.release();
  }

  /** Pacing allows time for a buffer that is full, and whose records must all be read for their keys. */
  #sort(buffer: SlotBuffer<T>): void {
    const slots = buffer.capacity;
    this.scratch.channel.announce({ slots, comparisons: slots * Math.log2(1 + slots) });
    buffer.sort();
  }

  #newStore(parts: Merge['loadParts']): PartStore {
    return new PartStore(this.scratch, `${this.label}/${this.#stores++}`, parts);
  }
}

/** For the recursion: a load or a column that memory cannot hold has a sort of its own. */
function feedOf<T>(output: SortedOutput<T>): Feed<T> {
  async function* stretches(): AsyncGenerator<Stretch<T>> {
    for await (const { slots, buffer } of output) {
      yield { slots, addTo: (other, first, count) => buffer.copyTo(other, first, count) };
    }
  }
  return new Feed(stretches());
}

function* whole<T>(buffer: SlotBuffer<T>, slots: number): Generator<Sorted<T>> {
  yield { slots, buffer };
  buffer.release();
}

async function* stretchesOf<T>(
  parts: AsyncIterable<Uint8Array>,
  slots: number,
): AsyncGenerator<Stretch<T>> {
  for await (const part of parts) {
    const slotBytes = part.length / slots;
    yield {
      slots,
      addTo: (buffer, first, count) =>
        buffer.append(part.subarray(first * slotBytes, (first + count) * slotBytes)),
    };
  }
}
