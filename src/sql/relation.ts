/**
 * A query as a tree of relational operators. The binder builds it, the passes in `rewrite/` reshape
 * it, and the operators run it.
 *
 *     SELECT c.name, sum(o.total) FROM customers c JOIN orders o ON o.customer = c.id
 *     WHERE o.total > 10 GROUP BY c.name ORDER BY 2 DESC LIMIT 5
 *
 *     sort #5 descending, limit 5
 *       aggregate by #4 = #1; #5 = sum(#3)
 *         join inner on #2 = #0, holding the right
 *           filter #3 > 10
 *             scan orders: #2 customer, #3 total
 *           scan customers: #0 id, #1 name
 *
 * Every column has an id that is unique in its statement, and a `column` expression's `index` is
 * that id. A column that no input of a node gives belongs to an enclosing query.
 *
 * No literal or parameter may decide the shape of the tree, since the outline is read from it.
 */
import type { ColumnType, Row, Value } from '../table/schema.js';
import type { OutputValue } from '../table/types/values.js';
import type { Builtin, SqlType } from './builtins/builtin.js';

export interface Field {
  id: number;
  type: ColumnType;
}

/** A new column, and what it holds. */
export interface Computed<T extends Typed = Typed> extends Field {
  value: T;
}

export interface SortKey {
  value: Typed;
  descending: boolean;
  nullsFirst: boolean;
}

/** A table or a saved result. */
export interface Scan {
  kind: 'scan';
  table: string;
  /** `column` is the index among the table's own columns. */
  fields: (Field & { column: number })[];
  /** For a write's target: an integer that tells which stored row this is. */
  position?: Field;
}

/** A query with no FROM reads one row of no columns. */
export interface Values {
  kind: 'values';
  fields: Field[];
  rows: Typed[][];
}

/** `generate_series`. */
export interface Series {
  kind: 'series';
  field: Field;
  start: Typed;
  stop: Typed;
  step: Typed;
}

export interface Filter {
  kind: 'filter';
  input: Relation;
  condition: Typed;
}

/** Gives its outputs alone. One that passes a column on unchanged may keep that column's id. */
export interface Project {
  kind: 'project';
  input: Relation;
  outputs: Computed[];
}

/**
 * - `inner`, `left` and `full` give the columns of both sides. A right join is a left join, turned.
 * - `single` is a left join in which a second partner is an error: a scalar subquery.
 * - `semi` and `anti` give the left rows that have a partner, or that have none.
 * - `mark` gives each left row once, with the `mark` column: EXISTS, IN or ANY used as a value.
 */
export type JoinType = 'inner' | 'left' | 'full' | 'single' | 'semi' | 'anti' | 'mark';

export interface Join {
  kind: 'join';
  type: JoinType;
  left: Relation;
  right: Relation;
  /** Partners are equal in every key, and pass `condition`. Both sides of a key have one type. */
  keys: JoinKey[];
  condition: Typed;
  /**
   * Without `test`, the mark says whether there is a partner. With it, the mark is the three-valued
   * OR, over the partners, of `test.left = test.right` or of any other `test`.
   */
  mark?: { field: Field; test?: JoinKey | Typed };
  /** The side that is read first and kept. The other is streamed past it. */
  held: 'left' | 'right';
  /** The right side reads the left row's columns, so it is evaluated for each, over held rows. */
  lateral?: boolean;
}

export interface JoinKey {
  left: Typed;
  right: Typed;
  /** IS NOT DISTINCT FROM, in place of `=`. */
  nullsMatch?: boolean;
}

/** Gives its keys and then its aggregates. With no aggregates it is DISTINCT. */
export interface Aggregation {
  kind: 'aggregate';
  input: Relation;
  keys: Computed[];
  aggregates: Computed<Aggregate>[];
  /** The keys of groups that exist even with no input: `[[]]` without GROUP BY, and grand totals. */
  certainGroups: Row[];
}

/** For grouping sets: each input row once for each variant, with that variant's values added. */
export interface Expand {
  kind: 'expand';
  input: Relation;
  fields: Field[];
  variants: Typed[][];
}

/** Gives its input's columns and then its calls, which share one partitioning and one order. */
export interface Window {
  kind: 'window';
  input: Relation;
  partition: Typed[];
  order: SortKey[];
  calls: Computed<WindowCall>[];
}

/** DISTINCT, ORDER BY, OFFSET and LIMIT, in that order. Any of them may be missing. It is stable. */
export interface Sort {
  kind: 'sort';
  input: Relation;
  /** Rows that are alike in all of the input's columns count once. */
  distinct: boolean;
  keys: SortKey[];
  /** `offset` and `limit` apply to each set of rows alike in these, as for DISTINCT ON. */
  partition: Typed[];
  offset: number;
  /** Infinity if there is none. */
  limit: number;
}

/** UNION ALL, by the position of the inputs' columns. The other set operations group its rows. */
export interface Union {
  kind: 'union';
  fields: Field[];
  inputs: Relation[];
}

/** WITH RECURSIVE. `step` runs on the rows of the round before, until it gives none. */
export interface Recursion {
  kind: 'recursion';
  fields: Field[];
  /** What the `working` nodes in `step` refer to. */
  id: number;
  seed: Relation;
  step: Relation;
  distinct: boolean;
}

/** The rows of the last round of the enclosing `recursion` with this id. */
export interface Working {
  kind: 'working';
  fields: Field[];
  id: number;
}

export type Relation =
  | Scan
  | Values
  | Series
  | Filter
  | Project
  | Join
  | Aggregation
  | Expand
  | Window
  | Sort
  | Union
  | Recursion
  | Working;

/**
 * An expression with its names resolved, its type known and every cast spelled out. It is declared
 * here because a subquery holds a relation. `typed.ts` has the functions that work on it.
 */
export type Typed = { type: SqlType; args: readonly Typed[] } &
  /** `isApproximate` marks a parameter such as `1 / 3`, whose last digits nobody chose. */
  (
    | { kind: 'constant'; value: Value; isApproximate?: boolean }
    /**
     * `index` is the column's id in a relation's expressions, and its place in the row once
     * `narrowed`. `width` is the `n` of a `char(n)`, here and for a subquery.
     */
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
    | { kind: 'subquery'; form: 'scalar' | 'exists' | 'any'; relation: Relation; width?: number }
    /** An aggregate over a frame is `args[0]`, and its name is `aggregate`. */
    | { kind: 'window'; name: WindowName; frame: Frame }
  );

export type Constant = Typed & { kind: 'constant' };
export type Aggregate = Typed & { kind: 'aggregate' };
export type WindowCall = Typed & { kind: 'window' };
export type Subquery = Typed & { kind: 'subquery' };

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

/** The columns that a relation gives, in order. */
export function fieldsOf(relation: Relation): Field[] {
  switch (relation.kind) {
    case 'scan':
      return relation.position ? [...relation.fields, relation.position] : relation.fields;
    case 'series':
      return [relation.field];
    case 'filter':
    case 'sort':
      return fieldsOf(relation.input);
    case 'project':
      return relation.outputs;
    case 'join':
      return joinFields(relation);
    case 'aggregate':
      return [...relation.keys, ...relation.aggregates];
    case 'expand':
      return [...fieldsOf(relation.input), ...relation.fields];
    case 'window':
      return [...fieldsOf(relation.input), ...relation.calls];
    default:
      return relation.fields;
  }
}

function joinFields({ type, left, right, mark }: Join): Field[] {
  if (type === 'semi' || type === 'anti') return fieldsOf(left);
  return [...fieldsOf(left), ...(mark ? [mark.field] : fieldsOf(right))];
}

/** A node's inputs, in the order in which they are read. */
export function inputsOf(relation: Relation): Relation[] {
  if (relation.kind === 'join') {
    const { left, right, held } = relation;
    return held === 'left' ? [left, right] : [right, left];
  }
  if (relation.kind === 'union') return relation.inputs;
  if (relation.kind === 'recursion') return [relation.seed, relation.step];
  return 'input' in relation ? [relation.input] : [];
}

/** The scans of a rewritten tree, in the order in which the server sees them. */
export function scansOf(relation: Relation): Scan[] {
  return relation.kind === 'scan' ? [relation] : inputsOf(relation).flatMap(scansOf);
}
