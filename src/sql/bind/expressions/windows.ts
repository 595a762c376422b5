/**
 * Binds the calls with OVER, and gathers those that can share a sort. Two windows that hold a literal
 * or a parameter are shared only by name, or the number of sorts would show whether those are equal.
 */
import { named } from '../../names.js';
import type { FunctionCall, WindowSpec, WrittenBound } from '../../parse/tree.js';
import { problem, quote } from '../../problems.js';
import type { SortKey } from '../../relation.js';
import type { Binder } from './binder.js';
import { referenceTo } from '../binding.js';
import { settled } from '../typing/coerce.js';
import { bindOrder, bindParts, callsOf, withOwnSubqueries } from './multi-row-calls.js';
import type { NamedWindow, OpenWindow, SelectCalls } from '../select-calls.js';
import { sameExpression, type FrameBound, type Typed, type WindowCall } from '../../typed.js';
import { typeFrame, typeWindowCall } from '../typing/window-calls.js';

/** The windows of a WINDOW clause, each of which may build on an earlier one. */
export function defineWindows(written: readonly NamedWindow[]): NamedWindow[] {
  const defined: NamedWindow[] = [];
  for (const { name, spec } of written) {
    if (defined.some((known) => known.name === name)) {
      throw problem(`the window ${quote(name)} is defined twice`, spec.at);
    }
    defined.push({ name, spec: complete(spec, defined) });
  }
  return defined;
}

/** The specification with what it takes from a named window filled in. */
function complete(spec: WindowSpec, namedWindows: readonly NamedWindow[]): WindowSpec {
  const { base, at } = spec;
  if (!base) return spec;
  const found = named(base.name, namedWindows, ({ name }) => name);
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
  binding.countStep('windows', spec.at);
  const window = { spec, hasConstants, partition, order, calls: [] };
  calls.windows.push(window);
  return window;
}

export function bindWindowCall(written: FunctionCall, over: WindowSpec, binder: Binder): Typed {
  const calls = callsOf(binder.scope, 'window functions', written.at);
  const spec = complete(over, calls.namedWindows);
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
