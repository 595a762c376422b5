/** Binds a SELECT's clauses, and stacks their nodes in the order in which SQL applies them. */
import { MAX_COLUMNS } from '../../../table/schema.js';
import { tooManyColumns } from '../../parse/nesting.js';
import type { Expression, FromItem, Query, Select } from '../../parse/tree.js';
import { problem } from '../../problems.js';
import type { Series, SortKey, Window } from '../../relation.js';
import type { Binder } from '../expressions/binder.js';
import { ExpressionBinder } from '../expressions/expression-binder.js';
import type { BoundQuery } from '../bound-query.js';
import { confines } from '../confines.js';
import { settled } from '../typing/coerce.js';
import { bindFrom } from './from.js';
import { Grouping } from './grouping.js';
import { joinOf } from '../nodes.js';
import { bindOrdering, finish, type Ordering } from './ordering.js';
import { OutputList, type Item } from './output-list.js';
import { NameScope, type Surroundings } from '../scope.js';
import { SelectCalls } from '../select-calls.js';
import { seriesRelation } from '../expressions/series.js';
import type { Typed } from '../../typed.js';
import { defineWindows, openWindow } from '../expressions/windows.js';

export function bindSelect(query: Query, select: Select, around: Surroundings): BoundQuery {
  const from = bindFrom(select.from, around);
  const scope = new NameScope(
    around,
    from,
    select.from.some(holdsTarget) ? 'UPDATE or RETURNING' : undefined,
  );
  const calls = (scope.calls = new SelectCalls(defineWindows(select.windows ?? [])));
  const binder = new ExpressionBinder(scope);
  const where = select.where && binder.condition(select.where, 'WHERE');
  const items = bindItems(select, binder);
  const outputs = new OutputList(items, binder);
  const grouping = new Grouping(select, outputs, binder, calls);
  const having = select.having && binder.condition(select.having, 'HAVING');
  // A window that nothing uses is not run, but its mistakes are still reported.
  for (const { spec } of calls.namedWindows) openWindow(spec, calls, binder);
  const ordering = bindOrdering(query, outputs, binder);

  const isGrouped =
    !!(select.groupBy ?? having) || calls.aggregates.length + calls.groupings.length > 0;
  const clauses = { items, having, windows: calls.windows, series: calls.series, ordering };
  const late = isGrouped ? overGroups(clauses, grouping) : clauses;

  let { relation } = from;
  if (where) relation = { kind: 'filter', input: relation, condition: where };
  if (isGrouped) relation = grouping.relation(relation);
  if (late.having) relation = { kind: 'filter', input: relation, condition: late.having };
  for (const { partition, order, calls } of late.windows) {
    if (calls.length > 0) relation = { kind: 'window', input: relation, partition, order, calls };
  }
  if (late.series)
    relation = joinOf('inner', relation, seriesRelation(late.series, around.binding));
  const bound = finish(relation, late.items, late.ordering, around.binding);
  const written = select.where;
  if (from.relation.kind !== 'scan' || !written || !where) return bound;
  return {
    ...bound,
    filter: {
      scan: from.relation,
      condition: where,
      confines: (column) => confines(written, column, scope),
    },
  };
}

function holdsTarget(item: FromItem): boolean {
  if (item.kind === 'join') return holdsTarget(item.left) || holdsTarget(item.right);
  return item.kind === 'table' && item.target === true;
}

/** The parts of a SELECT that come after its grouping. */
interface LateClauses {
  items: Item[];
  having: Typed | undefined;
  windows: Omit<Window, 'kind' | 'input'>[];
  series: Series | undefined;
  ordering: Ordering;
}

function overGroups(
  { items, having, windows, series, ordering }: LateClauses,
  grouping: Grouping,
): LateClauses {
  // A sort key that is an output must stay that very value.
  const outputs = new Map(items.map((item) => [item.value, grouping.overItem(item)]));
  const over = (value: Typed): Typed => outputs.get(value) ?? grouping.over(value);
  const overKey = (key: SortKey): SortKey => ({ ...key, value: over(key.value) });
  return {
    items: items.map(({ name, value, literal }) => ({
      name,
      value: over(value),
      literal: over(value) === value ? literal : undefined,
    })),
    having: having && over(having),
    windows: windows.map(({ partition, order, calls }) => ({
      partition: partition.map(over),
      order: order.map(overKey),
      calls: calls.map((call) => ({
        ...call,
        value: { ...call.value, args: call.value.args.map(over) },
      })),
    })),
    series: series && {
      ...series,
      start: over(series.start),
      stop: over(series.stop),
      step: over(series.step),
    },
    ordering: {
      ...ordering,
      distinctOn: ordering.distinctOn.map(over),
      order: ordering.order.map(overKey),
    },
  };
}

function bindItems({ items, from }: Select, binder: Binder): Item[] {
  const { scope } = binder;
  const most = scope.around.binding.isWrite ? 4 * MAX_COLUMNS : MAX_COLUMNS;
  const bound: Item[] = [];
  for (const item of items) {
    if (item.kind === 'expression') {
      const { expression: written } = item;
      const value = binder.bind(written);
      const name = item.alias ?? ownName(written, scope) ?? lastName(written);
      bound.push({
        name,
        value: settled(value),
        written,
        literal: value.type === 'unknown' ? value : undefined,
      });
    } else if (item.table === undefined && from.length === 0) {
      throw problem('SELECT * needs a FROM clause', item.at);
    } else {
      const columns =
        item.table === undefined ? scope.namespace.visible : scope.columnsOf(item.table, item.at);
      for (const { name, value } of columns) bound.push({ name, value });
    }
    if (bound.length > most) throw tooManyColumns();
  }
  return bound;
}

/** The name of the column, function or subquery that gives the value, looking through casts and ELSE. */
function ownName(expression: Expression, scope: NameScope): string | undefined {
  switch (expression.kind) {
    case 'column':
      return scope.resolve(expression.name, expression.table).name;
    case 'call':
      return expression.name.replace('[]', '');
    case 'grouping':
      return 'grouping';
    case 'subquery':
      return expression.form === 'exists'
        ? 'exists'
        : scope.around.binding.subqueryNames.get(expression.query);
    case 'cast':
      return ownName(expression.subject, scope);
    case 'case':
      return expression.otherwise && ownName(expression.otherwise, scope);
    default:
      return undefined;
  }
}

function lastName(expression: Expression): string {
  if (expression.kind === 'cast') return expression.type;
  return expression.kind === 'case' ? 'case' : '?column?';
}
