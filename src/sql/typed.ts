/** Builds, inspects and compares typed expressions. */
import type { Value } from '../table/schema.js';
import type { Builtin, SqlType } from './builtins/builtin.js';
import type { Aggregate, Constant, Frame, FrameBound, Typed } from './relation.js';

export type {
  Aggregate,
  AggregateName,
  Constant,
  Frame,
  FrameBound,
  PairAggregateName,
  Subquery,
  Typed,
  WindowCall,
  WindowName,
} from './relation.js';

export function constant(type: SqlType, value: Value): Constant {
  return { kind: 'constant', type, value, args: [] };
}

export function column(type: SqlType, index: number): Typed {
  return { kind: 'column', type, index, args: [] };
}

export function call(builtin: Builtin, ...args: Typed[]): Typed {
  return { kind: 'call', type: builtin.gives, builtin, args };
}

export function allOf(conditions: readonly Typed[]): Typed {
  if (conditions.length <= 1) return conditions[0] ?? constant('boolean', true);
  return { kind: 'and', type: 'boolean', args: conditions };
}

export function conjuncts(condition: Typed): Typed[] {
  if (condition.kind === 'constant' && condition.value === true) return [];
  return condition.kind === 'and' ? condition.args.flatMap(conjuncts) : [condition];
}

function contains(expression: Typed, test: (part: Typed) => boolean): boolean {
  return test(expression) || expression.args.some((arg) => contains(arg, test));
}

/** Whether it is made from an approximate parameter. Ask before it is simplified. */
export function isApproximate(expression: Typed): boolean {
  return contains(
    expression,
    (part) => (part.kind === 'constant' || part.kind === 'column') && part.isApproximate === true,
  );
}

/** Whether the expression has one value for the whole statement. */
export function isFixed({ kind, args }: Typed): boolean {
  const varies = ['column', 'subquery', 'aggregate', 'window'].includes(kind);
  return !varies && args.every(isFixed);
}

export function canFail(expression: Typed): boolean {
  if (expression.kind === 'lenient') return false;
  if (expression.args.some(canFail)) return true;
  if (expression.kind !== 'call' || expression.builtin.safe) return false;
  const { safeIfConstant } = expression.builtin;
  return safeIfConstant === undefined || expression.args[safeIfConstant].kind !== 'constant';
}

export function usesText(expression: Typed): boolean {
  return contains(expression, (part) => part.type === 'text');
}

/** The indices of the columns that the expressions read, in ascending order. */
export function columnsOf(expressions: readonly Typed[]): number[] {
  const found = new Set<number>();
  const visit = (part: Typed): void => {
    if (part.kind === 'column') found.add(part.index);
    part.args.forEach(visit);
  };
  expressions.forEach(visit);
  return [...found].sort((a, b) => a - b);
}

/** Replaces the outermost parts for which `replacement` gives something. */
export function substitute(
  expression: Typed,
  replacement: (part: Typed) => Typed | undefined,
): Typed {
  return (
    replacement(expression) ?? {
      ...expression,
      args: expression.args.map((arg) => substitute(arg, replacement)),
    }
  );
}

/** The same expressions, over rows that have only the given columns, in that order. */
export function narrowed(expressions: readonly Typed[], columns: readonly number[]): Typed[] {
  const places = new Map(columns.map((index, place) => [index, place]));
  return expressions.map((expression) =>
    substitute(expression, (part) =>
      part.kind === 'column' ? column(part.type, places.get(part.index) ?? -1) : undefined,
    ),
  );
}

export function sameExpression(a: Typed, b: Typed): boolean {
  if (a.kind !== b.kind || a.type !== b.type || a.args.length !== b.args.length) return false;
  return sameHead(a, b) && a.args.every((arg, index) => sameExpression(arg, b.args[index]));
}

function sameHead(a: Typed, b: Typed): boolean {
  if (a.kind === 'constant' && b.kind === a.kind) {
    // 1.5 and 1.50 are different constants.
    return a.value instanceof Object
      ? String(a.value) === String(b.value)
      : Object.is(a.value, b.value);
  }
  if (a.kind === 'column' && b.kind === a.kind) return a.index === b.index;
  if (a.kind === 'call' && b.kind === a.kind) return a.builtin.name === b.builtin.name;
  if (a.kind === 'in' && b.kind === a.kind) {
    return (
      a.values.size === b.values.size && [...a.values.keys()].every((key) => b.values.has(key))
    );
  }
  if (a.kind === 'aggregate' && b.kind === a.kind) {
    const directions = ({ order }: Aggregate): string =>
      order.map(({ descending, nullsFirst }) => [descending, nullsFirst]).join();
    return a.name === b.name && a.distinct === b.distinct && directions(a) === directions(b);
  }
  if (a.kind === 'window' && b.kind === a.kind)
    return a.name === b.name && sameFrame(a.frame, b.frame);
  if (a.kind === 'subquery' && b.kind === a.kind)
    return a.form === b.form && a.relation === b.relation;
  return true;
}

function sameFrame(a: Frame, b: Frame): boolean {
  const sameBound = (x: FrameBound, y: FrameBound): boolean =>
    x.side === y.side &&
    (x.offset && y.offset ? sameExpression(x.offset, y.offset) : x.offset === y.offset);
  return (
    a.unit === b.unit &&
    a.exclude === b.exclude &&
    sameBound(a.start, b.start) &&
    sameBound(a.end, b.end)
  );
}
