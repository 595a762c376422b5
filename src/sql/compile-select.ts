/** A query, from its written tree to the relation that the plans run. */
import { InputError } from '../errors.js';
import type { QueryContext } from './bind/binding.js';
import { bindParameters } from './bind/parameters.js';
import { bindQuery, type BindOptions, type BoundResult } from './bind/queries/query.js';
import { rangeOf } from './bind/range.js';
import { simplify } from './bind/simplify.js';
import { constant } from './typed.js';
import type { CatalogTable, CompiledSelect } from './compiled.js';
import type { Query } from './parse/tree.js';
import { scansOf } from './relation.js';
import { foldConstants, rewrite, type SizeOf } from './rewrite/index.js';
import { hasSubquery } from './traverse.js';

export interface SelectOptions extends BindOptions {
  /** The public size of each table, which decides the order of the scans. */
  sizeOf: SizeOf;
  /** What `now()` gives. */
  now?: Date;
  /** Changes the bound tree before it is rewritten. */
  reshape?: (bound: BoundResult) => BoundResult;
  /**
   * Puts off, until the run ends, an error that the query has only through the values of its
   * literals and parameters, such as `1 / $1` with 0. The requests then do not show that there is one.
   */
  defersValueErrors?: boolean;
}

/** Throws `InputError` for all that can be known to be wrong without reading a row. */
export function compileSelect(
  query: Query,
  catalog: readonly CatalogTable[],
  params: readonly unknown[],
  options: SelectOptions,
): CompiledSelect {
  const { now = new Date(), sizeOf, defersValueErrors, reshape = (bound) => bound } = options;
  const compile = (context: QueryContext): CompiledSelect =>
    compileBound(reshape(bindQuery(query, context, options)), sizeOf);
  try {
    return compile({ catalog, parameters: bindParameters(params), now });
  } catch (deferredError) {
    if (!defersValueErrors || !(deferredError instanceof InputError)) throw deferredError;
    // The query runs with NULL for every value. Parameters keep their types, unless one of those is the trouble.
    for (const given of [params, Array.from(params, () => null)]) {
      try {
        const parameters = bindParameters(given).map(({ type }) => constant(type, null));
        return { ...compile({ catalog, parameters, now, erasesLiterals: true }), deferredError };
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }
    throw deferredError;
  }
}

function compileBound(
  { relation: bound, columns, filter }: BoundResult,
  sizeOf: SizeOf,
): CompiledSelect {
  const relation = foldConstants(rewrite(bound, sizeOf));
  const tables = scansOf(relation).map(({ table }) => table);
  return {
    kind: 'select',
    columns,
    relation,
    tables,
    rangeOf(column) {
      if (!filter || tables.length > 1 || hasSubquery(filter.condition)) return undefined;
      if (!filter.confines(column)) return undefined;
      return rangeOf(simplify(filter.condition), filter.scan.fields[column].id) ?? {};
    },
  };
}
