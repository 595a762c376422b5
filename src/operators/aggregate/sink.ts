/** Grouping in memory: a hash table numbers the groups, and each aggregate keeps arrays by that number. */
import { column, type Typed } from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import type { Aggregation, Computed } from '../../sql/relation.js';
import type { Row } from '../../table/schema.js';
import type { Budget } from '../budget.js';
import { RowList, rowZero, type Chunk, type HeldChunks, type SinkMaker } from '../columns/chunk.js';
import { chunksOfRows } from '../columns/column-store.js';
import { computer } from '../expressions/compute.js';
import { feedersMaker, needsSet, type Feeder } from './feeders.js';
import { KeyTable } from '../columns/key-table.js';
import { isOrdered } from './ordered.js';
import { encodable } from './results.js';

/** Dropping keys moves all the others, so at least this share of them goes at a time. */
const DROPPED_SHARE = 1 / 16;

export function aggregateSink(node: Aggregation): SinkMaker {
  /** What is hashed must be a column, so the rest is computed first. */
  const computed: Computed[] = [];
  const columnOf = (id: number, value: Typed): number => {
    if (value.kind === 'column') return value.index;
    computed.push({ id, type: storedType(value.type), value });
    return id;
  };
  const keyIds = node.keys.map(({ id, value }) => columnOf(id, value));
  const aggregates = node.aggregates.map(({ id, value }) => {
    const [argument] = value.args;
    const args = needsSet(value) ? [column(argument.type, columnOf(id, argument))] : value.args;
    return { ...value, args };
  });
  const startFeeders = feedersMaker(aggregates, keyIds.length > 0);
  return (budget) => {
    const groups = new Groups(node, keyIds, startFeeders(budget), budget);
    const compute = computer(computed, budget);
    return {
      add(chunk) {
        for (const slice of compute(chunk)) if (slice.count > 0) groups.add(slice);
      },
      finish() {
        groups.seal();
        return groups.drain();
      },
      // Each reading works the results out again, which is too slow where that takes a sort.
      ...(!aggregates.some(isOrdered) && { result: () => groups }),
    };
  };
}

class Groups implements HeldChunks {
  readonly #table: KeyTable;
  readonly #groupBytes: number;
  /** How many groups the accumulators have room for. */
  #capacity = 0;

  constructor(
    private readonly node: Aggregation,
    private readonly keyIds: readonly number[],
    private readonly feeders: readonly Feeder[],
    private readonly budget: Budget,
  ) {
    this.#table = new KeyTable(node.keys, budget);
    this.#groupBytes = feeders.reduce((sum, { accumulator }) => sum + accumulator.groupBytes, 0);
  }

  get count(): number {
    return this.#table.size;
  }

  add(chunk: Chunk): void {
    const groups = this.#groupsOf(chunk, this.keyIds);
    for (const feeder of this.feeders) feeder.add(chunk, groups);
  }

  /** Ends the input. */
  seal(): void {
    const { keys, certainGroups } = this.node;
    const ownIds = keys.map(({ id }) => id);
    for (const chunk of chunksOfRows(keys, certainGroups, this.budget))
      this.#groupsOf(chunk, ownIds);
    this.#table.seal();
  }

  chunks(): Generator<Chunk> {
    return this.#read(false);
  }

  /**
   * The same chunks, for the last time. When memory is short, the keys already given are dropped,
   * so that a sort above, which copies them, does not need room for all of them twice.
   */
  drain(): Generator<Chunk> {
    return this.#read(true);
  }

  *#read(dropsKeys: boolean): Generator<Chunk> {
    const { budget, count } = this;
    const { keys } = this.#table;
    const list = new RowList();
    /** How many of the keys that are still held have been given. */
    let given = 0;
    for (const results of chunksOfRows(this.node.aggregates, this.#results(count), budget)) {
      const rows = list.reserve(results.count);
      for (let place = 0; place < results.count; place++) rows[place] = given++;
      yield results.with({ source: keys.source, rows });
      if (dropsKeys && given >= count * DROPPED_SHARE && !budget.fits(2 * keys.bytes)) {
        keys.keep(new Uint32Array(keys.count - given).map((_, row) => given + row));
        keys.trim();
        given = 0;
      }
    }
  }

  #groupsOf(chunk: Chunk, ids: readonly number[]): Uint32Array {
    const table = this.#table;
    if (ids.length === 0 && table.size > 0) return rowZero(chunk.count);
    const groups = table.add(
      ids.map((id) => chunk.column(id)),
      chunk.count,
    );
    if (table.size > this.#capacity) this.#grow();
    return groups;
  }

  /** The room doubles while there is plenty, and grows by less as the budget fills. */
  #grow(): void {
    const affordable = Math.floor(this.budget.free / 8 / Math.max(1, this.#groupBytes));
    const capacity = this.#table.size + Math.min(this.#capacity, affordable);
    this.budget.charge((capacity - this.#capacity) * this.#groupBytes);
    this.#capacity = capacity;
    for (const { accumulator } of this.feeders) accumulator.resize(capacity);
  }

  *#results(count: number): Generator<Row> {
    const { feeders } = this;
    const { aggregates } = this.node;
    const row: Row = feeders.map(() => null);
    for (let group = 0; group < count; group++) {
      for (let at = 0; at < feeders.length; at++) {
        row[at] = encodable(aggregates[at].value, feeders[at].accumulator.result(group));
      }
      yield row;
    }
  }
}
