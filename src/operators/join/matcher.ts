/** Finds the partners of streamed rows among held rows, a batch of pairs at a time. */
import { allOf, type Typed } from '../../sql/typed.js';
import { equality } from '../../sql/rewrite/terms.js';
import { columnFor } from '../../sql/traverse.js';
import { PAUSE, Picker, type Chunk, type VectorSource } from '../columns/chunk.js';
import { Selector } from '../expressions/filter.js';
import { NO_ROW, type JoinIndex, type KeyColumns } from './join-index.js';

/** The first `count` of `places` and `partners` are the pairs of the latest batch. */
export class Matcher {
  places = new Uint32Array(0);
  partners = new Uint32Array(0);
  count = 0;
  /** For each row of the chunk, the next held row to try. */
  #cursors = new Int32Array(0);
  readonly #picker = new Picker();
  readonly #condition: Selector | undefined;
  #keysAndCondition: Selector | undefined;

  constructor(
    readonly keys: readonly KeyColumns[],
    private readonly condition: Typed,
    private readonly batchRows: number,
  ) {
    this.#condition = Selector.of(condition);
  }

  /**
   * All pairs, in the order of the chunk's rows. With each batch it gives how many of the chunk's
   * rows have had all of theirs. `skips` may cut held rows out of the chains as they are walked.
   */
  *allPairs(chunk: Chunk, index: JoinIndex, held: VectorSource, skips?: Skips): Generator<number> {
    this.#start(chunk, index);
    for (let place = 0; place < chunk.count;) {
      place = skips
        ? this.#walkSkipping(place, chunk.count, skips)
        : this.#walk(place, chunk.count, index.next);
      this.#keepPartners(chunk, index, held);
      yield place;
    }
  }

  /** Raises to `level` the state of each row that has a partner, and stops looking for its others. */
  *findAny(
    chunk: Chunk,
    index: JoinIndex,
    held: VectorSource,
    states: Uint8Array,
    level: number,
  ): Generator<Chunk> {
    this.#start(chunk, index);
    // Most rows are settled by their first few candidates. The others get more in each round.
    for (let quota = 1; ; quota = Math.min(2 * quota, this.batchRows)) {
      let tried = 0;
      for (let place = 0; place < chunk.count;) {
        place = this.#takeSome(place, chunk.count, index.next, quota, states, level);
        tried += this.count;
        this.#keepPartners(chunk, index, held);
        for (let at = 0; at < this.count; at++) states[this.places[at]] = level;
        if (quota > 1) yield PAUSE;
      }
      if (tried === 0 || !index.next) return;
    }
  }

  #start(chunk: Chunk, index: JoinIndex): void {
    if (this.#cursors.length < chunk.count) this.#cursors = new Int32Array(chunk.count);
    if (this.places.length === 0) {
      this.places = new Uint32Array(this.batchRows);
      this.partners = new Uint32Array(this.batchRows);
    }
    index.lookUp(chunk, this.#cursors);
  }

  /** Fills a batch with candidates, and gives the first row that has more. */
  #walk(start: number, end: number, next: Int32Array | undefined): number {
    const { places, partners } = this;
    const cursors = this.#cursors;
    let count = 0;
    let place = start;
    for (; place < end; place++) {
      let row = cursors[place];
      for (; row !== NO_ROW && count < places.length; row = next ? next[row] : NO_ROW) {
        places[count] = place;
        partners[count++] = row;
      }
      if (row === NO_ROW) continue;
      cursors[place] = row;
      break;
    }
    this.count = count;
    return place;
  }

  #walkSkipping(start: number, end: number, { links, states, level }: Skips): number {
    const { places, partners } = this;
    const cursors = this.#cursors;
    let count = 0;
    let place = start;
    for (; place < end; place++) {
      let row = cursors[place];
      while (row !== NO_ROW && count < places.length) {
        if (states[row] < level) {
          places[count] = place;
          partners[count++] = row;
        }
        let next = links ? links[row] : NO_ROW;
        if (links) {
          while (next !== NO_ROW && states[next] >= level) next = links[next];
          links[row] = next;
        }
        row = next;
      }
      if (row === NO_ROW) continue;
      cursors[place] = row;
      break;
    }
    this.count = count;
    return place;
  }

  /** Fills a batch with up to `quota` candidates for each row that is not settled. */
  #takeSome(
    start: number,
    end: number,
    next: Int32Array | undefined,
    quota: number,
    states: Uint8Array,
    level: number,
  ): number {
    const { places, partners } = this;
    const cursors = this.#cursors;
    let count = 0;
    let place = start;
    for (; place < end && count + quota <= places.length; place++) {
      if (states[place] >= level) continue;
      let row = cursors[place];
      for (let left = quota; left > 0 && row !== NO_ROW; left--) {
        places[count] = place;
        partners[count++] = row;
        row = next ? next[row] : NO_ROW;
      }
      cursors[place] = row;
    }
    this.count = count;
    return place;
  }

  /** Drops the candidates that are no partners. */
  #keepPartners(chunk: Chunk, index: JoinIndex, held: VectorSource): void {
    const selector = index.isExact ? this.#condition : this.#withKeys();
    if (!selector || this.count === 0) return;
    const { places, partners } = this;
    selector.select(
      this.#picker.pick(chunk, places, this.count).with({ source: held, rows: partners }),
    );
    this.count = selector.count;
    for (let at = 0; at < selector.count; at++) {
      places[at] = places[selector.places[at]];
      partners[at] = partners[selector.places[at]];
    }
  }

  #withKeys(): Selector {
    return (this.#keysAndCondition ??= new Selector(
      allOf([
        ...this.keys.map(({ held, streamed, nullsMatch }) =>
          equality({ left: columnFor(held), right: columnFor(streamed), nullsMatch }),
        ),
        this.condition,
      ]),
    ));
  }
}

/** Held rows whose state has reached `level` need no more partners. `links` is a copy of the chains. */
export interface Skips {
  links: Int32Array | undefined;
  states: Uint8Array;
  level: number;
}
