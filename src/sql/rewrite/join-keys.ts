/** Takes a join's keys out of its condition, and chooses which side it holds. */
import type { Typed } from '../typed.js';
import type { Join, JoinKey, Relation } from '../relation.js';
import { compareSizes, type Size } from './sizes.js';
import { bothWays, conditionOf, equalityOf, exact, keyOf, mayFail, onlyWhere } from './terms.js';
import { readsOnly, termsOf } from './terms.js';
import { idsOf, readsAny, type Ids } from '../traverse.js';

export function withKeys(join: Join): Join {
  if (join.lateral) return join;
  const [leftIds, rightIds] = [idsOf(join.left), idsOf(join.right)];
  const keys: JoinKey[] = [];
  const used = new Set<Typed>();
  const rest: Typed[] = [];
  // A key is computed for every row, so one that may fail repeats the tests that came before it.
  const guardedKey = (key: JoinKey): JoinKey => {
    const guard = (value: Typed, other: Ids): Typed =>
      mayFail(value)
        ? onlyWhere(
            rest.filter((term) => !readsAny(term, other)),
            value,
          )
        : value;
    return { ...key, left: guard(key.left, rightIds), right: guard(key.right, leftIds) };
  };
  for (const term of termsOf(join.condition)) {
    const key = keyOf(term, leftIds, rightIds);
    if (!key) rest.push(term);
    else if (!used.has(exact(term))) keys.push(guardedKey(key));
    if (key) used.add(exact(term));
  }
  const keyed = { ...join, keys, condition: conditionOf(rest) };
  const test = join.mark?.test && testKey(join.mark.test as Typed, leftIds, rightIds);
  return test ? { ...keyed, mark: { ...join.mark!, test: guardedKey(test) } } : keyed;
}

/** The test of `x IN (…)`, where `x` may also be a constant. */
function testKey(test: Typed, leftIds: Ids, rightIds: Ids): JoinKey | undefined {
  const sides = equalityOf(test);
  if (!sides || sides.nullsMatch) return undefined;
  return bothWays(sides).find(
    ({ left, right }) => !readsAny(left, rightIds) && readsOnly(right, rightIds, leftIds),
  );
}

export function withHeldSide(join: Join, estimate: (relation: Relation) => Size): Join {
  if (join.lateral) return { ...join, held: 'right' };
  const order = compareSizes(estimate(join.left), estimate(join.right));
  // When a table is tested against itself, the filters are mostly on the outer side.
  const isTest = join.type === 'semi' || join.type === 'anti' || join.type === 'mark';
  const isTied = order === 0 && isTest && !estimate(join.left).isStreamed;
  return { ...join, held: order < 0 || isTied ? 'left' : 'right' };
}
