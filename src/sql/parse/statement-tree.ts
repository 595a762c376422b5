/** The statements that change a vault, as written. Queries and expressions are in `tree.ts`. */
import type { Expression, FromItem, Name, Query, SelectItem } from './tree.js';
import type { TableName, TypeName, With } from './tree.js';

/** What a column is given: an expression, or its default. */
export type GivenValue = Expression | { kind: 'default'; at?: number };

export interface Assignment {
  column: Name;
  value: GivenValue;
}

interface Write {
  with?: With;
  table: TableName;
  returning?: SelectItem[];
}

export interface Insert extends Write {
  kind: 'insert';
  columns?: Name[];
  /** DEFAULT VALUES is one row of no values. */
  source: GivenValue[][] | Query;
  onConflict?: OnConflict;
}

export interface OnConflict {
  /** The key, by its columns or its name. Without one, any key. */
  key?: Name[] | Name;
  /** Without it, DO NOTHING. */
  update?: { assignments: Assignment[]; where?: Expression };
  at?: number;
}

export interface UpdateOrDelete extends Write {
  kind: 'update' | 'delete';
  assignments: Assignment[];
  /** The FROM of an UPDATE, or the USING of a DELETE. */
  from: FromItem[];
  where?: Expression;
}

export interface WrittenDefault {
  expression: Expression;
  sql: string;
}

export interface WrittenKey {
  name?: string;
  columns: Name[];
  primary: boolean;
  nullsMatch: boolean;
  at?: number;
}

export interface ColumnDefinition extends Name {
  type: TypeName;
  notNull: boolean;
  default?: WrittenDefault;
  keys: WrittenKey[];
}

export interface CreateTable {
  kind: 'create table';
  table: Name;
  ifNotExists: boolean;
  columns: ColumnDefinition[];
  keys: WrittenKey[];
}

export interface CreateTableAs {
  kind: 'create table as';
  table: Name;
  ifNotExists: boolean;
  /** New names for the first columns. */
  columns: string[];
  query: Query;
  withData: boolean;
}

export type Alteration =
  | { action: 'add column'; column: ColumnDefinition; ifNotExists: boolean }
  | { action: 'drop column' | 'drop constraint'; name: string; ifExists: boolean }
  | { action: 'set type'; name: string; type: TypeName; using?: Expression }
  | { action: 'set default'; name: string; default?: WrittenDefault }
  | { action: 'set not null'; name: string; notNull: boolean }
  | { action: 'add key'; key: WrittenKey };

export interface AlterTable {
  kind: 'alter table';
  table: Name;
  ifExists: boolean;
  alterations: Alteration[];
}

export interface Rename {
  kind: 'rename';
  what: 'table' | 'column' | 'constraint' | 'index';
  /** The table or the index. */
  owner: Name;
  ifExists: boolean;
  /** The column or the constraint. */
  part: string;
  to: string;
}

export interface CreateIndex {
  kind: 'create index';
  name?: string;
  table: Name;
  ifNotExists: boolean;
  columns: Name[];
  unique: boolean;
  nullsMatch: boolean;
}

export interface Removal {
  kind: 'drop table' | 'drop index' | 'truncate';
  names: Name[];
  ifExists: boolean;
}

export type Definition = CreateTable | CreateTableAs | AlterTable | Rename | CreateIndex | Removal;

export type Statement = (Query | Insert | UpdateOrDelete | Definition) & {
  /** The highest `$n`. */
  parameterCount: number;
};
