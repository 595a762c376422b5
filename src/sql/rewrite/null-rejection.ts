/** Finds the filters that make an outer join pointless, since they drop the rows that it adds. */
import type { Typed } from '../typed.js';
import { exact, isNegation } from './terms.js';
import type { Ids } from '../traverse.js';

/** Whether the term is never true when all these columns are NULL. */
export function rejectsNulls(term: Typed, ids: Ids): boolean {
  const test = exact(term);
  if (test.kind === 'and') return test.args.some((arg) => rejectsNulls(arg, ids));
  if (test.kind === 'or') return test.args.every((arg) => rejectsNulls(arg, ids));
  const [negated] = isNegation(test) ? test.args : [];
  if (negated?.kind === 'call' && negated.builtin.name === 'is null') {
    return becomesNull(negated.args[0], ids);
  }
  return becomesNull(test, ids);
}

/** An IN list is passed over: a NULL in it changes its form, and the answer must not show that. */
function becomesNull(value: Typed, ids: Ids): boolean {
  if (value.kind === 'column') return ids.has(value.index);
  if (value.kind !== 'call' || value.builtin.takesNulls) return false;
  return value.args.some((arg) => becomesNull(arg, ids));
}
