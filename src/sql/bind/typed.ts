/** Expressions with their names resolved, their types known and every cast spelled out. */
import type { Value } from '../../table/schema.js';
import type { OutputValue } from '../../table/values.js';
import type { Builtin, SqlType } from '../builtins/builtin.js';
import type { Relation } from '../relation.js';

export type AggregateName =
  'count' | 'sum' | 'avg' | 'min' | 'max' | 'var_samp' | 'var_pop' | 'stddev_samp' | 'stddev_pop';

export type Typed = { type: SqlType; args: readonly Typed[] } &
  /** `isApproximate` marks a parameter such as `1 / 3`, whose last digits nobody chose. */
  (
    | { kind: 'constant'; value: Value; isApproximate?: boolean }
    /** The column's id in a relation's expressions, and its place in the row once `narrowed`. */
    | { kind: 'column'; index: number; at?: number }
    | { kind: 'call'; builtin: Builtin }
    /** The arguments of CASE are a condition and a result for each branch, and then the ELSE. */
    | { kind: 'and' | 'or' | 'coalesce' | 'case' }
    /** The values of the list, by their `setKey`. */
    | { kind: 'in'; values: ReadonlyMap<OutputValue, Value> }
    /** It has one argument, and passes over NULLs. FILTER and `count(*)` are put in those terms. */
    | { kind: 'aggregate'; name: AggregateName; distinct: boolean; isApproximate: boolean }
    /**
     * `scalar` is the one column of at most one row. `any` is the three-valued OR of `args[0]` over
     * the relation's rows. The rewrites turn every subquery into a join.
     */
    | { kind: 'subquery'; form: 'scalar' | 'exists' | 'any'; relation: Relation }
    /** An aggregate over a frame is `args[0]`, and its name is `aggregate`. */
    | { kind: 'window'; name: WindowName; frame: Frame }
  );

export type WindowName =
  | 'aggregate'
  | 'row_number'
  | 'rank'
  | 'dense_rank'
  | 'percent_rank'
  | 'cume_dist'
  | 'ntile'
  | 'lag'
  | 'lead'
  | 'first_value'
  | 'last_value'
  | 'nth_value';

export interface Frame {
  unit: 'rows' | 'range' | 'groups';
  start: FrameBound;
  end: FrameBound;
  exclude: 'none' | 'current row' | 'group' | 'ties';
}

/** A bound that precedes or follows, and has no offset, is unbounded. An offset reads no column. */
export interface FrameBound {
  side: 'preceding' | 'current' | 'following';
  offset?: Typed;
}

export type Constant = Typed & { kind: 'constant' };
export type Aggregate = Typed & { kind: 'aggregate' };
export type WindowCall = Typed & { kind: 'window' };
export type Subquery = Typed & { kind: 'subquery' };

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

export function hasAggregate(expression: Typed): boolean {
  return contains(expression, (part) => part.kind === 'aggregate');
}

/** Whether it is made from an approximate parameter. Ask before it is simplified. */
export function isApproximate(expression: Typed): boolean {
  return contains(expression, (part) => part.kind === 'constant' && part.isApproximate === true);
}

export function canFail(expression: Typed): boolean {
  return contains(expression, (part) => {
    if (part.kind !== 'call' || part.builtin.safe) return false;
    const { safeIfConstant } = part.builtin;
    return safeIfConstant === undefined || part.args[safeIfConstant].kind !== 'constant';
  });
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
    return typeof a.value === 'object'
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
    return a.name === b.name && a.distinct === b.distinct;
  }
  return true;
}
