/** The parser's INSERT, UPDATE and DELETE as our own. */
import type * as Pg from 'libpg-query';
import { problem, unsupported } from '../problems.js';
import { oneOf, only, readList, refuseNode } from './nodes.js';
import {
  readExpression,
  readFrom,
  readItem,
  readSubquery,
  readTableName,
  readWith,
} from './read-query.js';
import type { SqlSource } from './source.js';
import type * as Tree from './statement-tree.js';
import type { Name } from './tree.js';

const COMMON = ['withClause', 'relation', 'returningClause'] as const;

/** Undefined for any other statement. */
export function readWrite(
  node: Pg.Node,
  source: SqlSource,
): Tree.Insert | Tree.UpdateOrDelete | undefined {
  if ('InsertStmt' in node) return readInsert(node.InsertStmt, source);
  if ('UpdateStmt' in node) {
    const update = only(
      node.UpdateStmt,
      source,
      ...COMMON,
      'targetList',
      'fromClause',
      'whereClause',
    );
    return readUpdateOrDelete('update', update, source);
  }
  if (!('DeleteStmt' in node)) return undefined;
  const statement = only(node.DeleteStmt, source, ...COMMON, 'usingClause', 'whereClause');
  return readUpdateOrDelete('delete', { ...statement, fromClause: statement.usingClause }, source);
}

function readCommon(
  { withClause, relation, returningClause }: Pick<Pg.InsertStmt, (typeof COMMON)[number]>,
  source: SqlSource,
): Pick<Tree.Insert, 'with' | 'table' | 'returning'> {
  if (returningClause?.options) throw unsupported('RETURNING WITH');
  return {
    with: readWith(withClause, source),
    table: { ...readTableName(relation, source), target: true },
    returning: only(returningClause ?? {}, source, 'exprs').exprs?.map((item) =>
      readItem(item, source),
    ),
  };
}

function readUpdateOrDelete(
  kind: 'update' | 'delete',
  node: Pg.UpdateStmt,
  source: SqlSource,
): Tree.UpdateOrDelete {
  return {
    kind,
    ...readCommon(node, source),
    assignments: readAssignments(node.targetList, source),
    from: readFrom(node.fromClause ?? [], source),
    where: node.whereClause && readExpression(node.whereClause, source),
  };
}

function readInsert(node: Pg.InsertStmt, source: SqlSource): Tree.Insert {
  const known = ['cols', 'selectStmt', 'onConflictClause', 'override'] as const;
  const insert = only(node, source, ...COMMON, ...known);
  oneOf(insert.override, ['OVERRIDING_NOT_SET']);
  return {
    kind: 'insert',
    ...readCommon(insert, source),
    columns: insert.cols?.map((column) => readTarget(column, source).column),
    source: readSource(insert.selectStmt, source),
    onConflict: insert.onConflictClause && readOnConflict(insert.onConflictClause, source),
  };
}

/** Only in a bare VALUES does each value take its column's type, and only there may it be DEFAULT. */
function readSource(node: Pg.Node | undefined, source: SqlSource): Tree.Insert['source'] {
  if (node === undefined) return [[]];
  const { valuesLists, op, limitOption, ...others } = 'SelectStmt' in node ? node.SelectStmt : {};
  const isPlain = op === 'SETOP_NONE' && limitOption === 'LIMIT_OPTION_DEFAULT';
  const isBare = isPlain && Object.keys(others).length === 0;
  if (!valuesLists || !isBare) return readSubquery(node, source, 0);
  return valuesLists.map((row) => readList(row, source).map((value) => readValue(value, source)));
}

function readValue(node: Pg.Node | undefined, source: SqlSource): Tree.GivenValue {
  if (!node || !('SetToDefault' in node)) return readExpression(node, source);
  return { kind: 'default', at: only(node.SetToDefault, source).at };
}

function readTarget(node: Pg.Node, source: SqlSource): { column: Name; value?: Pg.Node } {
  if (!('ResTarget' in node)) throw refuseNode(node, source);
  const { name, val, at } = only(node.ResTarget, source, 'name', 'val');
  return { column: { name: source.name(name), at }, value: val };
}

function readAssignments(nodes: Pg.Node[] = [], source: SqlSource): Tree.Assignment[] {
  return nodes.map((node) => {
    const { column, value } = readTarget(node, source);
    const isOfSeveral = value && 'MultiAssignRef' in value;
    const own = isOfSeveral ? partOfRow(value.MultiAssignRef, column, source) : value;
    return { column, value: readValue(own, source) };
  });
}

/** In `SET (a, b) = (1, 2)`, the value for one column. */
function partOfRow(node: Pg.MultiAssignRef, { at }: Name, source: SqlSource): Pg.Node {
  const { source: row, colno = 1, ncolumns } = only(node, source, 'source', 'colno', 'ncolumns');
  if (!row || !('RowExpr' in row)) {
    throw unsupported('SET (a, b) = (SELECT …)', at, 'use UPDATE … FROM');
  }
  const { args = [] } = only(row.RowExpr, source, 'args', 'row_format');
  if (args.length !== ncolumns)
    throw problem(`SET gives ${args.length} values to ${ncolumns} columns`, at);
  return args[colno - 1];
}

function readOnConflict(node: Pg.OnConflictClause, source: SqlSource): Tree.OnConflict {
  const clause = only(node, source, 'action', 'infer', 'targetList', 'whereClause');
  const { action, infer, at } = clause;
  oneOf(action, ['ONCONFLICT_NOTHING', 'ONCONFLICT_UPDATE'], at);
  if (infer?.whereClause) throw unsupported('WHERE on the key of ON CONFLICT', at);
  const { conname, indexElems } = only(infer ?? {}, source, 'conname', 'indexElems');
  const key = conname
    ? { name: source.name(conname), at }
    : indexElems?.map((column) => readIndexColumn(column, source, at));
  if (action === 'ONCONFLICT_NOTHING') return { key, at };
  if (!key) throw problem('ON CONFLICT DO UPDATE needs a key', at, 'write ON CONFLICT (column)');
  const assignments = readAssignments(clause.targetList, source);
  const where = clause.whereClause && readExpression(clause.whereClause, source);
  return { key, update: { assignments, where }, at };
}

/** ASC, DESC and the place of NULLs are taken, and change nothing: a range is read either way. */
export function readIndexColumn(node: Pg.Node, source: SqlSource, at?: number): Name {
  if (!('IndexElem' in node)) throw refuseNode(node, source);
  const { expr, opclass, collation } = node.IndexElem;
  if (expr) throw unsupported('indexes and keys on expressions', at);
  if (opclass ?? collation) throw unsupported('operator classes and COLLATE', at);
  const { name } = only(node.IndexElem, source, 'name', 'ordering', 'nulls_ordering');
  return { name: source.name(name), at };
}
