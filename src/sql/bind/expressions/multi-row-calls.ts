/**
 * Binds aggregates, GROUPING and `generate_series`, and adds each to its SELECT's `SelectCalls`.
 *
 * Two aggregates are merged only if they hold no literal or parameter. Otherwise the tree's
 * shape would show whether two constants are equal.
 */
import type { FunctionCall, SortItem } from '../../parse/tree.js';
import { problem, unsupported } from '../../problems.js';
import type { SortKey } from '../../relation.js';
import { columnsRead, hasSubquery } from '../../traverse.js';
import { typeAggregate, type BoundCall } from '../typing/aggregates.js';
import type { Binder } from './binder.js';
import { referenceTo } from '../binding.js';
import { settled } from '../typing/coerce.js';
import { bindRowKey } from './comparisons.js';
import type { NameScope } from '../scope.js';
import { ALL_CALLS, notAllowed, type CallKind, type SelectCalls } from '../select-calls.js';
import { typeSeries } from './series.js';
import { column, type Aggregate, type Typed } from '../../typed.js';

/** GROUPING gives one bit for each argument. */
const MAX_GROUPING_ARGUMENTS = 31;

/** The calls of the scope's SELECT, if its current clause may hold this kind. */
export function callsOf({ calls, clause }: NameScope, kind: CallKind, at?: number): SelectCalls {
  if (calls && (clause === undefined || (clause === 'HAVING' && kind === 'aggregates')))
    return calls;
  throw notAllowed(kind, clause ?? 'this place', at);
}

/** An aggregate belongs to the innermost query whose columns it reads. */
function ownerOf(args: readonly Typed[], scope: NameScope): NameScope {
  const ids = [...columnsRead(args)];
  for (const candidate of scope.chain()) {
    if (ids.some((id) => candidate.provides(id) || candidate.calls?.kinds.has(id)))
      return candidate;
  }
  return scope;
}

export function bindOrder(items: SortItem[], binder: Binder): SortKey[] {
  return items.map(({ expression, ...direction }) => ({
    value: settled(binder.bind(expression)),
    ...direction,
  }));
}

export function bindParts(
  { name, args, star, distinct, filter, order, withinGroup, at }: FunctionCall,
  binder: Binder,
): BoundCall {
  return {
    name,
    star,
    distinct,
    withinGroup,
    at,
    args: args.map((arg) =>
      name === 'count' && arg.kind === 'row' ? bindRowKey(arg, binder) : binder.bind(arg),
    ),
    filter: filter && binder.bind(filter),
    order: order && bindOrder(order, binder),
  };
}

/** Typing may repeat an argument or a FILTER, and a subquery may stand only once in the tree. */
export function withOwnSubqueries<T extends Typed>(aggregate: T, bindAgain: () => T): T {
  const args = aggregate.args.map((arg, index) =>
    index > 0 && hasSubquery(arg) ? bindAgain().args[index] : arg,
  );
  return { ...aggregate, args };
}

export function bindAggregate(written: FunctionCall, binder: Binder): Typed {
  const { binding } = binder.scope.around;
  const constantsBefore = binding.constants;
  const bindCall = (): Aggregate => typeAggregate(bindParts(written, binder));
  const aggregate = withOwnSubqueries(bindCall(), bindCall);
  const calls = callsOf(ownerOf(aggregate.args, binder.scope), 'aggregates', written.at);
  calls.refuse(aggregate.args, ALL_CALLS, 'another aggregate', written.at);
  const fresh = binding.compute(aggregate);
  const computed =
    binding.constants === constantsBefore ? calls.mergeable.add(aggregate, fresh) : fresh;
  if (computed === fresh) {
    calls.aggregates.push(fresh);
    calls.kinds.set(fresh.id, 'aggregates');
    calls.definitions.set(fresh.id, aggregate);
  }
  return referenceTo(computed);
}

export function bindGrouping(
  { args: written, at }: Pick<FunctionCall, 'args' | 'at'>,
  binder: Binder,
): Typed {
  if (written.length > MAX_GROUPING_ARGUMENTS) {
    throw problem(`GROUPING takes at most ${MAX_GROUPING_ARGUMENTS} arguments`, at);
  }
  const args = written.map((arg) => settled(binder.bind(arg)));
  const calls = callsOf(ownerOf(args, binder.scope), 'aggregates', at);
  const { id } = binder.scope.around.binding.field('integer');
  calls.groupings.push({ id, args, at });
  calls.kinds.set(id, 'aggregates');
  return column('integer', id);
}

/** In a select list, `generate_series` repeats each row once for each of its values. */
export function bindSeriesCall({ args, at }: FunctionCall, binder: Binder): Typed {
  const calls = callsOf(binder.scope, 'generate_series', at);
  const series = typeSeries(args, binder, at);
  if (calls.series)
    throw unsupported('more than one generate_series in a select list', at, 'move them to FROM');
  calls.series = series;
  calls.kinds.set(series.field.id, 'generate_series');
  return column(series.field.type, series.field.id);
}
