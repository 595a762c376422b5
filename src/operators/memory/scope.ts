/** What surrounds a node: its account, its loop, and the rows of enclosing queries. */
import type { Join, Relation } from '../../sql/relation.js';
import { columnsRead, expressionsOf, outerColumns } from '../../sql/traverse.js';
import type { Budget } from '../budget.js';
import { Chunk, rowZero, type Operator, type ChunkPart } from '../columns/chunk.js';
import type { ColumnStore } from '../columns/column-store.js';
import type { Loop } from './loop.js';
import type { LastRound } from './recursion.js';
import { mapped } from './steps.js';

export interface Scope {
  budget: Budget;
  /** Set if the node runs many times. */
  loop?: Loop;
  /** The current row of each lateral join around it. */
  outerRows: readonly ColumnStore[];
  lastRounds: ReadonlyMap<number, LastRound>;
}

export function keysReadOuterRows(join: Join, side: 'left' | 'right'): boolean {
  const { test } = join.mark ?? {};
  const keys = test && !('kind' in test) ? [...join.keys, test] : join.keys;
  const outer = outerColumns(join);
  return [...columnsRead(keys.map((key) => key[side]))].some((id) => outer.has(id));
}

export function outerParts({ outerRows }: Scope, count: number): ChunkPart[] {
  return outerRows.map(({ source }) => ({ source, rows: rowZero(count) }));
}

/** Adds the columns of enclosing queries to a node's input, if the node reads any. */
export function withOuterRows(node: Relation, input: Operator, scope: Scope): Operator {
  if (scope.outerRows.length === 0) return input;
  const outer = outerColumns(node);
  if (![...columnsRead(expressionsOf(node))].some((id) => outer.has(id))) return input;
  return mapped(input, (chunk) =>
    chunk.count === 0
      ? chunk
      : new Chunk(chunk.count, [...outerParts(scope, chunk.count), ...chunk.parts]),
  );
}
