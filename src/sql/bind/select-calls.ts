/**
 * The calls that need more than one row, or give more: aggregates, GROUPING, window functions and
 * `generate_series`. Each becomes a column, which its SELECT works out in a node of its own.
 *
 * Two calls or windows are merged only if they hold no literal or parameter. Otherwise the tree's
 * shape would show whether two constants are equal.
 */
import { named } from '../names.js';
import type { Call, Select, SortItem, WindowSpec, WrittenBound } from '../parse/tree.js';
import { problem, quote, unsupported } from '../problems.js';
import type { Computed, Series, SortKey, Window } from '../relation.js';
import { columnsRead, hasSubquery } from '../rewrite/tree.js';
import { typeAggregate, type BoundCall } from './aggregates.js';
import type { Binder, Kind } from './binder.js';
import { referenceTo } from './binding.js';
import { settled } from './coerce.js';
import { bindRowKey } from './comparisons.js';
import { ExpressionMap } from './expression-map.js';
import type { Scope } from './scope.js';
import { typeSeries } from './series.js';
import {
  column,
  sameExpression,
  type Aggregate,
  type FrameBound,
  type Typed,
  type WindowCall,
} from './typed.js';
import { typeFrame, typeWindowCall } from './window-calls.js';

type CallKind = 'aggregates' | 'window functions' | 'generate_series';

interface OpenWindow extends Pick<Window, 'partition' | 'order' | 'calls'> {
  spec: WindowSpec;
  hasConstants: boolean;
}

/** GROUPING gives one bit for each argument. */
const MAX_GROUPING_ARGUMENTS = 31;

/** What one SELECT has met so far. */
export class SelectCalls {
  aggregates: Computed<Aggregate>[] = [];
  groupings: { id: number; args: Typed[]; at?: number }[] = [];
  windows: OpenWindow[] = [];
  series: Series | undefined;
  /** What each of their columns stands for, by id. */
  readonly kinds = new Map<number, CallKind>();
  readonly definitions = new Map<number, Typed>();
  readonly mergeable = new ExpressionMap<Computed<Aggregate>>();
  readonly namedWindows: { name: string; spec: WindowSpec }[] = [];

  constructor(windows: Select['windows'] = []) {
    for (const { name, spec } of windows) {
      if (this.namedWindows.some((known) => known.name === name)) {
        throw problem(`the window ${quote(name)} is defined twice`, spec.at);
      }
      this.namedWindows.push({ name, spec: this.complete(spec) });
    }
  }

  /** The specification with what it takes from a named window filled in. */
  complete(spec: WindowSpec): WindowSpec {
    const { base, at } = spec;
    if (!base) return spec;
    const found = named(base.name, this.namedWindows, ({ name }) => name);
    if (found.length !== 1) throw problem(`there is no window ${quote(base.name)}`, at);
    const { partition, order, frame } = found[0].spec;
    if (base.whole) return found[0].spec;
    const window = `the window ${quote(base.name)}`;
    if (spec.partition.length > 0) throw problem(`cannot change the PARTITION BY of ${window}`, at);
    if (spec.order.length > 0 && order.length > 0)
      throw problem(`cannot change the ORDER BY of ${window}`, at);
    if (frame)
      throw problem(
        `cannot add to ${window}, since it has a frame`,
        at,
        'write OVER with no brackets',
      );
    return { partition, order: spec.order.length > 0 ? spec.order : order, frame: spec.frame, at };
  }

  /** Throws if the values hold calls of these kinds. `place` says where they stand. */
  refuse(values: readonly Typed[], kinds: readonly CallKind[], place: string, at?: number): void {
    if (this.kinds.size === 0) return;
    for (const id of columnsRead(values)) {
      const kind = this.kinds.get(id);
      if (kind && kinds.includes(kind)) throw notAllowed(kind, place, at);
    }
  }

  /** Binds something only to compare it, and forgets the calls in it. */
  trying<T>(bind: () => T): T {
    const [aggregates, groupings] = [[...this.aggregates], [...this.groupings]];
    const { windows, series } = this;
    [this.windows, this.series] = [[], undefined];
    const bound = bind();
    Object.assign(this, { aggregates, groupings, windows, series });
    return bound;
  }
}

export const ALL_CALLS: CallKind[] = ['aggregates', 'window functions', 'generate_series'];

function notAllowed(kind: CallKind, place: string, at?: number): Error {
  return problem(`${kind} ${kind.endsWith('series') ? 'is' : 'are'} not allowed in ${place}`, at);
}

/** The calls of the scope's SELECT, if its current clause may hold this kind. */
function callsOf({ calls, clause }: Scope, kind: CallKind, at?: number): SelectCalls {
  if (calls && (clause === undefined || (clause === 'HAVING' && kind === 'aggregates')))
    return calls;
  throw notAllowed(kind, clause ?? 'this place', at);
}

/** An aggregate belongs to the innermost query whose columns it reads. */
function ownerOf(args: readonly Typed[], scope: Scope): Scope {
  const ids = [...columnsRead(args)];
  for (const candidate of scope.chain()) {
    if (ids.some((id) => candidate.provides(id) || candidate.calls?.kinds.has(id)))
      return candidate;
  }
  return scope;
}

function bindOrder(items: SortItem[], binder: Binder): SortKey[] {
  return items.map(({ expression, ...direction }) => ({
    value: settled(binder.bind(expression)),
    ...direction,
  }));
}

function bindParts(
  { name, args, star, distinct, filter, order, withinGroup, at }: Call,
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
function withOwnSubqueries<T extends Typed>(aggregate: T, bindAgain: () => T): T {
  const args = aggregate.args.map((arg, index) =>
    index > 0 && hasSubquery(arg) ? bindAgain().args[index] : arg,
  );
  return { ...aggregate, args };
}

export function bindAggregate(written: Call, binder: Binder): Typed {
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
  { args: written, at }: Kind<'and' | 'or' | 'row' | 'grouping'>,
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

function sameKeys(a: readonly SortKey[], b: readonly SortKey[]): boolean {
  return (
    a.length === b.length &&
    a.every(
      (key, i) =>
        key.descending === b[i].descending &&
        key.nullsFirst === b[i].nullsFirst &&
        sameExpression(key.value, b[i].value),
    )
  );
}

/** The window that sorts its rows as this specification asks. It may be one that is there already. */
export function openWindow(spec: WindowSpec, calls: SelectCalls, binder: Binder): OpenWindow {
  const byName = calls.windows.find(
    (known) => known.spec.partition === spec.partition && known.spec.order === spec.order,
  );
  if (byName) return byName;
  const { binding } = binder.scope.around;
  const constantsBefore = binding.constants;
  const partition = spec.partition.map((key) => settled(binder.bind(key)));
  const order = bindOrder(spec.order, binder);
  const values = [...partition, ...order.map(({ value }) => value)];
  calls.refuse(values, ['window functions', 'generate_series'], "a window's definition", spec.at);
  const hasConstants = binding.constants !== constantsBefore;
  const alike = calls.windows.find(
    (known) =>
      !hasConstants &&
      !known.hasConstants &&
      sameKeys(known.order, order) &&
      known.partition.length === partition.length &&
      known.partition.every((key, index) => sameExpression(key, partition[index])),
  );
  if (alike) return alike;
  const window = { spec, hasConstants, partition, order, calls: [] };
  calls.windows.push(window);
  return window;
}

export function bindWindowCall(written: Call, over: WindowSpec, binder: Binder): Typed {
  const calls = callsOf(binder.scope, 'window functions', written.at);
  const spec = calls.complete(over);
  const window = openWindow(spec, calls, binder);
  const bound = ({ side, offset }: WrittenBound): FrameBound => ({
    side,
    offset: offset && binder.bind(offset),
  });
  const frame = spec.frame && {
    ...spec.frame,
    start: bound(spec.frame.start),
    end: bound(spec.frame.end),
  };
  const bindCall = (): WindowCall =>
    typeWindowCall(bindParts(written, binder), typeFrame(frame, window.order, spec.at));
  let value = bindCall();
  if (value.name === 'aggregate')
    value = { ...value, args: [withOwnSubqueries(value.args[0], () => bindCall().args[0])] };
  calls.refuse(
    value.args,
    ['window functions', 'generate_series'],
    'a window function',
    written.at,
  );
  const computed = binder.scope.around.binding.compute(value);
  window.calls.push(computed);
  calls.kinds.set(computed.id, 'window functions');
  return referenceTo(computed);
}

/** In a select list, `generate_series` repeats each row once for each of its values. */
export function bindSeriesCall({ args, at }: Call, binder: Binder): Typed {
  const calls = callsOf(binder.scope, 'generate_series', at);
  const series = typeSeries(args, binder, at);
  if (calls.series)
    throw unsupported('more than one generate_series in a select list', at, 'move them to FROM');
  calls.series = series;
  calls.kinds.set(series.field.id, 'generate_series');
  return column(series.field.type, series.field.id);
}
