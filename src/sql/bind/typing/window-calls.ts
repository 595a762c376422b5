/** Types the calls of window functions, and their frames. */
import { storedType, type SqlType } from '../../builtins/builtin.js';
import { problem, unsupported } from '../../problems.js';
import type { SortKey } from '../../relation.js';
import { argumentsAs, isAggregateName, requireFixed, typeAggregate } from './aggregates.js';
import type { BoundCall } from './aggregates.js';
import { coerce, settled, typeName, unify } from './coerce.js';
import { paddingLike } from './padding.js';
import type { Frame, FrameBound, Typed, WindowCall, WindowName } from '../../typed.js';

type Typing = (call: BoundCall) => { type: SqlType; args: Typed[] };

const taking =
  (types: SqlType[], type: SqlType): Typing =>
  (call) => ({ type, args: argumentsAs(call, types) });

/** A value of any type, which is also the result's, and then arguments of these types. */
const picking =
  (...types: SqlType[]): Typing =>
  (call) => {
    if (call.args.length === 0) throw problem(`${call.name} needs an argument`, call.at);
    const { type } = settled(call.args[0]);
    return { type, args: argumentsAs(call, [type, ...types]) };
  };

/** `lag` and `lead` take a value, and may take an offset and a default. */
const shifting: Typing = (call) => {
  const { name, args, at } = call;
  if (args.length < 2) return picking()(call);
  if (args.length === 2) return picking('integer')(call);
  const results = [args[0], args[2]];
  const [value, fallback] = unify(results.map(paddingLike(results)), name, at);
  const { type } = value;
  return {
    type,
    args: argumentsAs({ ...call, args: [value, args[1], fallback, ...args.slice(3)] }, [
      type,
      'integer',
      type,
    ]),
  };
};

const FUNCTIONS: Record<Exclude<WindowName, 'aggregate'>, Typing> = {
  row_number: taking([], 'integer'),
  rank: taking([], 'integer'),
  dense_rank: taking([], 'integer'),
  percent_rank: taking([], 'double'),
  cume_dist: taking([], 'double'),
  ntile: taking(['integer'], 'integer'),
  lag: shifting,
  lead: shifting,
  first_value: picking(),
  last_value: picking(),
  nth_value: picking('integer'),
};

export const WINDOW_FUNCTION_NAMES = Object.keys(FUNCTIONS);

/** Types a call with OVER, of a window function or an aggregate. `frame` is from `typeFrame`. */
export function typeWindowCall(call: BoundCall, frame: Frame): WindowCall {
  const { name, distinct, filter, order = [], withinGroup, at } = call;
  if (!isAggregateName(name) && !WINDOW_FUNCTION_NAMES.includes(name)) {
    throw problem(`${name} is neither a window function nor an aggregate, so it takes no OVER`, at);
  }
  if (distinct) throw unsupported('DISTINCT in a window function', at);
  if (withinGroup) throw unsupported('WITHIN GROUP with OVER', at);
  if (order.length > 0) throw unsupported("ORDER BY among a window function's arguments", at);
  if (isAggregateName(name)) {
    const aggregate = typeAggregate(call);
    return { kind: 'window', name: 'aggregate', frame, type: aggregate.type, args: [aggregate] };
  }
  if (filter) throw problem(`${name} is not an aggregate, so it takes no FILTER`, at);
  const known = name as keyof typeof FUNCTIONS;
  return { kind: 'window', name: known, frame, ...FUNCTIONS[known](call) };
}

const DEFAULT_FRAME: Frame = {
  unit: 'range',
  start: { side: 'preceding' },
  end: { side: 'current' },
  exclude: 'none',
};

/** The type of the distance between two rows of a window that is ordered so. */
function rangeOffsetType(order: readonly SortKey[], at?: number): SqlType {
  if (order.length !== 1) {
    throw problem('RANGE with an offset needs exactly one ORDER BY expression', at);
  }
  const { type } = order[0].value;
  if (type === 'total' || type === 'rounded') return type === 'total' ? 'decimal' : 'double';
  if (type === 'integer' || type === 'double' || type === 'decimal') return type;
  if (type === 'boolean' || storedType(type) === 'text') {
    throw problem(`RANGE with an offset does not take an order by ${typeName(type)}`, at);
  }
  return 'interval';
}

/** Checks a frame, or gives the default one, for a window with this order. */
export function typeFrame(frame: Frame | undefined, order: readonly SortKey[], at?: number): Frame {
  if (!frame) return DEFAULT_FRAME;
  const { unit } = frame;
  if (unit === 'groups' && order.length === 0) throw problem('GROUPS needs an ORDER BY', at);
  const typed = ({ side, offset }: FrameBound): FrameBound => {
    if (!offset) return { side };
    const what = `an offset of ${unit.toUpperCase()}`;
    requireFixed(offset, what, at);
    return {
      side,
      offset:
        unit === 'range'
          ? coerce(offset, rangeOffsetType(order, at), what, at)
          : coerce(offset, 'integer', what, at, 'assignment'),
    };
  };
  return { ...frame, start: typed(frame.start), end: typed(frame.end) };
}
