import { equalBytes } from '@noble/ciphers/utils.js';
import { InputError } from '../errors.js';
import { MiB } from '../units.js';
import { checkBytes, checkInteger } from './checks.js';
import { NO_BYTES } from './entry.js';
import { list, lookUp, type Listing, type Lookup, type Pair } from './listing.js';
import {
  checkSameParameters,
  resolveOptions,
  type IbltOptions,
  type IbltParameters,
} from './options.js';
import { reconcile, type Differences } from './reconcile.js';
import { deserialize, fixedSize, serialize } from './serialize.js';
import { Table } from './table.js';

/**
 * An invertible Bloom lookup table (Goodrich and Mitzenmacher): a map of fixed size that takes any
 * number of insertions and deletions, and can list its pairs whenever few enough are left.
 *
 * @example
 * const table = new Iblt({ capacity: 1000, keyBytes: 2, valueBytes: 1 });
 * table.insert(Uint8Array.of(0, 1), Uint8Array.of(7));
 * const { entries, complete } = table.listEntries();
 */
export class Iblt {
  readonly #table: Table;

  constructor(options: IbltOptions) {
    this.#table = options instanceof Table ? options : new Table(resolveOptions(options));
  }

  /** Only this class can make a `Table`, so the constructor's type does not offer to take one. */
  static #around(table: Table): Iblt {
    return new Iblt(table as unknown as IbltOptions);
  }

  /**
   * Reads what `serialize` wrote. A few compact bytes can describe a vast empty table, so it
   * refuses one that needs more memory than `maxBytes`: by default 64 MiB, or 16 times the input if
   * more.
   */
  static deserialize(bytes: Uint8Array, options: { maxBytes?: number } = {}): Iblt {
    checkBytes('a serialised IBLT', bytes);
    const { maxBytes = Math.max(64 * MiB, 16 * bytes.length) } = options;
    checkInteger('maxBytes', maxBytes, 0, Number.MAX_SAFE_INTEGER);
    return Iblt.#around(deserialize(bytes, maxBytes));
  }

  /** The length of `serialize({ fixed: true })` for a table with these options. */
  static fixedSize(options: IbltOptions): number {
    return fixedSize(resolveOptions(options));
  }

  /** `new Iblt(table.parameters)` is an empty table that can be added to this one. */
  get parameters(): IbltParameters {
    const { parameters } = this.#table;
    return { ...parameters, seed: parameters.seed.slice() };
  }

  /** The memory that the cells take. */
  get byteLength(): number {
    return this.#table.cells.bytes.length;
  }

  insert(key: Uint8Array, value: Uint8Array = NO_BYTES): void {
    this.#update(key, value, 1);
  }

  /** Deleting a pair that is not there leaves it with the count -1. */
  delete(key: Uint8Array, value: Uint8Array = NO_BYTES): void {
    this.#update(key, value, -1);
  }

  /** Looks at the key's own cells. With `list`, tries a listing before it answers `unknown`. */
  get(key: Uint8Array, options?: { list?: boolean }): Lookup {
    this.#checkKey(key);
    if (this.#table.parameters.multiValued) {
      throw new InputError('a key of a multiValued table may have many values: use getAll');
    }
    const answer = lookUp(this.#table, key);
    if (answer.status !== 'unknown' || !options?.list) return answer;
    const rest = this.#table.clone();
    const entry = list(rest).entries.find((entry) => equalBytes(entry.key, key));
    return entry ? { status: 'found', value: entry.value, count: entry.count } : lookUp(rest, key);
  }

  /** The entries with this key. Costs a listing. */
  getAll(key: Uint8Array): Listing {
    this.#checkKey(key);
    const { entries, complete } = this.listEntries();
    return { entries: entries.filter((entry) => equalBytes(entry.key, key)), complete };
  }

  /**
   * Takes time linear in the cells. With `destructive`, removes what it lists and needs no copy.
   */
  listEntries(options?: { destructive?: boolean }): Listing {
    return list(options?.destructive ? this.#table : this.#table.clone());
  }

  /** Inserts all that `other` holds into this table. */
  add(other: Iblt): this {
    return this.#combine(other, 1);
  }

  /** Deletes all that `other` holds from this table. */
  subtract(other: Iblt): this {
    return this.#combine(other, -1);
  }

  /**
   * How the pairs in this table differ from `ours`, changed values included. Leaves the table as it
   * is. Walks `ours` several times, so a one-shot iterator is first gathered into an array.
   */
  reconcile(ours: Iterable<Pair>): Differences {
    if (this.#table.parameters.checkBytes === 0) {
      throw new InputError('reconciling needs a checksum, and this table has checkBytes 0');
    }
    if (!(Symbol.iterator in Object(ours))) throw new InputError('reconcile needs iterable pairs');
    const pairs = 'next' in ours ? [...ours] : ours;
    const difference = this.clone();
    for (const { key, value } of pairs) difference.delete(key, value);
    return reconcile(difference.#table, pairs);
  }

  /** Gives up subtable `index`, from 0. The table carries on as one with a hash fewer. */
  loseSubtable(index: number): void {
    const { hashes, irregular } = this.#table.parameters;
    if (irregular) throw new InputError('an irregular table cannot spare a subtable');
    this.#table.lose(1 << checkInteger('the subtable', index, 0, hashes - 1));
  }

  clone(): Iblt {
    return Iblt.#around(this.#table.clone());
  }

  /**
   * Compact by default. With `fixed`, the length depends on the parameters alone. Holds the seed.
   */
  serialize(options?: { fixed?: boolean }): Uint8Array {
    return serialize(this.#table, options?.fixed ?? false);
  }

  #checkKey(key: Uint8Array): void {
    checkBytes('the key', key, this.#table.parameters.keyBytes);
  }

  #update(key: Uint8Array, value: Uint8Array, sign: number): void {
    this.#checkKey(key);
    checkBytes('the value', value, this.#table.parameters.valueBytes);
    this.#table.update(key, value, sign);
  }

  #combine(other: Iblt, sign: number): this {
    if (!(other instanceof Iblt)) throw new InputError('only an Iblt can be added or subtracted');
    checkSameParameters(this.#table.parameters, other.#table.parameters);
    this.#table.combine(other.#table, sign);
    return this;
  }
}
