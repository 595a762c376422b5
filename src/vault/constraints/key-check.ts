/**
 * Finds whether a write would repeat a unique key, in one pass over the new rows and then the old.
 *
 * It keeps a fingerprint of each new key. If the slots for new rows have more of them than memory
 * holds, every slot's fingerprints also go to scratch, which is then read once for each further
 * part of the hash range. So its requests follow from the counts of slots alone.
 */
import { randomBytes } from '../../crypto/random.js';
import type { ConstraintError } from '../../errors.js';
import { sipHash } from '../../iblt/siphash.js';
import type { SlotBatch } from '../../operators/slots/batch.js';
import { LinearOram, type Scratch } from '../../oram/linear.js';
import type { Page } from '../../table/codecs/page.js';
import { RowBuffer, RowCodec } from '../../table/codecs/row-codec.js';
import type { UniqueKey } from '../../table/rules.js';
import { scanWithin } from '../../table/scan.js';
import type { Row, Value } from '../../table/schema.js';
import { canonicalValue } from '../../table/types/values.js';
import { MiB } from '../../units.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { FINGERPRINT_WORDS, Fingerprints, SET_BYTES_A_FINGERPRINT } from './fingerprints.js';
import { placesOf, repeatedKey, type RuledTable } from './violations.js';

/** The share of the budget that the set of fingerprints may take. */
const SET_SHARE = 1 / 4;

export class KeyCheck {
  #failure: ConstraintError | undefined;
  readonly #hashers: KeyHasher[];
  readonly #parts: number;
  readonly #expected: number;
  /** The new fingerprints of the part that is being checked. */
  #seen: Fingerprints;
  /** A slot takes one fingerprint for each key. Zeros stand for none. */
  readonly #block: Int32Array;
  readonly #space: Scratch;
  #usedWords = 0;
  #storedBlocks = 0;
  #newWords = 0;

  /** `slots` is a public bound on the new rows. */
  constructor(
    private readonly context: CallContext,
    private readonly table: RuledTable,
    private readonly keys: readonly UniqueKey[],
    slots: number,
  ) {
    this.#hashers = keys.map((key) => new KeyHasher(table, key));
    this.#space = context.innerScratch();
    const count = slots * keys.length;
    this.#parts = Math.max(
      1,
      Math.ceil((count * SET_BYTES_A_FINGERPRINT) / (SET_SHARE * context.budget)),
    );
    this.#expected = Math.ceil(count / this.#parts);
    this.#seen = new Fingerprints(this.#expected);
    const slotWords = FINGERPRINT_WORDS * Math.max(1, keys.length);
    const blockSlots = Math.ceil(Math.min(context.budget / 16, 4 * MiB) / 4 / slotWords);
    this.#block = new Int32Array(slotWords * (this.#parts > 1 ? blockSlots : 1));
  }

  /** Takes rows that the write would store. All of these come before any old row. */
  async addNew(batch: SlotBatch<Row>): Promise<void> {
    await this.#take(batch, true);
    this.#newWords += batch.slots * this.keys.length * FINGERPRINT_WORDS;
  }

  /** Takes rows that the write would leave as they are. */
  addOld(batch: SlotBatch<Row>): Promise<void> {
    return this.#take(batch, false);
  }

  /** Scans a table for its old rows, but for those at the positions that the write replaces. */
  async addOldTable(table: TableEntry, replaced?: ReadonlyMap<number, unknown>): Promise<void> {
    if (this.keys.length === 0) return;
    const places = [...new Set(this.#hashers.flatMap((hasher) => hasher.places))];
    const row: Row = table.columns.map(() => null);
    function* keyed(page: Page): Generator<Row> {
      for (const index of page.rowNumbers()) {
        if (replaced?.has(page.positionOf(index))) continue;
        for (const place of places) row[place] = page.value(place, index);
        yield row;
      }
    }
    for await (const page of scanWithin(this.context.reader(table), this.context.budget / 2)) {
      await this.addOld({ slots: table.shape.rowsPerPage, items: keyed(page) });
    }
  }

  /** The first key that repeats, if any does. */
  async finish(): Promise<ConstraintError | undefined> {
    const stored = this.#scratch();
    for (let part = 1; part < this.#parts; part++) {
      this.#seen = new Fingerprints(this.#expected);
      for await (const [index, { buffer, byteOffset, length }] of stored.readEach(1)) {
        const words = new Int32Array(buffer.slice(byteOffset, byteOffset + length));
        this.#checkBlock(words, index, part);
      }
      this.#checkBlock(this.#block.subarray(0, this.#usedWords), this.#storedBlocks, part);
    }
    if (this.#storedBlocks > 0) await stored.destroy();
    return this.#failure;
  }

  async #take({ slots, items }: SlotBatch<Row>, isNew: boolean): Promise<void> {
    const block = this.#block;
    if (this.keys.length === 0) return;
    const rows = items[Symbol.iterator]();
    for (let slot = 0; slot < slots; slot++) {
      const row = rows.next().value as Row | undefined;
      if (!row && this.#parts === 1) return;
      for (const [key, hasher] of this.#hashers.entries()) {
        const at = this.#usedWords;
        this.#usedWords += FINGERPRINT_WORDS;
        if (!row || !hasher.write(row, block, at)) block[at] = 0;
        else if (this.#repeats(block, at, 0, isNew)) this.#fail(key, row);
      }
      if (this.#usedWords < block.length) continue;
      this.#usedWords = 0;
      if (this.#parts > 1) {
        await this.#scratch().write(this.#storedBlocks++, new Uint8Array(block.buffer));
      }
    }
  }

  #checkBlock(words: Int32Array, index: number, part: number): void {
    const newWords = this.#newWords - index * this.#block.length;
    this.context.channel.announce({ scannedRows: words.length / FINGERPRINT_WORDS });
    for (let at = 0; at < words.length; at += FINGERPRINT_WORDS) {
      if (words[at] === 0 || !this.#repeats(words, at, part, at < newWords)) continue;
      this.#fail((at / FINGERPRINT_WORDS) % this.keys.length);
    }
  }

  #repeats(words: Int32Array, at: number, part: number, isNew: boolean): boolean {
    if ((words[at + 2] >>> 0) % this.#parts !== part) return false;
    return isNew ? !this.#seen.add(words, at) : this.#seen.has(words, at);
  }

  #fail(key: number, row?: Row): void {
    this.#failure ??= repeatedKey(this.table, this.keys[key], row);
  }

  #scratch(): LinearOram {
    return new LinearOram(this.#space, 'keys', this.#storedBlocks, this.#block.byteLength);
  }
}

/** Equal keys have one fingerprint. Under a secret seed, nobody can choose others that do. */
class KeyHasher {
  readonly places: number[];
  readonly #codec: RowCodec;
  readonly #seed = new Int32Array(randomBytes(16).slice().buffer);
  readonly #hash = new Int32Array(4);
  #words = new Int32Array(0);
  #encoded = new RowBuffer(new Uint8Array(0));

  constructor(
    table: RuledTable,
    private readonly key: UniqueKey,
  ) {
    this.places = placesOf(table, key.columns);
    this.#codec = new RowCodec(this.places.map((place) => table.columns[place].type));
  }

  /** False for a key that a NULL sets apart from all others. */
  write(row: Row, out: Int32Array, at: number): boolean {
    const values = this.places.map((place) => oneForm(row[place]));
    if (!this.key.nullsMatch && values.includes(null)) return false;
    const length = this.#codec.rowBytes(values);
    if (length > this.#words.byteLength) {
      this.#words = new Int32Array(Math.ceil(length / 2));
      this.#encoded = new RowBuffer(new Uint8Array(this.#words.buffer));
    }
    this.#codec.write(values, this.#encoded, 0);
    sipHash(this.#seed, this.#words, 0, length, this.#hash);
    out[at] = this.#hash[0] | 1;
    out[at + 1] = this.#hash[1];
    out[at + 2] = this.#hash[2];
    return true;
  }
}

/** -0 equals 0, and every NaN equals every other. */
function oneForm(value: Value): Value {
  if (typeof value !== 'number') return canonicalValue(value);
  return Number.isNaN(value) ? NaN : value + 0;
}
