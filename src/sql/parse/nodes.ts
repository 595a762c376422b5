/** Opens the parser's nodes so that nothing in them can be overlooked. */
import type { Node } from 'libpg-query';
import type { InputError } from '../../errors.js';
import { unsupported } from '../problems.js';
import type { SqlSource } from './source.js';
import type { Expression } from './tree.js';

/** Reads a node that stands inside another, and checks how deep it stands. */
export type Read<T = Expression> = (node: Node | undefined) => T;

/** What people call the nodes, fields and kinds that the dialect lacks. */
const FEATURES: Partial<Record<string, string>> = {
  A_ArrayExpr: 'arrays',
  A_Indirection: 'subscripts and field selection',
  A_Star: '* inside an expression',
  ARRAY_SUBLINK: 'arrays',
  arrayBounds: 'arrays',
  bsval: 'bit strings',
  catalogname: 'database names',
  coldeflist: 'column definitions in FROM',
  CollateClause: 'COLLATE',
  CreateSeqStmt: 'sequences',
  CurrentOfExpr: 'WHERE CURRENT OF',
  cycle_clause: 'CYCLE',
  func_variadic: 'VARIADIC',
  GroupingSet: 'ROLLUP, CUBE and GROUPING SETS inside an expression',
  including: 'INCLUDE',
  indirection: 'subscripts and field selection',
  intoClause: 'SELECT INTO',
  is_rowsfrom: 'ROWS FROM',
  join_using_alias: 'an alias for USING',
  lockingClause: 'FOR UPDATE and FOR SHARE',
  options: 'storage parameters (WITH)',
  ordinality: 'WITH ORDINALITY',
  OVERRIDING_SYSTEM_VALUE: 'OVERRIDING',
  OVERRIDING_USER_VALUE: 'OVERRIDING',
  RangeTableSample: 'TABLESAMPLE',
  search_clause: 'SEARCH',
  SetToDefault: 'DEFAULT inside an expression',
  useOp: 'ORDER BY … USING',
  VariableSetStmt: 'SET',
  ViewStmt: 'CREATE VIEW',
};

/** Fields that only say where something stands in the text. */
export const POSITION_FIELD = /^(location|stmt_location|stmt_len|(rexpr_)?list_(start|end))$/;

/** The refusal of something by the parser's name for it: `CreateSchemaStmt` is CREATE SCHEMA. */
export function refusal(parserName: string, at?: number): InputError {
  const words = parserName.replace(/(Stmt|Expr)$/, '').replace(/(?<=[a-z])(?=[A-Z])/g, ' ');
  return unsupported(FEATURES[parserName] ?? words.toUpperCase(), at);
}

function positionOf(node: object, source: SqlSource): number | undefined {
  return 'location' in node ? source.position(node.location as number) : undefined;
}

export function refuseNode(node: Node, source: SqlSource): InputError {
  const [[type, body]] = Object.entries(node) as [string, unknown][];
  return refusal(type, body instanceof Object ? positionOf(body, source) : undefined);
}

/** The named fields of a node. A node with any other field is refused. */
export function only<T extends object, K extends keyof T & string>(
  node: T,
  source: SqlSource,
  ...known: K[]
): Pick<T, K> & { at: number | undefined } {
  const at = positionOf(node, source);
  const other = Object.keys(node).filter(
    (field) => !known.includes(field as K) && !POSITION_FIELD.test(field),
  );
  if (other.length > 0) throw refusal(other.at(-1) ?? '', at);
  return { ...node, at };
}

/** Refuses any value of an enumeration but those given. */
export function oneOf(value: string | undefined, allowed: readonly string[], at?: number): void {
  if (value !== undefined && !allowed.includes(value)) throw refusal(value, at);
}

export function readName(node: Node, source: SqlSource): string {
  if (!('String' in node)) throw refuseNode(node, source);
  return source.name(only(node.String, source, 'sval').sval);
}

/** The name of a function, operator or type, which the grammar may have put in `pg_catalog`. */
export function readBuiltinName(nodes: Node[] = [], source: SqlSource, at?: number): string {
  const names = nodes.map((node) => readName(node, source));
  if (names[0] === 'pg_catalog' && names.length > 1) names.shift();
  if (names.length !== 1) throw unsupported('schemas', at);
  source.usesRegex ||= /^(!?~\*?|regexp_.*)$/.test(names[0]);
  return names[0];
}

export function readList(node: Node | undefined, source: SqlSource): Node[] {
  if (node === undefined) return [];
  if (!('List' in node)) throw refuseNode(node, source);
  return only(node.List, source, 'items').items ?? [];
}

export function readNames(nodes: Node[] | undefined, source: SqlSource): string[] | undefined {
  return nodes?.map((node) => readName(node, source));
}

/** All tables are in the schema `public`. */
export function checkSchema(name: string | undefined, at?: number): void {
  if (name !== undefined && name !== 'public') throw unsupported('schemas other than public', at);
}
