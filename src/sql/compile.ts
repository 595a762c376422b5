import { checkParameterCount } from './bind/parameters.js';
import { compileSelect } from './compile-select.js';
import type { CatalogTable, CompiledSelect } from './compiled.js';
import type { CreateTableAs, Definition, Statement } from './parse/statement-tree.js';
import { problem } from './problems.js';
import type { SizeOf } from './rewrite/index.js';
import { compileCreateTableAs, type CompiledCreateTableAs } from './dml/create-table-as.js';
import { compileEdits, type Compilation, type CompiledEdits } from './dml/edits.js';
import { compileInsert, type CompiledInsert } from './dml/insert.js';
import { Target, type Defaults } from './dml/target.js';

export interface CompiledUpdateOrDelete extends CompiledEdits {
  kind: 'update' | 'delete';
  table: string;
}

/** Other definitions stay as written: the vault applies them to its tables. */
export type CompiledStatement =
  | CompiledSelect
  | CompiledInsert
  | CompiledUpdateOrDelete
  | CompiledCreateTableAs
  | Exclude<Definition, CreateTableAs>;

export interface CompileOptions extends Partial<Omit<Compilation, 'catalog' | 'params'>> {
  /** From `parseDefaults`, if the statement writes to a table that has any. */
  defaults?: Defaults;
}

const EQUAL_SIZES: SizeOf = (table) => ({ rows: 1, bytes: 1, id: table });

/** Throws `InputError` for all that can be known to be wrong without reading a row. */
export function compileStatement(
  statement: Statement,
  catalog: readonly CatalogTable[],
  params: readonly unknown[],
  { defaults = new Map(), sizeOf = EQUAL_SIZES, now = new Date(), ...options }: CompileOptions = {},
): CompiledStatement {
  const compilation = { ...options, catalog, params, sizeOf, now };
  checkParameterCount(params, statement.parameterCount);
  switch (statement.kind) {
    case 'select':
      return compileSelect(statement, catalog, params, compilation);
    case 'insert':
      return compileInsert(statement, new Target(statement.table, catalog, defaults), compilation);
    case 'update':
    case 'delete': {
      const target = new Target(statement.table, catalog, defaults);
      const edits = compileEdits(statement, target, compilation);
      return { kind: statement.kind, table: target.table.name, ...edits };
    }
    case 'create table as':
      return compileCreateTableAs(statement, compilation);
    default:
      if (params.length > 0) throw problem(`${statement.kind.toUpperCase()} takes no parameters`);
      return statement;
  }
}
