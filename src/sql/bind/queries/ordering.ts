/** What ends a query: its select list, DISTINCT, ORDER BY, OFFSET and LIMIT. */
import { builtin } from '../../builtins/builtin.js';
import type { Integer } from '../../builtins/integers.js';
import type { Expression, Query } from '../../parse/tree.js';
import { problem } from '../../problems.js';
import type { Computed, Relation, SortKey } from '../../relation.js';
import { columnsRead, hasSubquery } from '../../traverse.js';
import type { Binder } from '../expressions/binder.js';
import { referenceTo, type Binding } from '../binding.js';
import { coerce } from '../typing/coerce.js';
import { sortOf } from '../nodes.js';
import type { OutputList } from './output-list.js';
import type { BoundQuery, QueryColumn } from '../bound-query.js';
import { simplify } from '../simplify.js';
import { call, constant, isFixed, type Constant, type Typed } from '../../typed.js';
import { typeFrame, typeWindowCall } from '../typing/window-calls.js';

export interface Ordering {
  distinct: boolean;
  distinctOn: Typed[];
  order: SortKey[];
  offset?: Typed;
  limit?: Typed;
  withTies: boolean;
}

export function bindOrdering(query: Query, outputs: OutputList, binder: Binder): Ordering {
  const { body, orderBy = [], withTies = false } = query;
  const { distinct = false, distinctOn = [] } = body.kind === 'select' ? body : {};
  const keys = orderBy.map(({ expression }) => {
    const key = distinct ? outputs.matching(expression) : outputs.key(expression, 'ORDER BY');
    if (key) return key;
    throw problem(
      'with SELECT DISTINCT, what ORDER BY sorts by must be in the select list',
      expression.at,
    );
  });
  const on = distinctOn.map((expression) => outputs.key(expression, 'DISTINCT ON'));
  const firstOther = keys.findIndex((key) => !on.some((item) => outputs.alike(item, key)));
  const leading = keys.slice(0, firstOther);
  const late = on.findIndex(
    (item) => firstOther >= 0 && !leading.some((key) => outputs.alike(item, key)),
  );
  if (late >= 0)
    throw problem(
      'the expressions of DISTINCT ON must come first in ORDER BY',
      distinctOn[late].at,
    );
  return {
    distinct,
    distinctOn: on.map(({ value }) => value),
    order: orderBy.map(({ descending, nullsFirst }, index) => ({
      value: keys[index].value,
      descending,
      nullsFirst,
    })),
    offset: query.offset && bindCount(query.offset, 'OFFSET', binder),
    limit: query.limit && bindCount(query.limit, 'LIMIT', binder),
    withTies,
  };
}

function bindCount(written: Expression, clause: string, binder: Binder): Typed {
  const count = coerce(binder.within(clause, written), 'integer', clause, written.at, 'assignment');
  if ([...columnsRead([count])].some((id) => binder.scope.provides(id))) {
    throw problem(`${clause} cannot use a column`, written.at);
  }
  if (isFixed(count)) checkCount(clause, numberOf(count), written.at);
  return count;
}

function checkCount(clause: string, count: Integer | null | undefined, at?: number): void {
  if (Number(count) < 0) throw problem(`${clause} must not be negative`, at);
}

function numberOf(count: Typed | undefined): number | undefined {
  const value = count && (simplify(count) as Constant).value;
  return value === null || value === undefined ? undefined : Number(value);
}

/** Whether OFFSET and LIMIT keep the row with this number. Rows that tie may share a `rank`. */
const WITHIN_LIMIT = builtin(
  'within limit',
  ['integer', 'integer', 'integer', 'integer'],
  'boolean',
  (number: number, rank: number, offset: Integer | null, limit: Integer | null) => {
    checkCount('OFFSET', offset);
    checkCount('LIMIT', limit);
    return (
      number > Number(offset) && limit !== 0 && rank <= Number(offset) + Number(limit ?? Infinity)
    );
  },
  { takesNulls: true },
);

/** WITH TIES, and counts that a subquery or an outer row gives, filter the rows by their numbers. */
function keepByNumber(
  input: Relation,
  order: SortKey[],
  ordering: Ordering,
  binding: Binding,
): Relation {
  const calls = ['row_number', ordering.withTies ? 'rank' : 'row_number'].map((name) =>
    binding.compute(typeWindowCall({ name, args: [] }, typeFrame(undefined, order))),
  );
  const counts = [ordering.offset, ordering.limit].map(
    (count) => count ?? constant('integer', null),
  );
  return {
    kind: 'filter',
    input: { kind: 'window', input, partition: [], order, calls },
    condition: call(WITHIN_LIMIT, ...calls.map(referenceTo), ...counts),
  };
}

/** The query's result from its rows, groups or windows. A key that is an output has that very value. */
export function finish(
  input: Relation,
  items: QueryColumn[],
  ordering: Ordering,
  binding: Binding,
): BoundQuery {
  const { distinct, distinctOn, offset, limit } = ordering;
  const counts = [offset, limit].filter((count) => count !== undefined);
  const isNumbered = ordering.withTies || !counts.every(isFixed);
  const cut = isNumbered
    ? {}
    : { offset: numberOf(offset) ?? 0, limit: numberOf(limit) ?? Infinity };
  const sorts = ordering.order.length > 0 || (counts.length > 0 && !isNumbered);
  let relation = input;
  let { order } = ordering;
  let values = items.map(({ value }) => value);
  const result = (columns: Typed[]): BoundQuery => ({
    relation,
    columns: items.map(({ name, literal }, index) => ({ name, value: columns[index], literal })),
  });

  // Where it can, the select list comes last, so that it is worked out only for the rows that are kept.
  if (
    distinct ||
    distinctOn.length > 0 ||
    isNumbered ||
    order.some(({ value }) => hasSubquery(value))
  ) {
    const outputs = values.map((value) => binding.compute(value));
    const known = new Map<Typed, Computed>(outputs.map((output) => [output.value, output]));
    const read = (value: Typed): Typed => {
      let output = known.get(value);
      if (!output) {
        known.set(value, (output = binding.compute(value)));
        outputs.push(output);
      }
      return referenceTo(output);
    };
    values = outputs.map(referenceTo);
    order = order.map((key) => ({ ...key, value: read(key.value) }));
    const partition = distinctOn.map(read);
    relation = { kind: 'project', input, outputs };
    if (distinct && !isNumbered) {
      relation = sortOf(relation, { distinct, keys: order, ...cut });
      return result(values);
    }
    if (distinct) relation = sortOf(relation, { distinct });
    if (partition.length > 0) relation = sortOf(relation, { keys: order, partition, limit: 1 });
    if (isNumbered) relation = keepByNumber(relation, order, ordering, binding);
  }
  if (sorts) relation = sortOf(relation, { keys: order, ...cut });
  const outputs = values.map((value) => binding.compute(value));
  relation = { kind: 'project', input: relation, outputs };
  return result(outputs.map(referenceTo));
}
