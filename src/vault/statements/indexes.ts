/** CREATE INDEX, DROP INDEX and ALTER INDEX. Indexes on one column share what is stored. */
import { InputError } from '../../errors.js';
import { isAmong, unusedName } from '../../sql/definitions/names.js';
import type { CreateIndex, Removal, Rename } from '../../sql/parse/statement-tree.js';
import { quote } from '../../sql/problems.js';
import { rulesOf } from '../../table/rules.js';
import { findColumn, findTable } from '../catalog.js';
import type { CallContext } from '../calls/context.js';
import { withIndexBuilt, withoutIndex } from '../indexes.js';
import { withTable, type Manifest, type TableEntry } from '../manifest.js';
import { commitTable } from '../writes/commit.js';
import { checkStoredRows } from './alter.js';
import { constraintNames, indexNamesOf, redefined } from './definitions.js';
import { renameConstraint } from './tables.js';

/**
 * A unique index on several columns is a key alone. Gives the failure to report after the commit.
 */
export async function createIndex(
  context: CallContext,
  create: CreateIndex,
): Promise<Error | undefined> {
  const table = findTable(context.manifest, create.table.name);
  const columns = create.columns.map(
    ({ name }) => table.columns[findColumn(table.columns, name)].name,
  );
  const taken = constraintNames(context.manifest.tables);
  if (create.ifNotExists && isAmong(create.name!, taken)) return undefined;
  const name = unusedName(create.name, [table.name, ...columns, 'idx'], taken);

  context.countRequests('indexing');
  const keys = create.unique
    ? [{ name, columns, primary: false, nullsMatch: create.nullsMatch }]
    : [];
  const failure = keys.length > 0 ? await checkStoredRows(context, table, table, keys) : undefined;
  const [column] = columns;
  const isStored = columns.length === 1;
  const isBuilt = !isStored || table.indexes.some((index) => index.column === column);
  const built = isBuilt ? table : await withIndexBuilt(context, table, column);
  const rules = rulesOf(table);
  const indexNames = [...indexNamesOf(table), ...(isStored ? [{ name, column }] : [])];
  const next = failure
    ? table
    : { ...built, rules: { ...rules, keys: [...rules.keys, ...keys], indexNames } };
  await commitTable(
    context,
    table,
    redefined(next),
    `${failure ? 'failed to create' : 'created'} the index "${name}"`,
  );
  return failure;
}

function findIndex(
  manifest: Manifest,
  name: string,
): { table: TableEntry; name: string } | undefined {
  for (const table of manifest.tables) {
    const found = constraintNames([table]).find((other) => isAmong(name, [other]));
    if (found !== undefined) return { table, name: found };
  }
  return undefined;
}

function noSuchIndex(name: string): InputError {
  return new InputError(`there is no index ${quote(name)}`);
}

export async function dropIndexes(
  context: CallContext,
  { names, ifExists }: Removal,
): Promise<void> {
  const without = (manifest: Manifest): Manifest =>
    names.reduce((before, { name }) => {
      const found = findIndex(before, name);
      if (!found && !ifExists) throw noSuchIndex(name);
      if (!found) return before;
      const summary = `dropped the index "${found.name}"`;
      return { ...withTable(before, withoutNamedIndex(found.table, found.name)), summary };
    }, manifest);
  if (without(context.manifest) !== context.manifest) await context.commit(without);
}

function withoutNamedIndex(table: TableEntry, name: string): TableEntry {
  const rules = rulesOf(table);
  if (rules.keys.some((key) => key.primary && key.name === name)) {
    throw new InputError(`${quote(name)} is a primary key: use ALTER TABLE … DROP CONSTRAINT`);
  }
  const dropped = indexNamesOf(table).find((index) => index.name === name);
  const indexNames = indexNamesOf(table).filter((index) => index.name !== name);
  const isShared = indexNames.some(({ column }) => column === dropped?.column);
  const rest = dropped && !isShared ? withoutIndex(table, dropped.column) : table;
  const keys = rules.keys.filter((key) => key.name !== name);
  return redefined({ ...rest, rules: { ...rules, keys, indexNames } });
}

export async function renameIndex(
  context: CallContext,
  { owner, ifExists, to }: Rename,
): Promise<void> {
  const found = findIndex(context.manifest, owner.name);
  if (found) await renameConstraint(context, found.table, found.name, to);
  else if (!ifExists) throw noSuchIndex(owner.name);
}
