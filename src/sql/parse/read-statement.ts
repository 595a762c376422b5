/** The parser's statements as our own. */
import type * as Pg from 'libpg-query';
import { problem, unsupported } from '../problems.js';
import { only, refuseNode } from './nodes.js';
import { readDefinition } from './read-definition.js';
import { readQuery } from './read-query.js';
import { readWrite } from './read-write.js';
import type { SqlSource } from './source.js';
import type { Statement } from './statement-tree.js';

export function readStatement({ stmts = [] }: Pg.ParseResult, source: SqlSource): Statement {
  if (stmts.length > 1) throw unsupported('more than one statement at a time');
  const { stmt: node } = only(stmts[0] ?? {}, source, 'stmt');
  if (node === undefined) throw problem('the statement is empty');
  const statement =
    'SelectStmt' in node
      ? readQuery(node.SelectStmt, source)
      : (readWrite(node, source) ?? readDefinition(node, source));
  if (!statement) throw refusalOf(node, source);
  return { ...statement, parameterCount: source.parameterCount };
}

function refusalOf(node: Pg.Node, source: SqlSource): Error {
  if ('ExplainStmt' in node) return unsupported('EXPLAIN', undefined, 'call vault.explain()');
  if ('CopyStmt' in node) {
    return unsupported('COPY', undefined, 'run `hushtable import` or `hushtable export`');
  }
  if ('VacuumStmt' in node) return unsupported('VACUUM', undefined, 'run `hushtable vacuum`');
  if ('VariableShowStmt' in node) {
    return unsupported('SHOW', undefined, 'vault.tables() lists the tables');
  }
  // `readTransactionControl` has already taken the forms that are built.
  if ('TransactionStmt' in node) return unsupported('chained and prepared transactions');
  return refuseNode(node, source);
}
