/** Expressions with their names resolved, their types known and every cast spelled out. */
import type { Value } from '../../table/schema.js';
import type { OutputValue } from '../../table/types/values.js';
import type { Builtin, SqlType } from '../builtins/builtin.js';
import type { Relation } from '../relation.js';

export type AggregateName =
  | 'count'
  | 'sum'
  | 'avg'
  | 'min'
  | 'max'
  | 'var_samp'
  | 'var_pop'
  | 'stddev_samp'
  | 'stddev_pop'
  | 'string_agg'
  | 'percentile_cont'
  | 'percentile_disc'
  | 'mode'
  | PairAggregateName;

/** The aggregates of `(y, x)`. */
export type PairAggregateName =
  | 'corr'
  | 'covar_pop'
  | 'covar_samp'
  | 'regr_count'
  | 'regr_avgx'
  | 'regr_avgy'
  | 'regr_sxx'
  | 'regr_syy'
  | 'regr_sxy'
  | 'regr_slope'
  | 'regr_intercept'
  | 'regr_r2';

/** How one key of an aggregate's own ORDER BY sorts. */
export interface AggregateOrder {
  descending: boolean;
  nullsFirst: boolean;
  /** Set if the key was written as a bare column. Only those share a sort, so no constant has a say. */
  column?: number;
}

export type Typed = { type: SqlType; args: readonly Typed[] } &
  /** `isApproximate` marks a parameter such as `1 / 3`, whose last digits nobody chose. */
  (
    | { kind: 'constant'; value: Value; isApproximate?: boolean }
    /** The column's id in a relation's expressions, and its place in the row once `narrowed`. */
    | { kind: 'column'; index: number; at?: number; isApproximate?: boolean; width?: number }
    | { kind: 'call'; builtin: Builtin }
    /** The arguments of CASE are a condition and a result for each branch, and then the ELSE. */
    | { kind: 'and' | 'or' | 'coalesce' | 'case' }
    /** A test that is made early: `args[0]`, or true where that fails. The exact test comes later. */
    | { kind: 'lenient' }
    /** The values of the list, by their `setKey`. */
    | { kind: 'in'; values: ReadonlyMap<OutputValue, Value> }
    /**
     * It passes over rows whose first argument is NULL. FILTER and `count(*)` are put in those terms.
     * Its last arguments are the keys of its own ORDER BY, one for each of `order`.
     */
    | {
        kind: 'aggregate';
        name: AggregateName;
        distinct: boolean;
        isApproximate: boolean;
        order: readonly AggregateOrder[];
      }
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

/** Whether it is made from an approximate parameter. Ask before it is simplified. */
export function isApproximate(expression: Typed): boolean {
  return contains(
    expression,
    (part) => (part.kind === 'constant' || part.kind === 'column') && part.isApproximate === true,
  );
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
