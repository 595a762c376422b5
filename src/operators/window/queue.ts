import { ELEMENT_BYTES, type Budget } from '../budget.js';

/** The budget is charged this much in advance, since most rows add one item and take one away. */
const ADVANCE_BYTES = 512;

/** First in, first out, charged to a budget. Items are numbered from 0 since the last `clear`. */
export class Queue<Item> {
  /** The number of the oldest item. */
  first = 0;
  #items: (Item | undefined)[] = [];
  /** Where the oldest item lies. The array is cut there once half of it is unused. */
  #head = 0;
  /** What the budget has been charged beyond what the items take. */
  #credit = 0;

  constructor(
    private readonly bytesOf: (item: Item) => number,
    private readonly budget: Budget,
  ) {}

  get length(): number {
    return this.#items.length - this.#head;
  }

  /** Undefined if it has left, or is yet to come. */
  at(number: number): Item | undefined {
    return number < this.first ? undefined : this.#items[this.#head + number - this.first];
  }

  push(item: Item): void {
    this.charge(2 * ELEMENT_BYTES + this.bytesOf(item));
    this.#items.push(item);
  }

  shift(): Item {
    const item = this.#items[this.#head] as Item;
    this.#items[this.#head++] = undefined;
    this.first++;
    if (this.#head >= 32 && 2 * this.#head >= this.#items.length) {
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    this.charge(-2 * ELEMENT_BYTES - this.bytesOf(item));
    return item;
  }

  /** For an item whose size has changed. */
  charge(bytes: number): void {
    this.#credit -= bytes;
    if (this.#credit >= 0 && this.#credit <= 2 * ADVANCE_BYTES) return;
    this.budget.charge(ADVANCE_BYTES - this.#credit);
    this.#credit = ADVANCE_BYTES;
  }

  dropBefore(number: number): void {
    while (this.first < number && this.length > 0) this.shift();
  }

  clear(): void {
    this.dropBefore(Infinity);
    this.first = 0;
  }
}
