/** Binds a query of any form to a tree of relational operators. */
import type { Column, Value } from '../../../table/schema.js';
import { storedType } from '../../builtins/builtin.js';
import { MAX_HEIGHT } from '../../limits.js';
import type { Destination, Expression, Query } from '../../parse/tree.js';
import { placed, problem, unsupported } from '../../problems.js';
import { inputsOf, type Relation } from '../../relation.js';
import { expressionsOf, hasSubquery, subqueriesIn } from '../../traverse.js';
import { ExpressionBinder } from '../expressions/expression-binder.js';
import { mapOutputs, type BoundQuery, type TableFilter } from '../bound-query.js';
import { Binding, type QueryContext } from '../binding.js';
import { assign } from '../typing/casts.js';
import { settled, storable } from '../typing/coerce.js';
import { bindOrdering, finish } from './ordering.js';
import { OutputList } from './output-list.js';
import { padded } from '../typing/padding.js';
import { NO_NAMES, NameScope, type SetBinder, type Surroundings } from '../scope.js';
import { bindSelect } from './select.js';
import { bindValues, combine } from './set-operations.js';
import { simplify } from '../simplify.js';
import { isApproximate, type Constant } from '../../typed.js';
import { bindWith } from './with.js';

export interface BindOptions {
  /** The query is part of a write, whose outputs may be twice a table's columns. */
  isWrite?: boolean;
  /** The columns that the first outputs are stored in. */
  assignTo?: readonly Destination[];
}

export interface BoundResult {
  /** Its fields are the result's columns, in order. */
  relation: Relation;
  columns: Column[];
  /** The WHERE clause, if the query is a SELECT from one table. */
  filter?: TableFilter;
}

export function bindQuery(
  query: Query,
  context: QueryContext,
  { isWrite, assignTo = [] }: BindOptions = {},
): BoundResult {
  const binding = new Binding(context, isWrite);
  const bound = bindNested(query, { binding, bindNested });
  if (bound.columns.length === 0) throw problem('the select list is empty');
  const { relation, columns } = mapOutputs(bound, binding, (value, index) => {
    if (index < assignTo.length) return assign(value, assignTo[index]);
    const isStored = value.kind === 'column' && binding.stored.has(value.index);
    return padded(isStored ? value : storable(settled(value), isApproximate(value)));
  });
  return {
    relation,
    columns: columns.map(({ name, value }) => ({ name, type: storedType(value.type) })),
    filter: bound.filter,
  };
}

/** The value of an expression that reads no table. `clause` names its place, for errors. */
export function evaluateConstant(
  expression: Expression,
  context: QueryContext,
  clause = 'VALUES',
): Value {
  const scope = new NameScope({ binding: new Binding(context), bindNested }, NO_NAMES, clause);
  const bound = new ExpressionBinder(scope).bind(expression);
  if (hasSubquery(bound)) throw unsupported(`a subquery in ${clause}`, expression.at);
  return (placed(expression.at, () => simplify(bound)) as Constant).value;
}

const bindSetOperation: SetBinder = (operation, around) =>
  combine(
    operation,
    operation.inputs.map((input) => bindNested(input, around)),
    around.binding,
  );

/** A query anywhere in a statement. Its clauses reach this function through their `Surroundings`. */
function bindNested(query: Query, around: Surroundings, bindSet = bindSetOperation): BoundQuery {
  const bindBody = (inside: Surroundings): BoundQuery => {
    const { body, orderBy = [], limit, offset } = query;
    if (body.kind === 'select') return bindSelect(query, body, inside);
    const bound = body.kind === 'values' ? bindValues(body, inside) : bindSet(body, inside);
    if (orderBy.length === 0 && !limit && !offset) return bound;
    const binder = new ExpressionBinder(
      new NameScope(inside, { tables: [], visible: bound.columns }, 'ORDER BY'),
    );
    const computed = orderBy.find(
      ({ expression: { kind } }) => kind !== 'column' && kind !== 'literal',
    );
    if (computed && body.kind !== 'values') {
      const message = `ORDER BY after ${body.kind.toUpperCase()} takes only the names and positions of its columns`;
      throw problem(
        message,
        computed.expression.at,
        'to sort by an expression, put the query in FROM',
      );
    }
    const outputs = new OutputList(bound.columns, binder);
    return finish(
      bound.relation,
      bound.columns,
      bindOrdering(query, outputs, binder),
      inside.binding,
    );
  };
  around.binding.countRelation();
  const bound = around.binding.nested('query', () =>
    query.with ? bindWith(query.with, around, bindBody) : bindBody(around),
  );
  if (heightOf(bound.relation) > MAX_HEIGHT) {
    throw problem(`the statement has more than ${MAX_HEIGHT} steps that each read the one before`);
  }
  return bound;
}

const HEIGHTS = new WeakMap<Relation, number>();

function heightOf(relation: Relation): number {
  let height = HEIGHTS.get(relation);
  if (height === undefined) {
    const below = [...inputsOf(relation), ...expressionsOf(relation).flatMap(subqueriesIn)];
    height = 1 + Math.max(0, ...below.map(heightOf));
    HEIGHTS.set(relation, height);
  }
  return height;
}
