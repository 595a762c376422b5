/** `x < ANY (…)` needs only the greatest of the subquery's values, so it need not pair any rows. */
import type { Value } from '../../table/schema.js';
import { compareValues } from '../../table/types/values.js';
import { call, column, constant, type Typed } from '../typed.js';
import { builtin, SAFE } from '../builtins/builtin.js';
import { COMPARISONS, IS_NULL, OPPOSITES } from '../builtins/logic.js';
import type { Relation } from '../relation.js';
import { isNegation } from './terms.js';
import { extremeOf, columnsRead, idsOf, readsAny, type NewId } from '../traverse.js';

/** `subject operator value`, where only `value` reads the subquery. */
export interface Inequality {
  subject: Typed;
  operator: string;
  value: Typed;
}

/** One call, since two comparisons would double the subject at each level of nesting. */
const DIFFERS_FROM_EITHER = builtin(
  'differs from either',
  [],
  'boolean',
  (value: Value, a: Value, b: Value) =>
    compareValues(value, a) !== 0 || compareValues(value, b) !== 0,
  SAFE,
);

/** The test of an ANY, if it is one comparison other than `=`. */
export function inequalityOf(test: Typed, subquery: Relation): Inequality | undefined {
  const comparison = isNegation(test) ? test.args[0] : test;
  if (comparison.kind !== 'call' || !OPPOSITES.has(comparison.builtin.name)) return undefined;
  const { name } = comparison.builtin;
  const operator = comparison === test ? name : OPPOSITES.get(name)!;
  const [subject, value] = comparison.args;
  const inner = idsOf(subquery);
  const isSplit =
    !readsAny(subject, inner) && [...columnsRead([value])].every((id) => inner.has(id));
  return isSplit && operator !== '=' ? { subject, operator, value } : undefined;
}

/** One row that sums up the subquery, and the ANY in terms of that row. */
export function byExtremes(
  { subject, operator, value }: Inequality,
  subquery: Relation,
  newId: NewId,
): { summary: Relation; result: Typed } {
  const names: ('min' | 'max')[] =
    operator === '<>' ? ['min', 'max'] : [operator[0] === '<' ? 'max' : 'min'];
  const extremes = names.map((name) => extremeOf(newId(), name, value));
  // NULL if there is no row, and otherwise whether any value is NULL.
  const hasNull = extremeOf(newId(), 'max', call(IS_NULL, value));
  const aggregates = [...extremes, hasNull];

  const anyNull = column('boolean', hasNull.id);
  const test = operator === '<>' ? DIFFERS_FROM_EITHER : COMPARISONS.get(operator)!;
  const comparison = call(test, subject, ...extremes.map(({ id }) => column(value.type, id)));
  const [no, unknown] = [false, null].map((truth) => constant('boolean', truth));
  const ofNulls: Typed = { kind: 'case', type: 'boolean', args: [anyNull, unknown, no] };
  const ofRows: Typed = { kind: 'or', type: 'boolean', args: [comparison, ofNulls] };
  return {
    summary: { kind: 'aggregate', input: subquery, keys: [], aggregates, certainGroups: [[]] },
    result: { kind: 'case', type: 'boolean', args: [call(IS_NULL, anyNull), no, ofRows] },
  };
}
