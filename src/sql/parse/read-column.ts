/** The parser's column definitions and constraints as our own. */
import type * as Pg from 'libpg-query';
import { problem, quote, unsupported } from '../problems.js';
import type { DefaultTexts } from './default-texts.js';
import { only, readNames, refusal, refuseNode } from './nodes.js';
import { readTypeName } from './read-expression.js';
import { readExpression } from './read-query.js';
import type { SqlSource } from './source.js';
import type { ColumnDefinition, WrittenKey } from './statement-tree.js';
import type { Name } from './tree.js';

const REFUSED_CONSTRAINTS: Partial<Record<string, string>> = {
  CONSTR_ATTR_DEFERRABLE: 'DEFERRABLE constraints',
  CONSTR_ATTR_DEFERRED: 'DEFERRABLE constraints',
  CONSTR_ATTR_NOT_ENFORCED: 'NOT ENFORCED constraints',
  CONSTR_CHECK: 'CHECK constraints',
  CONSTR_EXCLUSION: 'EXCLUDE constraints',
  CONSTR_FOREIGN: 'FOREIGN KEY constraints (REFERENCES)',
  CONSTR_GENERATED: 'GENERATED columns',
  CONSTR_IDENTITY: 'GENERATED … AS IDENTITY',
  CONSTR_NOTNULL: 'NOT NULL as a constraint of the table',
};

/** Constraints that only state the default, and so change nothing. */
const IDLE_CONSTRAINTS = ['CONSTR_NULL', 'CONSTR_ATTR_NOT_DEFERRABLE', 'CONSTR_ATTR_IMMEDIATE'];

export function readColumn(
  node: Pg.Node | undefined,
  source: SqlSource,
  defaults: DefaultTexts,
): ColumnDefinition {
  if (!node || !('ColumnDef' in node)) throw problem('a column is missing');
  if (node.ColumnDef.collClause) throw unsupported('COLLATE');
  const written = only(node.ColumnDef, source, 'colname', 'typeName', 'constraints', 'is_local');
  const { at } = written;
  const name = source.name(written.colname);
  const type = readTypeName(written.typeName ?? {}, source);
  if (/^(small|big)?serial[248]?$/.test(type.type)) {
    throw unsupported('SERIAL', at, 'declare an integer, and give each row its number');
  }
  const column: ColumnDefinition = { name, at, type, notNull: false, keys: [] };
  const constraints = (written.constraints ?? []).map((item) => constraintOf(item, source));
  const has = (kind: string): number =>
    constraints.filter(({ contype }) => contype === kind).length;
  if (has('CONSTR_DEFAULT') > 1) throw problem(`${quote(name)} has two defaults`, at);
  if (has('CONSTR_NULL') > 0 && has('CONSTR_NOTNULL') > 0) {
    throw problem(`${quote(name)} is declared both NULL and NOT NULL`, at);
  }
  constraints.forEach((constraint, index) => {
    const { contype = '' } = constraint;
    if (contype === 'CONSTR_NOTNULL') {
      only(constraint, source, 'contype', 'conname', 'is_enforced', 'initially_valid');
      column.notNull = true;
    } else if (contype === 'CONSTR_DEFAULT') {
      const { raw_expr } = only(constraint, source, 'contype', 'conname', 'raw_expr');
      const expression = readExpression(raw_expr, source);
      const next = constraints.at(index + 1);
      column.default = { expression, sql: defaults.next(next && source.position(next.location)) };
    } else if (IDLE_CONSTRAINTS.includes(contype)) {
      only(constraint, source, 'contype', 'conname');
    } else {
      column.keys.push(readKey(constraint, source, [{ name, at }]));
    }
  });
  return column;
}

export function constraintOf(node: Pg.Node | undefined, source: SqlSource): Pg.Constraint {
  if (!node) throw problem('a constraint is missing');
  if (!('Constraint' in node)) throw refuseNode(node, source);
  return node.Constraint;
}

/** PRIMARY KEY or UNIQUE. Any other constraint is refused by its name. */
export function readKey(
  node: Pg.Constraint,
  source: SqlSource,
  ownColumn: Name[] = [],
): WrittenKey {
  const { contype = '' } = node;
  const at = source.position(node.location);
  if (contype !== 'CONSTR_PRIMARY' && contype !== 'CONSTR_UNIQUE') {
    const feature = REFUSED_CONSTRAINTS[contype];
    throw feature ? unsupported(feature, at) : refusal(contype, at);
  }
  if (node.deferrable) throw unsupported('DEFERRABLE constraints', at);
  if (node.indexname) throw unsupported('USING INDEX', at);
  const key = only(node, source, 'contype', 'conname', 'keys', 'nulls_not_distinct');
  return {
    name: key.conname && source.name(key.conname),
    columns: readNames(key.keys, source)?.map((name) => ({ name, at })) ?? ownColumn,
    primary: contype === 'CONSTR_PRIMARY',
    nullsMatch: key.nulls_not_distinct ?? false,
    at,
  };
}
