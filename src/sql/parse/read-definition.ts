/** The parser's CREATE, ALTER, DROP and TRUNCATE as our own. */
import type * as Pg from 'libpg-query';
import { unsupported } from '../problems.js';
import { DefaultTexts } from './default-texts.js';
import { checkSchema, only, readList, readName, readNames, refuseNode } from './nodes.js';
import { constraintOf, readColumn, readKey } from './read-column.js';
import { readTypeName } from './read-expression.js';
import { readExpression, readSubquery, readTableName } from './read-query.js';
import { readIndexColumn } from './read-write.js';
import type { SqlSource } from './source.js';
import type * as Tree from './statement-tree.js';
import type { Name } from './tree.js';

const RENAMED: Partial<Record<string, Tree.Rename['what']>> = {
  OBJECT_TABLE: 'table',
  OBJECT_COLUMN: 'column',
  OBJECT_TABCONSTRAINT: 'constraint',
  OBJECT_INDEX: 'index',
};

/** Undefined for any other statement. Nothing depends on a table, so CASCADE changes nothing. */
export function readDefinition(node: Pg.Node, source: SqlSource): Tree.Definition | undefined {
  if ('CreateStmt' in node) return readCreateTable(node.CreateStmt, source);
  if ('CreateTableAsStmt' in node) return readCreateTableAs(node.CreateTableAsStmt, source);
  if ('AlterTableStmt' in node) return readAlterTable(node.AlterTableStmt, source);
  if ('RenameStmt' in node) return readRename(node.RenameStmt, source);
  if ('IndexStmt' in node) return readCreateIndex(node.IndexStmt, source);
  if ('DropStmt' in node) return readDrop(node.DropStmt, source);
  if (!('TruncateStmt' in node)) return undefined;
  const { relations = [] } = only(
    node.TruncateStmt,
    source,
    'relations',
    'restart_seqs',
    'behavior',
  );
  const names = relations.map((table) =>
    readOwner('RangeVar' in table ? table.RangeVar : {}, source),
  );
  return { kind: 'truncate', names, ifExists: false };
}

/** `OBJECT_FOREIGN_TABLE` is FOREIGN TABLE, and `AT_SetStorage` is SET STORAGE. */
function inWords(parserName = ''): string {
  const words = parserName.replace(/^[A-Z]+_/, '').replace(/_|(?<=[a-z])(?=[A-Z])/g, ' ');
  return words.toUpperCase().replace('MATVIEW', 'MATERIALIZED VIEW');
}

/** No table inherits from another, so ONLY changes nothing. Dumps write it. */
function readOwner(node: Pg.RangeVar | undefined, source: SqlSource): Name {
  const { name, at } = readTableName({ ...node, inh: true }, source);
  if (node?.relpersistence === 't') throw unsupported('temporary tables', at);
  return { name, at };
}

function readCreateTable(node: Pg.CreateStmt, source: SqlSource): Tree.CreateTable {
  if (node.partspec ?? node.partbound) throw unsupported('partitioned tables');
  if (node.inhRelations) throw unsupported('INHERITS');
  const create = only(node, source, 'relation', 'tableElts', 'oncommit', 'if_not_exists');
  const table = readOwner(create.relation, source);
  const defaults = new DefaultTexts(source.text);
  const columns: Tree.ColumnDefinition[] = [];
  const keys: Tree.WrittenKey[] = [];
  for (const element of create.tableElts ?? []) {
    if ('TableLikeClause' in element) {
      throw unsupported('LIKE', table.at, 'use CREATE TABLE … AS TABLE … WITH NO DATA');
    }
    if ('ColumnDef' in element) columns.push(readColumn(element, source, defaults));
    else keys.push(readKey(constraintOf(element, source), source));
  }
  return { kind: 'create table', table, ifNotExists: create.if_not_exists ?? false, columns, keys };
}

function readCreateTableAs(node: Pg.CreateTableAsStmt, source: SqlSource): Tree.CreateTableAs {
  if (node.objtype !== 'OBJECT_TABLE') throw unsupported(`CREATE ${inWords(node.objtype)}`);
  const create = only(node, source, 'query', 'into', 'objtype', 'if_not_exists');
  const into = only(create.into ?? {}, source, 'rel', 'colNames', 'onCommit', 'skipData');
  if (create.query && 'ExecuteStmt' in create.query) throw unsupported('EXECUTE');
  return {
    kind: 'create table as',
    table: readOwner(into.rel, source),
    ifNotExists: create.if_not_exists ?? false,
    columns: readNames(into.colNames, source) ?? [],
    query: readSubquery(create.query, source, 0),
    withData: !into.skipData,
  };
}

function readAlterTable(node: Pg.AlterTableStmt, source: SqlSource): Tree.AlterTable {
  if (node.objtype !== 'OBJECT_TABLE')
    throw unsupported(`this form of ALTER ${inWords(node.objtype)}`);
  const alter = only(node, source, 'relation', 'cmds', 'objtype', 'missing_ok');
  const defaults = new DefaultTexts(source.text);
  return {
    kind: 'alter table',
    table: readOwner(alter.relation, source),
    ifExists: alter.missing_ok ?? false,
    alterations: (alter.cmds ?? []).map((command) => readAlteration(command, source, defaults)),
  };
}

function readAlteration(node: Pg.Node, source: SqlSource, defaults: DefaultTexts): Tree.Alteration {
  if (!('AlterTableCmd' in node)) throw refuseNode(node, source);
  const known = ['subtype', 'name', 'def', 'behavior', 'missing_ok', 'newowner', 'num'] as const;
  const command = only(node.AlterTableCmd, source, ...known);
  const { subtype, def, missing_ok: isLenient = false } = command;
  const name = source.name(command.name);
  switch (subtype) {
    case 'AT_AddColumn':
      return {
        action: 'add column',
        column: readColumn(def, source, defaults),
        ifNotExists: isLenient,
      };
    case 'AT_DropColumn':
      return { action: 'drop column', name, ifExists: isLenient };
    case 'AT_AlterColumnType': {
      const column = def && 'ColumnDef' in def ? def.ColumnDef : {};
      if (column.collClause) throw unsupported('COLLATE');
      const { typeName = {}, raw_default: using } = only(column, source, 'typeName', 'raw_default');
      const type = readTypeName(typeName, source);
      return { action: 'set type', name, type, using: using && readExpression(using, source) };
    }
    case 'AT_ColumnDefault': {
      const written = def && { expression: readExpression(def, source), sql: defaults.next() };
      return { action: 'set default', name, default: written };
    }
    case 'AT_SetNotNull':
    case 'AT_DropNotNull':
      return { action: 'set not null', name, notNull: subtype === 'AT_SetNotNull' };
    case 'AT_AddConstraint':
      return { action: 'add key', key: readKey(constraintOf(def, source), source) };
    case 'AT_DropConstraint':
      return { action: 'drop constraint', name, ifExists: isLenient };
    default:
      throw unsupported(`ALTER TABLE … ${inWords(subtype)}`);
  }
}

function readRename(node: Pg.RenameStmt, source: SqlSource): Tree.Rename {
  const what = RENAMED[node.renameType ?? ''];
  const kind = what === 'column' ? node.relationType : node.renameType;
  if (!what || (what === 'column' && kind !== 'OBJECT_TABLE'))
    throw unsupported(`ALTER ${inWords(kind)}`);
  only(
    node,
    source,
    'renameType',
    'relationType',
    'relation',
    'subname',
    'newname',
    'behavior',
    'missing_ok',
  );
  return {
    kind: 'rename',
    what,
    owner: readOwner(node.relation, source),
    ifExists: node.missing_ok ?? false,
    part: source.name(node.subname),
    to: source.name(node.newname),
  };
}

/** Readers never wait for an index to be built, so CONCURRENTLY changes nothing. */
function readCreateIndex(node: Pg.IndexStmt, source: SqlSource): Tree.CreateIndex {
  if (node.whereClause) throw unsupported('partial indexes');
  if (node.indexIncludingParams)
    throw unsupported('INCLUDE', undefined, 'an index holds whole rows anyway');
  const known = ['idxname', 'relation', 'accessMethod', 'indexParams', 'if_not_exists'] as const;
  const index = only(node, source, ...known, 'unique', 'nulls_not_distinct', 'concurrent');
  const table = readOwner(index.relation, source);
  if (index.accessMethod !== 'btree' && index.accessMethod !== 'hash') {
    throw unsupported('kinds of index other than btree and hash', table.at);
  }
  const columns = (index.indexParams ?? []).map((column) => readIndexColumn(column, source));
  if (columns.length > 1 && !index.unique) {
    throw unsupported('indexes on several columns', table.at, 'index one of them');
  }
  return {
    kind: 'create index',
    name: index.idxname && source.name(index.idxname),
    table,
    ifNotExists: index.if_not_exists ?? false,
    columns,
    unique: index.unique ?? false,
    nullsMatch: index.nulls_not_distinct ?? false,
  };
}

function readDrop(node: Pg.DropStmt, source: SqlSource): Tree.Removal {
  const drop = only(node, source, 'objects', 'removeType', 'behavior', 'missing_ok', 'concurrent');
  const { removeType, objects = [] } = drop;
  if (removeType !== 'OBJECT_TABLE' && removeType !== 'OBJECT_INDEX') {
    throw unsupported(`DROP ${inWords(removeType)}`);
  }
  const names = objects.map((object) => {
    const [name, schema, ...more] = readList(object, source)
      .map((part) => readName(part, source))
      .reverse();
    if (more.length > 0) throw unsupported('database names');
    checkSchema(schema);
    return { name };
  });
  const kind = removeType === 'OBJECT_TABLE' ? 'drop table' : 'drop index';
  return { kind, names, ifExists: drop.missing_ok ?? false };
}
