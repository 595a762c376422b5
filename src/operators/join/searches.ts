/** Puts a join's keys, condition and mark in terms of a held side and a streamed one. */
import { allOf, call, constant, type Typed } from '../../sql/bind/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import { IS_NULL } from '../../sql/builtins/logic.js';
import {
  fieldsOf,
  type Computed,
  type Field,
  type Join,
  type JoinKey,
} from '../../sql/relation.js';
import type { KeyColumns } from './join-index.js';
import { Verdict } from './verdicts.js';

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

/** True where the value is NULL and NULL elsewhere, so that as a key it finds the NULLs alone. */
function trueIfNull(value: Typed): Typed {
  const args = [call(IS_NULL, value), TRUE, constant('boolean', null)];
  return { kind: 'case', type: 'boolean', args };
}

export function searchesOf(join: Join, held: 'left' | 'right', newId: () => number): Searches {
  const added: Searches['added'] = { left: [], right: [] };
  const own = {
    left: new Set(fieldsOf(join.left).map(({ id }) => id)),
    right: new Set(fieldsOf(join.right).map(({ id }) => id)),
  };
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
  const search = (verdict: number, key: JoinKey | undefined, test: Typed = TRUE): Search => ({
    keys: key ? [...sharedKeys, columnsFor(key)] : sharedKeys,
    condition: allOf([join.condition, test]),
    verdict,
  });

  const test = join.mark?.test;
  const searches: Search[] = [];
  if (!test) searches.push(search(Verdict.yes, undefined));
  else if ('kind' in test) {
    searches.push(search(Verdict.yes, undefined, test));
    searches.push(search(Verdict.unknown, undefined, call(IS_NULL, test)));
  } else {
    searches.push(search(Verdict.yes, test));
    if (!test.nullsMatch) {
      // `x = y` is NULL where either is: two more lookups, in place of trying every pair.
      searches.push(search(Verdict.unknown, { left: TRUE, right: trueIfNull(test.right) }));
      searches.push(search(Verdict.unknown, { left: trueIfNull(test.left), right: TRUE }));
    }
  }
  return { searches, sharedKeys, added };
}
