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
import type { ColumnType, Row } from '../table/schema.js';
import type { Aggregate, Typed, WindowCall } from './bind/typed.js';

export interface Field {
  id: number;
  type: ColumnType;
}

/** A new column, and what it holds. */
export interface Computed<Value extends Typed = Typed> extends Field {
  value: Value;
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
