/** CREATE TABLE, DROP TABLE, TRUNCATE and RENAME. */
import { ConflictError, InputError } from '../../errors.js';
import type { CompiledCreateTableAs } from '../../sql/dml/create-table-as.js';
import { TableDraft } from '../../sql/definitions/draft.js';
import { checkColumnName, unusedName } from '../../sql/definitions/names.js';
import { named } from '../../sql/names.js';
import type { CreateTable, Removal, Rename } from '../../sql/parse/statement-tree.js';
import { quote } from '../../sql/problems.js';
import { NO_RULES, rulesOf, withRulesRenamed } from '../../table/rules.js';
import type { Row } from '../../table/schema.js';
import {
  checkNewName,
  entryNamed,
  findColumn,
  findEntry,
  findTable,
  TableChanged,
  withoutEntry,
} from '../catalog.js';
import type { CallContext } from '../calls/context.js';
import { emptyTable, withColumnRenamed, type Manifest, type TableEntry } from '../manifest.js';
import type { QueryOptions } from '../options.js';
import type { Outcome } from '../result.js';
import { startOf } from '../calls/transaction.js';
import { commitNewTable, commitTable, sameTable } from '../writes/commit.js';
import { withPagesReplaced } from '../writes/derived.js';
import { constraintNames, indexNamesOf, redefined } from './definitions.js';
import { insertQueried } from './insert.js';
import { WriteReport } from './report.js';

/** False if the name is taken and IF NOT EXISTS allows that. */
function isToBeCreated(manifest: Manifest, name: string, ifNotExists = false): boolean {
  checkNewName(name);
  const taken = entryNamed(manifest, name);
  if (taken && !ifNotExists) throw new InputError(`${quote(taken.name)} exists already`);
  return !taken;
}

export async function createTable(context: CallContext, create: CreateTable): Promise<void> {
  const { name } = create.table;
  if (!isToBeCreated(context.manifest, name, create.ifNotExists)) return;
  if (create.columns.length === 0) throw new InputError('a table needs at least one column');
  const draft = new TableDraft(
    { name, columns: [] },
    constraintNames(context.manifest.tables),
    startOf(context),
  );
  for (const column of create.columns) draft.addColumn(column);
  const keys = [...create.columns.flatMap((column) => column.keys), ...create.keys];
  for (const key of keys) draft.addKey(key);
  const { columns, rules } = draft.definition;
  await commitNewTable(context, { ...emptyTable(name, columns), rules });
}

export async function createTableAs(
  context: CallContext,
  create: CompiledCreateTableAs,
  options: QueryOptions,
): Promise<Outcome> {
  const { select } = create;
  const { name } = create.table;
  const report = new WriteReport(context, 'CREATE TABLE AS');
  if (!isToBeCreated(context.manifest, name, create.ifNotExists)) return report.outcome(undefined);
  const table = emptyTable(name, create.columns);
  if (create.rules.length > 0) table.rules = { ...NO_RULES, columns: create.rules };
  if (!create.withData) return commitNewTable(context, table).then(() => report.outcome(undefined));
  const stored = (rows: Row[]): void => void (report.count += rows.length);
  const insertion = { context, table, report, stored, byIndex: false };
  return report.outcome(
    await insertQueried(insertion, { select, complete: (row) => row }, options, true),
  );
}

export async function dropTables(
  context: CallContext,
  { names, ifExists }: Removal,
): Promise<void> {
  const found = (manifest: Manifest): ReturnType<typeof findEntry>[] =>
    names
      .filter(({ name }) => !ifExists || entryNamed(manifest, name))
      .map(({ name }) => findEntry(manifest, name));
  if (found(context.manifest).length === 0) return;
  await context.commit((manifest) => found(manifest).reduce(withoutEntry, manifest));
}

export async function truncateTables(context: CallContext, { names }: Removal): Promise<void> {
  const emptied = new Map<TableEntry, TableEntry>();
  for (const table of new Set(names.map(({ name }) => findTable(context.manifest, name)))) {
    const { shape, extents, rowCount } = emptyTable(table.name, table.columns);
    emptied.set(
      table,
      await withPagesReplaced(context, table, { ...table, shape, extents, rowCount }),
    );
  }
  await context.commit((manifest) => {
    let { tables } = manifest;
    for (const [table, next] of emptied) {
      const at = tables.findIndex((now) => sameTable(now, table));
      if (at < 0) throw new TableChanged(table.name);
      tables = tables.with(at, next);
    }
    const summary = `truncated ${[...emptied.keys()].map(({ name }) => `"${name}"`).join(', ')}`;
    return { ...manifest, tables, summary };
  });
}

export async function rename(
  context: CallContext,
  { what, owner, ifExists, part, to }: Rename,
): Promise<void> {
  const { manifest } = context;
  if (ifExists && !entryNamed(manifest, owner.name)) return;
  const table = findTable(manifest, owner.name);
  if (what === 'table') return renameTable(context, table, to);
  if (what === 'column') {
    const column = table.columns[findColumn(table.columns, part)];
    checkColumnName(
      to,
      table.columns.filter((other) => other !== column || other.name === to),
    );
    const next = {
      ...withColumnRenamed(table, column.name, to),
      rules: table.rules && withRulesRenamed(table.rules, column.name, to),
    };
    await commitTable(
      context,
      table,
      redefined(next),
      `renamed "${column.name}" to "${to}" in "${table.name}"`,
    );
    return;
  }
  const [key] = named(part, rulesOf(table).keys, ({ name }) => name);
  if (!key) throw new InputError(`${quote(table.name)} has no constraint ${quote(part)}`);
  await renameConstraint(context, table, key.name, to);
}

/** A unique index is a key and an index of one name. */
export async function renameConstraint(
  context: CallContext,
  table: TableEntry,
  from: string,
  to: string,
): Promise<void> {
  unusedName(to, [], constraintNames(context.manifest.tables));
  const rules = rulesOf(table);
  const renamed = <T extends { name: string }>(items: T[]): T[] =>
    items.map((item) => (item.name === from ? { ...item, name: to } : item));
  const next = {
    ...table,
    rules: { ...rules, keys: renamed(rules.keys), indexNames: renamed(indexNamesOf(table)) },
  };
  await commitTable(
    context,
    table,
    redefined(next),
    `renamed "${from}" to "${to}" in "${table.name}"`,
  );
}

async function renameTable(context: CallContext, table: TableEntry, name: string): Promise<void> {
  await context.commit((manifest) => {
    const now = manifest.tables.find(({ id }) => id === table.id);
    if (!now) {
      throw new ConflictError(`another writer dropped "${table.name}" first: nothing was changed`);
    }
    // A table may take its own name in another case.
    isToBeCreated(name === now.name ? manifest : withoutEntry(manifest, now), name);
    const tables = manifest.tables.map((other) =>
      other === now ? redefined({ ...now, name }) : other,
    );
    return { ...manifest, tables, summary: `renamed "${now.name}" to "${name}"` };
  });
}
