import type { Row } from '../../table/schema.js';
import type { CatalogTable } from '../compiled.js';
import type { Expression } from '../parse/tree.js';
import { rowFunction } from './row-function.js';
import { parseDefaults, Target } from './target.js';

/** Treats an imported row as INSERT would: defaults for the `absent` columns, and declared sizes. */
export async function compileImportedRow(
  table: CatalogTable,
  absent: readonly string[],
  now: Date,
): Promise<(row: Row) => Row> {
  const target = new Target(table, [table], await parseDefaults(table, [table]));
  const values = table.columns.map(({ name }, place): Expression => {
    if (absent.includes(name)) return target.assigned({ kind: 'default' }, place);
    const column: Expression = { kind: 'column', name };
    return target.destinations[place].declared ? target.assigned(column, place) : column;
  });
  return rowFunction(table, values, table.columns, now);
}
