/** What follows from a term such as `(a.k = b.k AND a.x = 1) OR (a.k = b.k AND a.x = 2)`. */
import { sameExpression, type Typed } from '../typed.js';
import type { JoinKey } from '../relation.js';
import { bothWays, conditionOf, equalityOf, exact, readsOnly, termsOf } from './terms.js';
import type { Ids } from '../traverse.js';

/** Weaker terms that a join can use: the equalities in every branch, and a test of either side. */
export function consequencesOf(term: Typed, leftIds: Ids, rightIds: Ids): Typed[] {
  const test = exact(term);
  if (test.kind !== 'or') return [];
  const sides = [impliedFor(test, leftIds, rightIds), impliedFor(test, rightIds, leftIds)];
  return [...equalitiesIn(test), ...sides.filter((side) => side !== undefined)];
}

/** An equality with a constant in it is left alone: whether it recurs would depend on that value. */
function equalitiesIn(test: Typed): Typed[] {
  if (test.kind === 'and') return termsOf(test).flatMap(equalitiesIn);
  if (test.kind !== 'or') {
    const sides = equalityOf(test);
    return sides && ![sides.left, sides.right].some(mayHoldConstant) ? [test] : [];
  }
  const [first, ...others] = test.args.map(equalitiesIn);
  return first.filter((equality) =>
    others.every((branch) =>
      branch.some((other) => isSameKey(equalityOf(equality)!, equalityOf(other)!)),
    ),
  );
}

/** IN holds its list, and the call for `< ANY ($1)`, which takes NULLs, holds its array. */
function mayHoldConstant(value: Typed): boolean {
  if (value.kind === 'call' && value.builtin.takesNulls) return true;
  return value.kind === 'constant' || value.kind === 'in' || value.args.some(mayHoldConstant);
}

function isSameKey(a: JoinKey, b: JoinKey): boolean {
  const matches = ({ left, right }: JoinKey): boolean =>
    sameExpression(left, b.left) && sameExpression(right, b.right);
  return a.nullsMatch === b.nullsMatch && bothWays(a).some(matches);
}

/** A test of one side alone that is true wherever `test` is. */
function impliedFor(test: Typed, side: Ids, other: Ids): Typed | undefined {
  if (readsOnly(test, side, other)) return test;
  if (test.kind !== 'and' && test.kind !== 'or') return undefined;
  const args = test.args.flatMap((arg) => impliedFor(arg, side, other) ?? []);
  if (test.kind === 'and') return args.length > 0 ? conditionOf(args) : undefined;
  return args.length === test.args.length ? { ...test, args } : undefined;
}
