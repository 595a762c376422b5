import { bindParameters, checkParameterCount } from './bind/parameters.js';
import { compileSelect, type SelectOptions } from './compile-select.js';
import type { CatalogTable, CompiledStatement } from './compiled.js';
import type { Statement } from './parse/tree.js';
import type { SizeOf } from './rewrite/index.js';
import { compileInsert, compileRewrite } from './writes.js';

export type CompileOptions = Partial<Pick<SelectOptions, 'defersValueErrors' | 'sizeOf'>>;

const EQUAL_SIZES: SizeOf = (table) => ({ rows: 1, bytes: 1, id: table });

/** Throws `InputError` for all that can be known to be wrong without reading a row. */
export function compileStatement(
  statement: Statement,
  catalog: readonly CatalogTable[],
  params: readonly unknown[],
  { defersValueErrors, sizeOf = EQUAL_SIZES }: CompileOptions = {},
): CompiledStatement {
  checkParameterCount(params, statement.parameterCount);
  if (statement.kind === 'select') {
    return compileSelect(statement, catalog, params, { defersValueErrors, sizeOf });
  }
  const context = { catalog, parameters: bindParameters(params), now: new Date() };
  return statement.kind === 'insert'
    ? compileInsert(statement, context)
    : compileRewrite(statement, context);
}
