/** The pass over both sides of a join, sorted by key. It holds the gathered rows of one key. */
import type { Row, Value } from '../../table/schema.js';
import { sameValue } from '../../table/types/values.js';
import { rowBytesInMemory } from '../budget.js';
import { computedRecords, type RecordCodec } from '../slots/records.js';
import { ASCENDING, type Order } from '../sort/sort.js';
import type { Side, SortedSides, Truth } from './sorted-sides.js';

export interface SideRow {
  isGathered: boolean;
  stored: Row;
}

interface Gathered {
  stored: Row;
  values: Row;
  isMatched: boolean;
}

/** A byte for the side, and then its row. */
export function sideRecords(sides: SortedSides, room: number): RecordCodec<SideRow> {
  const codecs = [sides.probing, sides.gathered].map(({ form }) =>
    computedRecords(form.types, room - 1),
  );
  return {
    size: ({ isGathered, stored }) => 1 + codecs[Number(isGathered)].size(stored),
    write({ isGathered, stored }, out, at) {
      out.bytes[at] = Number(isGathered);
      codecs[out.bytes[at]].write(stored, out, at + 1);
    },
    read: (from, at) => ({
      isGathered: from.bytes[at] === 1,
      stored: codecs[from.bytes[at]].read(from, at + 1),
    }),
  };
}

/**
 * By key, the gathered rows first. Of a mark's own key, a gathered NULL comes before all values and
 * a probing NULL after them, so that each probing row has seen all that decides its mark.
 */
export function keyOrder(sides: SortedSides): Order<SideRow> {
  const width = sides.join.keys.length + (sides.hasMarkKey ? 3 : 1);
  return {
    directions: Array.from({ length: width }, () => ASCENDING),
    key({ isGathered, stored }) {
      const { form, keys } = isGathered ? sides.gathered : sides.probing;
      const key = keys(form.values(stored));
      if (!sides.hasMarkKey) return [...key, !isGathered];
      const rank = key.at(-1) !== null ? 1 : isGathered ? 0 : 2;
      return [...key.slice(0, -1), rank, key.at(-1) as Value, !isGathered];
    },
  };
}

/** Every method throws row errors. */
export class KeyPass {
  /** The gathered rows of this key, held or not. */
  count = 0;
  /** Some of them found no room. */
  isPartial = false;
  #key: Row | undefined;
  #rows: Gathered[] = [];
  #bytes = 0;
  /** For a mark's own key: the last value that was gathered, and whether one was NULL. */
  #lastValue: Value = null;
  #sawNull = false;

  constructor(
    private readonly sides: SortedSides,
    private readonly room: number,
  ) {}

  /** Moves on to a row's key. `ended` has the rows that a full join keeps of the key before. */
  reach({ isGathered, stored }: SideRow): { values: Row; key: Row; ended: Row[] } {
    const side: Side = isGathered ? this.sides.gathered : this.sides.probing;
    const values = side.form.values(stored);
    const key = side.keys(values);
    const last = this.#key;
    const isSame =
      last !== undefined &&
      this.sides.canMatch(key) &&
      this.sides.join.keys.every((_, at) => sameValue(last[at], key[at]));
    const ended = isSame ? [] : this.endKey();
    this.#key = key;
    return { values, key, ended };
  }

  endKey(): Row[] {
    const kept = this.sides.join.type === 'full' ? this.#rows.filter((row) => !row.isMatched) : [];
    this.#rows = [];
    this.#bytes = this.count = 0;
    this.#sawNull = this.isPartial = false;
    this.#lastValue = null;
    return kept.map(({ stored }) => this.sides.joined(undefined, stored));
  }

  /** Says whether the row was counted, and so may be some probing row's partner. */
  gather(stored: Row, values: Row, key: Row): boolean {
    if (this.sides.hasMarkKey) {
      this.#lastValue = key.at(-1) as Value;
      this.#sawNull ||= this.#lastValue === null;
      return false;
    }
    if (this.sides.needsOneRow && this.count > 0) return false;
    this.count++;
    this.#bytes += rowBytesInMemory(stored) + (values === stored ? 0 : rowBytesInMemory(values));
    this.isPartial = this.count > 1 && this.#bytes > this.room;
    if (!this.isPartial) this.#rows.push({ stored, values, isMatched: false });
    return true;
  }

  /** All that a probing row gives, unless the key `isPartial`. */
  *probe(stored: Row, values: Row, key: Row): Generator<Row> {
    const { sides } = this;
    let best: Truth = sides.hasMarkKey && this.#mark(key.at(-1) as Value);
    for (const gathered of this.#rows) {
      const verdict = sides.verdict(values, gathered.values);
      if (verdict === null) best ||= null;
      if (!verdict) continue;
      if (best) sides.checkFurtherPartner();
      best = true;
      gathered.isMatched = true;
      if (!sides.givesPairs) break;
      yield sides.joined(stored, gathered.stored);
    }
    const alone = sides.alone(stored, best);
    if (alone) yield alone;
  }

  #mark(value: Value): Truth {
    if (value !== null && sameValue(value, this.#lastValue)) return true;
    return this.#sawNull || (value === null && this.#lastValue !== null) ? null : false;
  }
}
