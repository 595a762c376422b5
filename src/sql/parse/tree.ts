/** A query as written, with only what the dialect has. `at` is a position in characters. */
import type { ColumnType, Value } from '../../table/schema.js';

export interface Name {
  name: string;
  at?: number;
}

/** A type by the parser's name for it, such as `int4`, and the numbers in brackets after it. */
export interface TypeName {
  type: string;
  modifiers: number[];
}

/** The column that a write gives a value to. `what` names the value in errors. */
export interface Destination {
  type: ColumnType;
  declared?: TypeName;
  what: string;
}

export type Expression = { at?: number } & (
  | { kind: 'literal'; type: 'integer' | 'decimal' | 'boolean' | 'unknown'; value: Value }
  | { kind: 'parameter'; number: number }
  /** `mayBeText` marks a bare name in double quotes, which other dialects also put around text. */
  | { kind: 'column'; table?: string; name: string; mayBeText?: boolean }
  /** Also the tests that are spelled in words, such as `not` and `is null`. */
  | { kind: 'operator'; name: string; args: Expression[] }
  | { kind: 'and' | 'or' | 'row' | 'grouping'; args: Expression[] }
  | { kind: 'in'; subject: Expression; list: Expression[] }
  | { kind: 'case'; branches: [when: Expression, then: Expression][]; otherwise?: Expression }
  | ({ kind: 'cast'; subject: Expression } & TypeName)
  | { kind: 'subquery'; form: 'scalar' | 'exists'; query: Query }
  /** `subject operator ANY (query)`, or ALL. IN is `= ANY`. */
  | ({ kind: 'quantified'; query: Query } & Quantifier)
  /** The same over an array that is one literal or parameter, as in `id = ANY($1)`. */
  | ({ kind: 'array test'; array: Expression; element?: TypeName } & Quantifier)
  /** For writes: which stored row of the target this is, and a value on its way into a column. */
  | { kind: 'position' }
  | ({ kind: 'assign'; subject: Expression } & Destination)
  | FunctionCall
);

export interface Quantifier {
  subject: Expression;
  operator: string;
  all: boolean;
}

export interface FunctionCall {
  kind: 'call';
  name: string;
  args: Expression[];
  /** For each argument, the name that it is given by, if any has one. */
  argumentNames?: (string | undefined)[];
  star?: boolean;
  distinct?: boolean;
  filter?: Expression;
  /** The ORDER BY among the arguments, or that of WITHIN GROUP. */
  order?: SortItem[];
  withinGroup?: boolean;
  over?: WindowSpec;
  at?: number;
}

export interface WindowSpec {
  /** A window of the WINDOW clause: `OVER w` takes it `whole`, and `OVER (w …)` adds to it. */
  base?: { name: string; whole: boolean };
  partition: Expression[];
  order: SortItem[];
  frame?: WrittenFrame;
  at?: number;
}

export interface WrittenFrame {
  unit: 'rows' | 'range' | 'groups';
  start: WrittenBound;
  end: WrittenBound;
  exclude: 'none' | 'current row' | 'group' | 'ties';
}

/** A bound that precedes or follows, and has no offset, is unbounded. */
export interface WrittenBound {
  side: 'preceding' | 'current' | 'following';
  offset?: Expression;
}

export type SelectItem =
  | { kind: 'star'; table?: string; at?: number }
  | { kind: 'expression'; expression: Expression; alias?: string };

export interface Aliased {
  alias?: string;
  /** New names for the first columns. */
  columnAliases?: string[];
  at?: number;
}

export interface TableName extends Name, Aliased {
  kind: 'table';
  /** It is written with `public.`, so no WITH query can be meant. */
  isQualified?: boolean;
  /** The table that a write changes. It is no WITH query either, and its rows have a position. */
  target?: boolean;
}

export interface WrittenJoin extends Aliased {
  kind: 'join';
  type: 'inner' | 'left' | 'right' | 'full';
  left: FromItem;
  right: FromItem;
  on?: Expression;
  using?: string[] | 'natural';
}

export type FromItem =
  | TableName
  | WrittenJoin
  | ({ kind: 'derived'; query: Query; lateral: boolean } & Aliased)
  | ({ kind: 'series'; args: Expression[] } & Aliased);

export interface SortItem {
  expression: Expression;
  descending: boolean;
  nullsFirst: boolean;
}

/** An item of GROUP BY. A plain expression is a `keys` of one, and `()` of none. */
export type GroupItem =
  | { kind: 'keys'; keys: Expression[] }
  | { kind: 'rollup' | 'cube' | 'sets'; items: GroupItem[]; at?: number };

export interface Select {
  kind: 'select';
  items: SelectItem[];
  from: FromItem[];
  distinct?: boolean;
  distinctOn?: Expression[];
  where?: Expression;
  groupBy?: GroupItem[];
  /** GROUP BY DISTINCT: a grouping set counts once, however often it is given. */
  distinctSets?: boolean;
  having?: Expression;
  windows?: { name: string; spec: WindowSpec }[];
}

export interface ValuesList {
  kind: 'values';
  rows: Expression[][];
}

/** INTERSECT and EXCEPT have two inputs. A chain of UNIONs is one operation. */
export interface SetOperation {
  kind: 'union' | 'intersect' | 'except';
  all: boolean;
  inputs: Query[];
}

export interface With {
  recursive: boolean;
  queries: (Name & { columnAliases?: string[]; query: Query })[];
}

export interface Query {
  kind: 'select';
  with?: With;
  body: Select | ValuesList | SetOperation;
  orderBy?: SortItem[];
  limit?: Expression;
  offset?: Expression;
  withTies?: boolean;
}
