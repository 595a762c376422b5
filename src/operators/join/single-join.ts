/**
 * The hash join for a scalar subquery, in which a second partner is an error. A left row is given
 * only once all its candidates have been tried. Otherwise a LIMIT above could end the query with
 * the first partner's value, before the second was found.
 */
import type { Field } from '../../sql/relation.js';
import type { Budget } from '../budget.js';
import { ChunkList } from '../columns/chunk-list.js';
import { PAUSE, Picker, RowList, type Chunk } from '../columns/chunk.js';
import type { ColumnStore } from '../columns/column-store.js';
import type { JoinIndex } from './join-index.js';
import type { Matcher } from './matcher.js';
import { secondPartner, JoinVerdict } from './verdicts.js';

export class SingleJoin {
  readonly #partners = new RowList();
  readonly #picker = new Picker();

  constructor(private readonly matcher: Matcher) {}

  /**
   * Each left row beside its partner, or beside the row of NULLs that follows the held rows. If a
   * row fails, the rows before it come first, since a LIMIT may need no more.
   */
  *streamingLeft(chunks: Iterable<Chunk>, right: ColumnStore, index: JoinIndex): Generator<Chunk> {
    const { matcher } = this;
    const { source, count: nullRow } = right;
    for (const chunk of chunks) {
      if (chunk.count === 0) {
        yield chunk;
        continue;
      }
      const rows = this.#partners.reserve(chunk.count).fill(nullRow, 0, chunk.count);
      let settled = 0;
      try {
        for (const end of matcher.allPairs(chunk, index, source)) {
          for (let pair = 0; pair < matcher.count; pair++) {
            const place = matcher.places[pair];
            settled = place;
            if (rows[place] !== nullRow) throw secondPartner();
            rows[place] = matcher.partners[pair];
          }
          settled = end;
          if (end < chunk.count) yield PAUSE;
        }
      } catch (error) {
        if (settled > 0) yield chunk.slice(0, settled).with({ source, rows });
        throw error;
      }
      yield chunk.with({ source, rows });
    }
  }

  /**
   * The left rows that have a partner, which it marks in `states`. Any streamed row may be a second
   * partner, so the first ones are held until the last has passed.
   */
  *streamingRight(
    chunks: Iterable<Chunk>,
    fields: readonly Field[],
    left: { store: ColumnStore; index: JoinIndex; states: Uint8Array },
    account: Budget,
  ): Generator<Chunk> {
    const { matcher } = this;
    const { store, index, states } = left;
    const partners = new ChunkList(fields, account);
    account.charge(Uint32Array.BYTES_PER_ELEMENT * store.count);
    /** The left row of each of `partners`. */
    const leftRows = new Uint32Array(store.count);
    for (const chunk of chunks) {
      if (chunk.count === 0) {
        yield chunk;
        continue;
      }
      const batches = matcher.allPairs(chunk, index, store.source);
      while (!batches.next().done) {
        for (let pair = 0; pair < matcher.count; pair++) {
          const row = matcher.partners[pair];
          if (states[row] === JoinVerdict.yes) throw secondPartner();
          states[row] = JoinVerdict.yes;
          leftRows[partners.count + pair] = row;
        }
        partners.add(this.#picker.pick(chunk, matcher.places, matcher.count));
        yield PAUSE;
      }
    }
    let start = 0;
    for (const chunk of partners.chunks()) {
      yield chunk.with({ source: store.source, rows: leftRows.subarray(start) });
      start += chunk.count;
    }
  }
}
