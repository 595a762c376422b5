/** Queries inside expressions. They stay `subquery` expressions until the rewrites make them joins. */
import { NOT, OPPOSITES } from '../../builtins/logic.js';
import { problem } from '../../problems.js';
import type { Binder, Kind } from './binder.js';
import { coerce } from '../typing/coerce.js';
import { compareRows, operandsOf, type Operand } from './comparisons.js';
import type { BoundQuery } from '../bound-query.js';
import { widthOf } from '../typing/padding.js';
import { call, type Typed } from '../../typed.js';

function columnOperands({ columns }: BoundQuery, wanted: number, at?: number): Operand[] {
  if (columns.length !== wanted) {
    const noun = wanted === 1 ? 'one column' : `${wanted} columns`;
    throw problem(`the subquery must give ${noun}, not ${columns.length}`, at);
  }
  return columns.map(
    ({ value }) =>
      () =>
        value,
  );
}

export function bindSubquery({ form, query, at }: Kind<'subquery'>, { scope }: Binder): Typed {
  const bound = scope.bindSubquery(query);
  const subquery = { kind: 'subquery', form, relation: bound.relation, args: [] } as const;
  if (form === 'exists') return { ...subquery, type: 'boolean' };
  const value = columnOperands(bound, 1, at)[0]();
  scope.around.binding.subqueryNames.set(query, bound.columns[0].name);
  return { ...subquery, type: value.type, width: widthOf(value) };
}

/** A test holds for ALL rows if its opposite does not hold for ANY. */
export function bindQuantified(
  { subject, operator, all, query, at }: Kind<'quantified'>,
  binder: Binder,
): Typed {
  const bound = binder.scope.bindSubquery(query);
  const left = operandsOf(subject, binder);
  const right = columnOperands(bound, left.length, at);
  const opposite = all ? OPPOSITES.get(operator) : undefined;
  const compared = compareRows(opposite ?? operator, left, right, at);
  const test = coerce(compared, 'boolean', 'the operator of ANY or ALL', at);
  const args = [all && !opposite ? call(NOT, test) : test];
  const any: Typed = {
    kind: 'subquery',
    form: 'any',
    type: 'boolean',
    relation: bound.relation,
    args,
  };
  return all ? call(NOT, any) : any;
}

/** `(a, b) = (SELECT x, y …)` is the scalar subquery `(SELECT (a, b) = (x, y) …)`. */
export function bindRowSubquery(
  operator: string,
  left: Operand[],
  { query, at }: Kind<'subquery'>,
  { scope }: Binder,
): Typed {
  const bound = scope.bindSubquery(query);
  const test = compareRows(operator, left, columnOperands(bound, left.length, at), at);
  const outputs = [scope.around.binding.compute(test)];
  const relation = { kind: 'project', input: bound.relation, outputs } as const;
  return { kind: 'subquery', form: 'scalar', type: 'boolean', relation, args: [] };
}
