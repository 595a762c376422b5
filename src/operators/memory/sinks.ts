/** Drives the nodes that take all of their input before they give a row. */
import type { Aggregation, Relation, Sort, Window } from '../../sql/relation.js';
import { aggregateSink } from '../aggregate/sink.js';
import { OverBudget, type Budget } from '../budget.js';
import {
  PAUSE,
  type Chunk,
  type HeldChunks,
  type Operator,
  type Sink,
  type SinkMaker,
} from '../columns/chunk.js';
import { sortSink } from '../order-by/sink.js';
import { windowSink } from '../window/sink.js';

/** Once memory has run out, at most this many more rows are counted for the error's advice. */
export const MOST_ROWS_COUNTED = 2 ** 30;

type SinkNode = Aggregation | Window | Sort;

/** OFFSET and LIMIT alone need no sink, and neither does a sort with LIMIT 0. */
export function isSinkNode(node: Relation): node is SinkNode {
  if (node.kind !== 'sort') return node.kind === 'aggregate' || node.kind === 'window';
  return node.limit > 0 && (node.distinct || node.keys.length > 0 || node.partition.length > 0);
}

function sinkMakerOf(node: SinkNode): SinkMaker {
  if (node.kind === 'aggregate') return aggregateSink(node);
  return node.kind === 'window' ? windowSink(node) : sortSink(node);
}

export class Sinks {
  /** How many rows each node was given, if it saw them all. */
  readonly rowsInto = new Map<Relation, number>();

  operator(node: SinkNode, input: Operator, budget: Budget): Operator {
    const makeSink = sinkMakerOf(node);
    const fill = (account: Budget): Generator<Chunk, Sink> =>
      this.#fill(node, makeSink, input(), account);
    return function* () {
      const account = budget.account();
      try {
        const sink = yield* fill(account);
        yield* sink.finish();
      } finally {
        account.close();
      }
    };
  }

  /** For a tree's root: its rows where the sink holds them, if it can, or else as they come. */
  *result(
    node: SinkNode,
    input: Iterable<Chunk>,
    budget: Budget,
  ): Generator<Chunk, HeldChunks | Iterable<Chunk>> {
    const sink = yield* this.#fill(node, sinkMakerOf(node), input, budget.account());
    if (!sink.result) return sink.finish();
    // Its work is done by the time that it gives a row.
    for (const chunk of sink.finish()) {
      if (chunk.count > 0) break;
      yield chunk;
    }
    return sink.result();
  }

  /** If memory runs out, the sink is dropped and the rest of its input is only counted. */
  *#fill(
    node: SinkNode,
    makeSink: SinkMaker,
    chunks: Iterable<Chunk>,
    account: Budget,
  ): Generator<Chunk, Sink> {
    let sink: Sink | undefined = makeSink(account);
    let count = 0;
    for (const chunk of chunks) {
      count += chunk.count;
      try {
        if (chunk.count > 0) sink?.add(chunk);
      } catch (error) {
        if (!(error instanceof OverBudget)) throw error;
        sink = undefined;
        account.close();
      }
      if (!sink && count > MOST_ROWS_COUNTED) throw new OverBudget();
      yield PAUSE;
    }
    this.rowsInto.set(node, count);
    if (!sink) throw new OverBudget();
    return sink;
  }
}
