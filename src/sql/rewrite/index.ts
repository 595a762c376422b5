/**
 * Reshapes a bound query into one that the operators run well.
 *
 * The server sees the order of the scans, so no pass looks at the value of a constant, or at
 * whether two are equal. Constants are folded afterwards, which changes expressions and no node.
 */
import { simplifier } from '../bind/simplify.js';
import type { Relation } from '../relation.js';
import { decorrelate } from './decorrelate.js';
import { checkSubqueryCount, joinSubqueries } from './join-subqueries.js';
import { lookUpByKey } from './look-up-by-key.js';
import { orderJoins } from './order-joins.js';
import { pinColumns } from './pin-columns.js';
import { pruneColumns } from './prune-columns.js';
import { pushFilters } from './push-filters.js';
import type { SizeOf } from './sizes.js';
import { mapExpressions, mapInputs, unusedIds, type NewId } from '../traverse.js';

export type { SizeOf } from './sizes.js';

export type RewritePass = (
  relation: Relation,
  context: { newId: NewId; sizeOf: SizeOf },
) => Relation;

/** In the order in which they run. */
export const PASSES = {
  pinColumns,
  joinSubqueries: (relation, { newId }) => joinSubqueries(relation, newId),
  decorrelate: (relation, { newId }) => decorrelate(relation, newId),
  pushFilters,
  lookUpByKey: (relation, { newId }) => lookUpByKey(relation, newId),
  orderJoins: (relation, { sizeOf }) => orderJoins(relation, sizeOf),
  pruneColumns,
} satisfies Record<string, RewritePass>;

/** The same rows and columns with no subquery, and with every join's keys and held side chosen. */
export function rewrite(relation: Relation, sizeOf: SizeOf): Relation {
  checkSubqueryCount(relation);
  const context = { newId: unusedIds(relation), sizeOf };
  return Object.values<RewritePass>(PASSES).reduce((tree, pass) => pass(tree, context), relation);
}

/** Throws the error of any constant part that has one. */
export function foldConstants(root: Relation): Relation {
  const simplify = simplifier();
  const fold = (relation: Relation): Relation =>
    mapExpressions(mapInputs(relation, fold), simplify);
  return fold(root);
}
