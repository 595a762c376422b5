import type { SlotBuffer } from './slot-buffer.js';

/** Some slots on their way to a buffer. How many is public. */
export interface Stretch<T> {
  slots: number;
  /** Adds whatever is real among `count` of them, from `first`. Called for each slot once, in order. */
  addTo(buffer: SlotBuffer<T>, first: number, count: number): void;
}

export interface SlotSource<T> {
  /** Adds whatever is real among the next `slots`. Past the source's end, all slots are empty. */
  fill(buffer: SlotBuffer<T>, slots: number): Promise<void>;
}

/** The next `slots` of a source, as a source of their own. */
export function nextSlots<T>(source: SlotSource<T>, slots: number): SlotSource<T> {
  let left = slots;
  return {
    fill(buffer, wanted) {
      const taken = Math.min(wanted, left);
      left -= taken;
      return source.fill(buffer, taken);
    },
  };
}

/** Gives out slots by count. It asks for the next stretch only when a slot of it is due. */
export class Feed<T> implements SlotSource<T> {
  readonly #stretches: AsyncIterator<Stretch<T>>;
  #current: Stretch<T> | undefined;
  #used = 0;

  constructor(stretches: AsyncIterable<Stretch<T>>) {
    this.#stretches = stretches[Symbol.asyncIterator]();
  }

  async fill(buffer: SlotBuffer<T>, slots: number): Promise<void> {
    for (let wanted = slots; wanted > 0;) {
      if (this.#used === (this.#current?.slots ?? 0)) {
        const hasMore = await this.#advance();
        if (!hasMore) return;
        continue;
      }
      const count = Math.min(wanted, this.#current!.slots - this.#used);
      this.#current!.addTo(buffer, this.#used, count);
      this.#used += count;
      wanted -= count;
    }
  }

  /** Lets the source run to its end, where it cleans up. */
  async end(): Promise<void> {
    while (await this.#advance());
  }

  async #advance(): Promise<boolean> {
    const next = await this.#stretches.next();
    this.#current = next.done ? undefined : next.value;
    this.#used = 0;
    return !next.done;
  }
}
