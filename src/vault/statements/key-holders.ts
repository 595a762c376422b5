/** Finds the stored rows that have the same key as some rows in memory, by a scan or by indexes. */
import { BoundError, InputError } from '../../errors.js';
import { lookUpRange, rangeNotSeen } from '../../indexes/index-lookup.js';
import { lookupCost } from '../../plan/persistent.js';
import type { KeyRange } from '../../sql/compiled.js';
import { quote } from '../../sql/problems.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import type { UniqueKey } from '../../table/rules.js';
import { scanWithin } from '../../table/scan.js';
import { typesOf, type Row, type Value } from '../../table/schema.js';
import { setKey, type OutputValue } from '../../table/types/values.js';
import { placesOf } from '../constraints/violations.js';
import type { CallContext } from '../calls/context.js';
import type { IndexEntry, TableEntry } from '../manifest.js';
import { objectBytes, WRITE_SHARES } from './report.js';

/**
 * Gives what stands for a row's key in a Map, or undefined if a NULL sets it apart from all others.
 */
export function keyReader(
  table: TableEntry,
  key: UniqueKey,
): (valueAt: (place: number) => Value) => OutputValue | undefined {
  const places = placesOf(table, key.columns);
  return (valueAt) => {
    const values = places.map((place) => setKey(valueAt(place)));
    if (!key.nullsMatch && values.includes(null)) return undefined;
    return values.length === 1
      ? values[0]
      : JSON.stringify(values.map((value) => (value === null ? null : String(value))));
  };
}

export class KeyHolders {
  /** By their positions. */
  readonly rows = new Map<number, Row>();
  failure: Error | undefined;
  readonly #codec: RowCodec;
  #bytes = 0;

  constructor(
    private readonly context: CallContext,
    private readonly table: TableEntry,
    private readonly keys: readonly UniqueKey[],
  ) {
    this.#codec = new RowCodec(typesOf(table.columns));
  }

  /** Refuses keys that `lookUp` could not find. */
  static checkIndexed(table: TableEntry, keys: readonly UniqueKey[]): void {
    for (const key of keys) indexOf(table, key);
  }

  /** One scan, if there is any key. */
  async scan(wanted: readonly Row[]): Promise<void> {
    const { context, table } = this;
    if (this.keys.length === 0) return;
    const searches = this.keys.map((key) => {
      const read = keyReader(table, key);
      const values = new Set(wanted.map((row) => read((place) => row[place])));
      values.delete(undefined);
      return { read, values };
    });
    for await (const page of scanWithin(context.reader(table), context.budget / 2)) {
      for (const row of page.rowNumbers()) {
        const valueAt = (place: number): Value => page.value(place, row);
        if (searches.some(({ read, values }) => values.has(read(valueAt)))) {
          this.#hold(page.row(row), page.positionOf(row));
        }
      }
    }
  }

  /** One lookup for each key and slot. Those of an empty slot look like any other. */
  async lookUp(wanted: readonly Row[], slots: number): Promise<void> {
    const { context, table } = this;
    for (const key of this.keys) {
      const { id, layout } = indexOf(table, key);
      const [column] = placesOf(table, key.columns);
      const cost = lookupCost(layout, 1, context.budget, table);
      for (let slot = 0; slot < slots; slot++) {
        const value = wanted.at(slot)?.[column];
        const isNone = value === undefined || (value === null && !key.nullsMatch);
        const range: KeyRange = isNone
          ? { empty: true }
          : { low: { value, inclusive: true }, high: { value, inclusive: true } };
        const lookup = { place: context.persistent(id), layout, column, range };
        const { isComplete } = await lookUpRange(
          lookup,
          context.reader(table),
          cost,
          (row, position) => this.#hold(row, position),
        );
        if (!isComplete) this.failure ??= rangeNotSeen();
      }
    }
  }

  /** The rows that were found, without those that a write replaces or deletes. */
  rowsOutside(edits: ReadonlyMap<number, unknown>): Row[] {
    return [...this.rows].filter(([position]) => !edits.has(position)).map(([, row]) => row);
  }

  #hold(row: Row, position: number): void {
    if (this.#bytes <= WRITE_SHARES.changedRows * this.context.budget) {
      this.#bytes += objectBytes(row.length, this.#codec.rowBytes(row));
      this.rows.set(position, row);
    } else {
      this.failure ??= new BoundError(
        'the rows that these keys meet do not fit in memory: write fewer at a time, or raise --memory',
      );
    }
  }
}

function indexOf(table: TableEntry, key: UniqueKey): IndexEntry {
  const [column, ...others] = key.columns;
  const index = table.indexes.find((other) => other.column === column);
  if (index && others.length === 0) return index;
  const advice =
    others.length > 0
      ? 'it has several columns, so leave out --plan index'
      : `build one on ${quote(column)} with \`hushtable index\``;
  throw new InputError(
    `the index plan needs an index to check the key ${quote(key.name)}: ${advice}`,
  );
}
