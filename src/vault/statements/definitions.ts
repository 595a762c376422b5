/** What the statements that define tables and indexes share. */
import { rulesOf } from '../../table/rules.js';
import { indexedColumns, revised, type TableEntry } from '../manifest.js';
import { readingKept } from '../writes/rewrite.js';

/**
 * A new definition of the same rows is a new revision, so that no write checked under the old one
 * lands.
 */
export function redefined(table: TableEntry): TableEntry {
  return revised(table, { reading: readingKept(table) });
}

/**
 * A table's indexes by name. One that CREATE INDEX did not name has the name that it would give.
 */
export function indexNamesOf(table: TableEntry): { name: string; column: string }[] {
  const { indexNames } = rulesOf(table);
  return indexedColumns(table).flatMap((column) => {
    const given = indexNames.filter((index) => index.column === column);
    return given.length > 0 ? given : [{ name: `${table.name}_${column}_idx`, column }];
  });
}

/** Keys and indexes share their names across the vault, since DROP INDEX names no table. */
export function constraintNames(tables: readonly TableEntry[]): string[] {
  return tables
    .flatMap((table) => [...rulesOf(table).keys, ...indexNamesOf(table)])
    .map(({ name }) => name);
}
