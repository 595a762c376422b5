/** Puts a join's keys, condition and mark in terms of a held side and a streamed one. */
import {
  allOf,
  call,
  canFail,
  columnsOf,
  conjuncts,
  constant,
  type Typed,
} from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import { IS_NULL } from '../../sql/builtins/logic.js';
import { type Computed, type Field, type Join, type JoinKey } from '../../sql/relation.js';
import { bothWays, equalityOf } from '../../sql/rewrite/terms.js';
import { idsOf, type Ids } from '../../sql/traverse.js';
import type { KeyColumns } from './join-index.js';
import { JoinVerdict } from './verdicts.js';

/** One way to find partners, and the verdict for a left row that has one. */
export interface Search {
  keys: KeyColumns[];
  condition: Typed;
  verdict: number;
}

export interface Searches {
  searches: Search[];
  /** The keys that every search has. */
  sharedKeys: KeyColumns[];
  /** The columns to add to each side, for keys that are not columns already. */
  added: { left: Computed[]; right: Computed[] };
}

const TRUE = constant('boolean', true);

/** True where a key is NULL and NULL elsewhere, so that as a key itself it finds those rows alone. */
function trueIfAnyNull(keys: readonly JoinKey[], side: 'left' | 'right'): Typed {
  const anyNull: Typed = {
    kind: 'or',
    type: 'boolean',
    args: keys.map((key) => call(IS_NULL, key[side])),
  };
  return { kind: 'case', type: 'boolean', args: [anyNull, TRUE, constant('boolean', null)] };
}

/** The pairs that `(a, b) IN (SELECT x, y …)` compares, if the test is of that form. */
function rowEquality(test: Typed, own: Record<'left' | 'right', Ids>): JoinKey[] | undefined {
  const reads = (value: Typed, ids: Ids): boolean => columnsOf([value]).every((id) => ids.has(id));
  const terms = conjuncts(test);
  const keys = terms.flatMap((term) => {
    const sides = equalityOf(term);
    if (!sides || sides.nullsMatch) return [];
    return (
      bothWays(sides).find(({ left, right }) => reads(left, own.left) && reads(right, own.right)) ??
      []
    );
  });
  return keys.length > 0 && keys.length === terms.length && !canFail(test) ? keys : undefined;
}

export function searchesOf(join: Join, held: 'left' | 'right', newId: () => number): Searches {
  const added: Searches['added'] = { left: [], right: [] };
  const own = { left: idsOf(join.left), right: idsOf(join.right) };
  const fieldFor = (side: 'left' | 'right', value: Typed): Field => {
    const type = storedType(value.type);
    if (value.kind === 'column' && own[side].has(value.index)) return { id: value.index, type };
    const computed = { id: newId(), type, value };
    added[side].push(computed);
    return computed;
  };
  const columnsFor = (key: JoinKey): KeyColumns => {
    const [left, right] = [fieldFor('left', key.left), fieldFor('right', key.right)];
    const nullsMatch = key.nullsMatch === true;
    return held === 'left'
      ? { held: left, streamed: right, nullsMatch }
      : { held: right, streamed: left, nullsMatch };
  };
  const sharedKeys = join.keys.map(columnsFor);
  const search = (verdict: number, keys: JoinKey[], test: Typed = TRUE): Search => ({
    keys: [...sharedKeys, ...keys.map(columnsFor)],
    condition: allOf([join.condition, test]),
    verdict,
  });
  /** Equalities are NULL only where a side has a NULL: two more lookups, in place of all pairs. */
  const byEqualities = (keys: JoinKey[], isUnknown: Typed): Search[] => [
    search(JoinVerdict.yes, keys),
    search(JoinVerdict.unknown, [{ left: TRUE, right: trueIfAnyNull(keys, 'right') }], isUnknown),
    search(JoinVerdict.unknown, [{ left: trueIfAnyNull(keys, 'left'), right: TRUE }], isUnknown),
  ];
  const searchesFor = (test: JoinKey | Typed | undefined): Search[] => {
    if (!test) return [search(JoinVerdict.yes, [])];
    if (!('kind' in test))
      return test.nullsMatch ? [search(JoinVerdict.yes, [test])] : byEqualities([test], TRUE);
    const keys = rowEquality(test, own);
    if (keys) return byEqualities(keys, call(IS_NULL, test));
    return [
      search(JoinVerdict.yes, [], test),
      search(JoinVerdict.unknown, [], call(IS_NULL, test)),
    ];
  };
  const searches = searchesFor(join.mark?.test);
  return { searches, sharedKeys, added };
}
