/** WITH RECURSIVE: rounds over held rows. */
import { problem } from '../../sql/problems.js';
import {
  fieldsOf,
  inputsOf,
  type Field,
  type Recursion,
  type Relation,
} from '../../sql/relation.js';
import { KeyTable } from '../columns/key-table.js';
import type { Budget } from '../budget.js';
import { ChunkList } from '../columns/chunk-list.js';
import { PAUSE, Picker, RowList, type Chunk, type Operator } from '../columns/chunk.js';
import { renamer } from './steps.js';

/** A recursion that has not ended after this many rounds is taken never to end. */
const MAX_ROUNDS = 1_000_000;

/** What the `working` nodes of one recursion read. */
export interface LastRound {
  rows?: ChunkList;
}

/** The recursions around a node whose rows it reads. */
export function roundsRead(node: Relation): number[] {
  if (node.kind === 'working') return [node.id];
  const ids = inputsOf(node).flatMap(roundsRead);
  return node.kind === 'recursion' ? ids.filter((id) => id !== node.id) : ids;
}

/** Drops the rows that it has seen before. */
function deduplicator(fields: readonly Field[], budget: Budget): (chunk: Chunk) => Chunk {
  const seen = new KeyTable(fields, budget);
  const list = new RowList();
  const picker = new Picker();
  return (chunk) => {
    if (chunk.count === 0) return chunk;
    const places = list.reserve(chunk.count);
    const count = seen.addNew(
      fields.map(({ id }) => chunk.column(id)),
      chunk.count,
      places,
    );
    return count === 0 ? PAUSE : picker.pick(chunk, places, count);
  };
}

/** `prepare` runs between the seed and the first step. Rows are given as they are found. */
export function recursionOperator(
  node: Recursion,
  { seed, prepare, step }: Record<'seed' | 'prepare' | 'step', Operator>,
  last: LastRound,
  budget: Budget,
): Operator {
  const fromSeed = renamer(fieldsOf(node.seed), node.fields);
  const fromStep = renamer(fieldsOf(node.step), node.fields);
  return function* () {
    const account = budget.account();
    const unseen = node.distinct ? deduplicator(node.fields, account) : undefined;
    let found = new ChunkList(node.fields, account);
    let working = new ChunkList(node.fields, account);
    try {
      for (let round = 0; round <= MAX_ROUNDS; round++) {
        for (const chunk of round === 0 ? seed() : step()) {
          const named = (round === 0 ? fromSeed : fromStep)(chunk);
          const rows = unseen?.(named) ?? named;
          found.add(rows);
          yield rows;
        }
        if (found.count === 0) return;
        if (round === 0) yield* prepare();
        [working, found] = [found, working];
        found.clear();
        last.rows = working;
      }
    } finally {
      last.rows = undefined;
      account.close();
    }
    throw problem(
      `a recursive query has not ended after ${MAX_ROUNDS} rounds`,
      undefined,
      'give it a condition that ends it, or use UNION in place of UNION ALL if it meets a cycle',
    );
  };
}
