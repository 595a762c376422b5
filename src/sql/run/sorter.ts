import type { Row } from '../../table/schema.js';
import type { SortKey } from '../bind/query.js';
import { detached, SLOT_BYTES, valueBytes, type Budget } from './budget.js';
import { KeyWriter } from '../code/key-writer.js';
import { comparer, type Comparer } from './ordering.js';

/** The most bytes in a key's prefix. Two that are shorter and equal are of equal keys. */
const PREFIX_BYTES = 96;
/** A prefix's slot, header and padding, and the arrays that a sort works in. */
const ENTRY_BYTES = SLOT_BYTES + 24 + 24;
/** A Map's entry and an array's headers. */
const KNOWN_BYTES = 112;

/**
 * Sorts things that are numbered from 0. It holds a short prefix of each one's keys, so its memory
 * does not depend on how long they are, and asks for the whole keys only where prefixes tie.
 */
export class Sorter {
  /** The most that `add` charges. */
  static readonly MOST_BYTES = ENTRY_BYTES + PREFIX_BYTES;
  readonly compare: Comparer;
  readonly #key: KeyWriter;
  #prefixes: string[] = [];

  constructor(
    keys: readonly SortKey[],
    private readonly keysOf: (number: number) => Row,
    private readonly budget: Budget,
  ) {
    this.compare = comparer(keys);
    this.#key = new KeyWriter(keys);
  }

  /** `values` starts with the next thing's keys. */
  add(values: Row): void {
    this.#key.write(values, PREFIX_BYTES);
    const codes = this.#key.bytes.subarray(0, this.#key.length);
    const prefix = String.fromCharCode.apply(null, codes as unknown as number[]);
    this.budget.charge(ENTRY_BYTES + prefix.length);
    this.#prefixes.push(prefix);
  }

  /** The numbers in order. Ties keep the order in which they were added. */
  sorted(): number[] {
    const prefixes = this.#prefixes;
    const keysOf = this.#rememberedKeys();
    return prefixes
      .map((_, number) => number)
      .sort((a, b) => {
        if (prefixes[a] < prefixes[b]) return -1;
        if (prefixes[a] !== prefixes[b]) return 1;
        return prefixes[a].length < PREFIX_BYTES ? 0 : this.compare(keysOf(a), keysOf(b));
      });
  }

  /** Reading whole keys is slow, so one sort keeps as many as the rest of the budget holds. */
  #rememberedKeys(): (number: number) => Row {
    const known = new Map<number, Row>();
    let room = this.budget.bytes - this.budget.used;
    return (number) => {
      let keys = known.get(number);
      if (keys) return keys;
      keys = this.keysOf(number);
      if (room > 0) {
        room -= keys.reduce<number>((sum, key) => sum + SLOT_BYTES + valueBytes(key), KNOWN_BYTES);
        if (room >= 0) known.set(number, keys.map(detached));
      }
      return keys;
    };
  }

  /** Keeps only these, given in ascending order, and numbers them afresh. */
  keep(numbers: readonly number[]): void {
    const total = (): number =>
      this.#prefixes.reduce((sum, prefix) => sum + ENTRY_BYTES + prefix.length, 0);
    const before = total();
    this.#prefixes = numbers.map((number) => this.#prefixes[number]);
    this.budget.charge(total() - before);
  }
}
