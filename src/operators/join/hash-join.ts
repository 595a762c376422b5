/** A join in memory: one side is held and indexed, and the other is streamed past it. */
import { fieldsOf, type Field, type Join } from '../../sql/relation.js';
import type { Budget } from '../budget.js';
import { ChunkList } from '../columns/chunk-list.js';
import {
  nullSource,
  PAUSE,
  Picker,
  RowList,
  rowZero,
  type Chunk,
  type Vector,
} from '../columns/chunk.js';
import type { ColumnStore } from '../columns/column-store.js';
import { computer } from '../expressions/compute.js';
import { HashIndex, RankIndex, type JoinIndex, type KeyColumns } from './join-index.js';
import { KeyBitmap, type KeyTest } from './key-bitmap.js';
import { Matcher } from './matcher.js';
import { searchesOf, type Searches } from './searches.js';
import { SingleJoin } from './single-join.js';
import { givesVerdicts, JoinVerdict, verdictReader } from './verdicts.js';

export interface HeldSide {
  /** Its `count` rows are followed by a row of NULLs, if the join can need one. */
  store: ColumnStore;
  /** One for each search. */
  indexes: JoinIndex[];
  /** A streamed row counts for nothing unless each of these columns passes its test. */
  keyTests: Map<number, KeyTest>;
  /** Each row's verdict so far, if the join needs to know which held rows met a partner. */
  states: Uint8Array | undefined;
}

export class HashJoin {
  /** Whether streamed rows, or held rows, may be given though they have no partner. */
  readonly keepsStreamed: boolean;
  readonly keepsHeld: boolean;
  readonly #searches: Searches;
  readonly #matchers: Matcher[];
  readonly #single: SingleJoin | undefined;
  readonly #heldFields: Field[];
  readonly #withHeldKeys: (chunk: Chunk) => Iterable<Chunk>;
  readonly #withStreamedKeys: (chunk: Chunk) => Iterable<Chunk>;
  readonly #readVerdicts: ReturnType<typeof verdictReader>;
  readonly #picker = new Picker();
  readonly #places = new RowList();
  readonly #partners = new RowList();
  #streamedStates = new Uint8Array(0);

  constructor(
    private readonly join: Join,
    private readonly held: 'left' | 'right',
    newId: () => number,
    private readonly budget: Budget,
  ) {
    const keepsLeft = join.type !== 'inner' && join.type !== 'semi';
    const keepsRight = join.type === 'full';
    this.keepsHeld = held === 'left' ? keepsLeft : keepsRight;
    this.keepsStreamed = held === 'left' ? keepsRight : keepsLeft;
    const { searches, added } = (this.#searches = searchesOf(join, held, newId));
    this.#matchers = searches.map(
      ({ keys, condition }) => new Matcher(keys, condition, budget.chunkRows),
    );
    this.#single = join.type === 'single' ? new SingleJoin(this.#matchers[0]) : undefined;
    this.#heldFields = [...fieldsOf(join[held]), ...added[held]];
    this.#withHeldKeys = computer(added[held], budget);
    this.#withStreamedKeys = computer(added[held === 'left' ? 'right' : 'left'], budget);
    this.#readVerdicts = verdictReader(join);
  }

  /** Holds and indexes one side, charging `account`. It gives pauses only. */
  *hold(chunks: Iterable<Chunk>, account: Budget): Generator<Chunk, HeldSide> {
    const list = new ChunkList(this.#heldFields, account);
    for (const chunk of chunks) {
      for (const keyed of this.#withHeldKeys(chunk)) list.add(keyed);
      yield PAUSE;
    }
    const needsNulls = this.keepsStreamed && !givesVerdicts(this.join);
    const store = list.merge(account, Number(needsNulls));
    const known = new Map<KeyColumns, KeyBitmap | undefined>();
    const bitmapOf = (key: KeyColumns): KeyBitmap | undefined => {
      const vector = store.source(key.held.id) as Vector;
      if (!known.has(key) && !(key.nullsMatch && vector.hasNulls)) {
        known.set(key, KeyBitmap.of(vector, key.held.type, store.count, account));
      }
      return known.get(key);
    };
    const indexes = this.#matchers.map(({ keys }) => {
      const bitmap = keys.length === 1 ? bitmapOf(keys[0]) : undefined;
      return bitmap
        ? new RankIndex(bitmap, keys[0], store, account)
        : new HashIndex(keys, store, account);
    });
    const keyTests = new Map<number, KeyTest>();
    for (const key of this.keepsStreamed ? [] : this.#searches.sharedKeys) {
      const [index] = indexes;
      const isIndexed = index instanceof HashIndex && this.#matchers[0].keys.length === 1;
      const test = bitmapOf(key) ?? (isIndexed ? index.asKeyTest() : undefined);
      if (test) keyTests.set(key.streamed.id, test);
    }
    if (needsNulls) for (const column of store.columns) column.addNull();
    const tracksHeld = this.keepsHeld || (this.held === 'left' && givesVerdicts(this.join));
    account.charge(tracksHeld ? store.count : 0);
    return {
      store,
      indexes,
      keyTests,
      states: tracksHeld ? new Uint8Array(store.count) : undefined,
    };
  }

  /**
   * The join's rows. `heldSide` throws if a held row failed, which counts only if there is a left
   * row. If this call `continues` the last, held rows keep the partners that they met then.
   */
  *probe(heldSide: () => HeldSide, streamed: Iterable<Chunk>, continues = false): Generator<Chunk> {
    let side: HeldSide;
    try {
      side = heldSide();
    } catch (error) {
      if (this.held === 'left' || this.keepsHeld) throw error;
      for (const chunk of streamed) {
        if (chunk.count > 0) throw error;
        yield chunk;
      }
      return;
    }
    if (!continues) side.states?.fill(JoinVerdict.no);
    if (side.store.count === 0 && !this.keepsStreamed) return;
    const chunks = this.#keyed(streamed);
    const account = this.budget.account();
    try {
      if (this.#single) yield* this.#singles(this.#single, side, chunks, account);
      else if (!givesVerdicts(this.join)) yield* this.#pairs(side, chunks);
      else if (side.states) yield* this.#judgeHeld(side, side.states, chunks, account);
      else yield* this.#judgeStreamed(side, chunks);
    } finally {
      account.close();
    }
  }

  *#keyed(chunks: Iterable<Chunk>): Generator<Chunk> {
    for (const chunk of chunks) yield* this.#withStreamedKeys(chunk);
  }

  *#singles(
    single: SingleJoin,
    { store, indexes: [index], states }: HeldSide,
    chunks: Iterable<Chunk>,
    account: Budget,
  ): Generator<Chunk> {
    if (!states) {
      yield* single.streamingLeft(chunks, store, index);
      return;
    }
    const fields = fieldsOf(this.join.right);
    yield* single.streamingRight(chunks, fields, { store, index, states }, account);
    yield* this.#loneHeldRows(store, states);
  }

  *#pairs(side: HeldSide, chunks: Iterable<Chunk>): Generator<Chunk> {
    const { store, states: heldStates } = side;
    const [matcher] = this.#matchers;
    for (const chunk of chunks) {
      if (chunk.count === 0) {
        yield chunk;
        continue;
      }
      const states = this.keepsStreamed ? this.#freshStates(chunk.count) : undefined;
      let start = 0;
      for (const end of matcher.allPairs(chunk, side.indexes[0], store.source)) {
        if (heldStates) markPartnered(heldStates, matcher.partners, matcher.count);
        if (states) markPartnered(states, matcher.places, matcher.count);
        const pairs = states
          ? this.#withLoneRows(matcher, states, start, end, store.count)
          : matcher;
        start = end;
        yield this.#joined(chunk, pairs, side);
      }
    }
    if (heldStates) yield* this.#loneHeldRows(store, heldStates);
  }

  #joined(chunk: Chunk, { places, partners, count }: Pairs, { store, indexes }: HeldSide): Chunk {
    if (count === 0) return PAUSE;
    const isOneForOne = count === chunk.count && !indexes[0].next;
    const rows = isOneForOne ? chunk : this.#picker.pick(chunk, places, count);
    return rows.with({ source: store.source, rows: partners });
  }

  /** The pairs, and among them in order each row from `start` to `end` that has had no partner. */
  #withLoneRows(
    found: Pairs,
    states: Uint8Array,
    start: number,
    end: number,
    nullRow: number,
  ): Pairs {
    const places = this.#places.reserve(found.count + end - start);
    const partners = this.#partners.reserve(found.count + end - start);
    let count = 0;
    for (let place = start, at = 0; place <= end; place++) {
      for (; at < found.count && found.places[at] === place; at++) {
        places[count] = place;
        partners[count++] = found.partners[at];
      }
      if (place < end && states[place] === JoinVerdict.no) {
        places[count] = place;
        partners[count++] = nullRow;
      }
    }
    return { places, partners, count };
  }

  *#loneHeldRows(store: ColumnStore, states: Uint8Array): Generator<Chunk> {
    const source = nullSource(fieldsOf(this.held === 'left' ? this.join.right : this.join.left));
    const { chunkRows } = this.budget;
    const rows = this.#partners.reserve(chunkRows);
    for (let row = 0; row < store.count;) {
      let count = 0;
      for (; row < store.count && count < chunkRows; row++) {
        if (states[row] === JoinVerdict.no) rows[count++] = row;
      }
      if (count > 0) yield store.chunk(rows, count).with({ source, rows: rowZero(count) });
    }
  }

  *#judgeStreamed({ store, indexes }: HeldSide, chunks: Iterable<Chunk>): Generator<Chunk> {
    for (const chunk of chunks) {
      if (chunk.count === 0) {
        yield chunk;
        continue;
      }
      const states = this.#freshStates(chunk.count);
      for (const [at, { verdict }] of this.#searches.searches.entries()) {
        yield* this.#matchers[at].findAny(chunk, indexes[at], store.source, states, verdict);
      }
      yield this.#readVerdicts(chunk, states);
    }
  }

  *#judgeHeld(
    { store, indexes }: HeldSide,
    states: Uint8Array,
    chunks: Iterable<Chunk>,
    account: Budget,
  ): Generator<Chunk> {
    const skips = indexes.map(({ next }, at) => {
      account.charge(next?.byteLength ?? 0);
      return { links: next?.slice(), states, level: this.#searches.searches[at].verdict };
    });
    for (const chunk of chunks) {
      if (chunk.count === 0) {
        yield chunk;
        continue;
      }
      for (const [at, matcher] of this.#matchers.entries()) {
        const { level } = skips[at];
        const batches = matcher.allPairs(chunk, indexes[at], store.source, skips[at]);
        while (!batches.next().done) {
          for (let pair = 0; pair < matcher.count; pair++) states[matcher.partners[pair]] = level;
          yield PAUSE;
        }
      }
    }
    let start = 0;
    for (const chunk of store.chunks()) {
      yield this.#readVerdicts(chunk, states.subarray(start));
      start += chunk.count;
    }
  }

  #freshStates(count: number): Uint8Array {
    if (this.#streamedStates.length < count) this.#streamedStates = new Uint8Array(count);
    return this.#streamedStates.fill(JoinVerdict.no, 0, count);
  }
}

type Pairs = Pick<Matcher, 'count'> & { places: Uint32Array; partners: Uint32Array };

function markPartnered(states: Uint8Array, rows: Uint32Array, count: number): void {
  for (let at = 0; at < count; at++) states[rows[at]] = JoinVerdict.yes;
}
