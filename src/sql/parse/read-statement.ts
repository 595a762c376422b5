/** The parser's statements as our own. */
import type * as Pg from 'libpg-query';
import { problem, unsupported } from '../problems.js';
import { oneOf, only, readList, refuseNode } from './nodes.js';
import { NULL, readExpression } from './read-expression.js';
import { readQuery, readTable } from './read-query.js';
import type { Source } from './source.js';
import type * as Tree from './tree.js';

export function readStatement({ stmts = [] }: Pg.ParseResult, source: Source): Tree.Statement {
  if (stmts.length > 1) throw unsupported('more than one statement at a time');
  const { stmt: node } = only(stmts[0] ?? {}, source, 'stmt');
  if (node === undefined) throw problem('the statement is empty');
  let statement: Tree.Query | Tree.Insert | Tree.Rewrite;
  if ('SelectStmt' in node) statement = readQuery(node.SelectStmt, source);
  else if ('InsertStmt' in node) statement = readInsert(node.InsertStmt, source);
  else if ('UpdateStmt' in node) statement = readRewrite('update', node.UpdateStmt, source);
  else if ('DeleteStmt' in node) statement = readRewrite('delete', node.DeleteStmt, source);
  else throw refuseNode(node, source);
  return { ...statement, parameterCount: source.parameterCount };
}

function readOptional(node: Pg.Node | undefined, source: Source): Tree.Expression | undefined {
  return node && readExpression(node, source);
}

function readTarget(node: Pg.Node, source: Source): { name?: string; val?: Pg.Node; at?: number } {
  if (!('ResTarget' in node)) throw refuseNode(node, source);
  const { name, val, at } = only(node.ResTarget, source, 'name', 'val');
  return { name: name && source.name(name), val, at };
}

/** No column has a default other than NULL. */
function readValue(node: Pg.Node | undefined, source: Source): Tree.Expression {
  if (node && 'SetToDefault' in node) return { ...NULL, at: only(node.SetToDefault, source).at };
  return readExpression(node, source);
}

function readInsert(node: Pg.InsertStmt, source: Source): Tree.Insert {
  const insert = only(node, source, 'relation', 'cols', 'selectStmt', 'override');
  oneOf(insert.override, ['OVERRIDING_NOT_SET']);
  const columns = insert.cols?.map((column) => {
    const { name = '', at } = readTarget(column, source);
    return { name, at };
  });
  const table = readTable(insert.relation, source);
  const query = insert.selectStmt;
  if (query === undefined) return { kind: 'insert', table, rows: [[]] };
  const values = 'SelectStmt' in query ? query.SelectStmt : {};
  if (values.valuesLists === undefined) throw unsupported('INSERT … SELECT');
  if (values.sortClause || values.limitCount || values.limitOffset) {
    throw unsupported('ORDER BY, LIMIT and OFFSET after VALUES');
  }
  oneOf(values.op, ['SETOP_NONE']);
  oneOf(values.limitOption, ['LIMIT_OPTION_DEFAULT']);
  const { valuesLists = [] } = only(values, source, 'valuesLists', 'op', 'limitOption');
  const rows = valuesLists.map((row) => readList(row, source).map((v) => readValue(v, source)));
  return { kind: 'insert', table, columns, rows };
}

function readRewrite(kind: 'update' | 'delete', node: Pg.UpdateStmt, source: Source): Tree.Rewrite {
  const statement = only(node, source, 'relation', 'targetList', 'whereClause');
  const assignments = (statement.targetList ?? []).map((target) => {
    const { name = '', val, at } = readTarget(target, source);
    return { column: { name, at }, value: readValue(val, source) };
  });
  const where = readOptional(statement.whereClause, source);
  return { kind, table: readTable(statement.relation, source), assignments, where };
}
