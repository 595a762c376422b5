/** The parser's queries as our own. `depth` counts the levels that enclose a node. */
import type * as Pg from 'libpg-query';
import { MAX_SQL_NESTING } from '../limits.js';
import { problem, quote, unsupported } from '../problems.js';
import { tooDeep } from './nesting.js';
import { checkSchema, oneOf, only, readList, readNames, refuseNode, type Read } from './nodes.js';
import { readExpressionNode, readQualifier } from './read-expression.js';
import { readSortItem, readWindow } from './read-window.js';
import type { SqlSource } from './source.js';
import type * as Tree from './tree.js';

/** The fields that any query may have, whatever its body is. */
const AROUND_BODY = ['withClause', 'sortClause', 'limitCount', 'limitOffset'] as const;
const COMMON = ['op', 'limitOption', ...AROUND_BODY] as const;

const SET_OPERATIONS = {
  SETOP_UNION: 'union',
  SETOP_INTERSECT: 'intersect',
  SETOP_EXCEPT: 'except',
} as const;
const JOIN_TYPES = {
  JOIN_INNER: 'inner',
  JOIN_LEFT: 'left',
  JOIN_RIGHT: 'right',
  JOIN_FULL: 'full',
} as const;
const GROUPING_SETS = {
  GROUPING_SET_ROLLUP: 'rollup',
  GROUPING_SET_CUBE: 'cube',
  GROUPING_SET_SETS: 'sets',
} as const;

/** Our name for a value of one of the parser's enumerations. Any other value is refused. */
function translate<T>(names: Record<string, T>, value = '', at?: number): T {
  oneOf(value, Object.keys(names), at);
  return names[value];
}

function reader(source: SqlSource, depth: number): Read {
  return (node) => readExpression(node, source, depth);
}

export function readExpression(
  node: Pg.Node | undefined,
  source: SqlSource,
  depth = 0,
): Tree.Expression {
  if (node === undefined) throw problem('an expression is missing');
  if (depth > MAX_SQL_NESTING) throw tooDeep();
  return readExpressionNode(node, source, reader(source, depth + 1), (query) =>
    readSubquery(query, source, depth + 1),
  );
}

export function readQuery(node: Pg.SelectStmt, source: SqlSource, depth = 0): Tree.Query {
  if (depth > MAX_SQL_NESTING) throw tooDeep();
  oneOf(node.limitOption, ['LIMIT_OPTION_DEFAULT', 'LIMIT_OPTION_COUNT', 'LIMIT_OPTION_WITH_TIES']);
  const read = reader(source, depth);
  return {
    kind: 'select',
    with: readWith(node.withClause, source, depth),
    body: readBody(node, source, depth),
    orderBy: node.sortClause?.map((item) => readSortItem(item, source, read)),
    limit: node.limitCount && read(node.limitCount),
    offset: node.limitOffset && read(node.limitOffset),
    withTies: node.limitOption === 'LIMIT_OPTION_WITH_TIES',
  };
}

export function readSubquery(
  node: Pg.Node | undefined,
  source: SqlSource,
  depth: number,
): Tree.Query {
  if (node === undefined) throw problem('a query is missing');
  if (!('SelectStmt' in node)) throw unsupported('INSERT, UPDATE, DELETE and MERGE inside WITH');
  return readQuery(node.SelectStmt, source, depth);
}

export function readWith(
  node: Pg.WithClause | undefined,
  source: SqlSource,
  depth = 0,
): Tree.With | undefined {
  if (node === undefined) return undefined;
  const { ctes = [], recursive = false } = only(node, source, 'ctes', 'recursive');
  const queries = ctes.map((item) => {
    if (!('CommonTableExpr' in item)) throw refuseNode(item, source);
    const known = ['ctename', 'aliascolnames', 'ctequery', 'ctematerialized'] as const;
    const cte = only(item.CommonTableExpr, source, ...known);
    // MATERIALIZED is advice to a planner, and changes no result.
    oneOf(
      cte.ctematerialized,
      ['Default', 'Always', 'Never'].map((when) => `CTEMaterialize${when}`),
    );
    return {
      name: source.name(cte.ctename),
      columnAliases: readNames(cte.aliascolnames, source),
      query: readSubquery(cte.ctequery, source, depth + 1),
      at: cte.at,
    };
  });
  return { recursive, queries };
}

function readBody(node: Pg.SelectStmt, source: SqlSource, depth: number): Tree.Query['body'] {
  if (node.op !== 'SETOP_NONE') return readSetOperation(node, source, depth);
  if (node.valuesLists === undefined) return readSelect(node, source, depth);
  only(node, source, ...COMMON, 'valuesLists');
  const read = reader(source, depth);
  return { kind: 'values', rows: node.valuesLists.map((row) => readList(row, source).map(read)) };
}

function readSetOperation(
  node: Pg.SelectStmt,
  source: SqlSource,
  depth: number,
): Tree.SetOperation {
  const kind = translate(SET_OPERATIONS, node.op);
  const all = node.all ?? false;
  // A UNION removes duplicates anyway, so it takes in a UNION ALL on its left too.
  const continuesChain = (left: Pg.SelectStmt): boolean =>
    kind === 'union' &&
    left.op === node.op &&
    left.limitOption === 'LIMIT_OPTION_DEFAULT' &&
    (left.all === true || !all) &&
    AROUND_BODY.every((field) => left[field] === undefined);
  const inputs: Pg.SelectStmt[] = [];
  let left = node;
  do {
    const { larg = {}, rarg = {} } = only(left, source, ...COMMON, 'all', 'larg', 'rarg');
    inputs.push(rarg);
    left = larg;
  } while (continuesChain(left));
  inputs.push(left);
  return {
    kind,
    all,
    inputs: inputs.reverse().map((input) => readQuery(input, source, depth + 1)),
  };
}

function readSelect(node: Pg.SelectStmt, source: SqlSource, depth: number): Tree.Select {
  const clauses = ['targetList', 'distinctClause', 'fromClause', 'whereClause'] as const;
  const grouping = ['groupClause', 'groupDistinct', 'havingClause', 'windowClause'] as const;
  const select = only(node, source, ...COMMON, ...clauses, ...grouping);
  const read = reader(source, depth);
  // A plain DISTINCT is a list of one empty node.
  const distinct = select.distinctClause?.every((on) => Object.keys(on).length === 0);
  return {
    kind: 'select',
    distinct,
    distinctOn: distinct ? undefined : select.distinctClause?.map(read),
    items: (select.targetList ?? []).map((item) => readItem(item, source, depth)),
    from: readFrom(select.fromClause ?? [], source, depth),
    where: select.whereClause && read(select.whereClause),
    groupBy: select.groupClause?.map((item) => readGroupItem(item, source, read)),
    distinctSets: select.groupDistinct,
    having: select.havingClause && read(select.havingClause),
    windows: select.windowClause?.map((window) => {
      if (!('WindowDef' in window)) throw refuseNode(window, source);
      const spec = readWindow(window.WindowDef, source, read, 'WINDOW');
      return { name: source.name(window.WindowDef.name), spec };
    }),
  };
}

/** An item of a select list, or of RETURNING. */
export function readItem(node: Pg.Node, source: SqlSource, depth = 0): Tree.SelectItem {
  if (!('ResTarget' in node)) throw refuseNode(node, source);
  const { name, val } = only(node.ResTarget, source, 'name', 'val');
  const alias = name && source.name(name);
  if (val && 'ColumnRef' in val) {
    const { fields = [], at } = only(val.ColumnRef, source, 'fields');
    const last = fields[fields.length - 1];
    if ('A_Star' in last) {
      only(last.A_Star, source);
      if (alias !== undefined) throw unsupported('an alias for *', at);
      return { kind: 'star', table: readQualifier(fields, source, at), at };
    }
  }
  return { kind: 'expression', expression: readExpression(val, source, depth), alias };
}

function readGroupItem(node: Pg.Node, source: SqlSource, read: Read): Tree.GroupItem {
  if (!('GroupingSet' in node)) {
    const keysOf = (key: Tree.Expression): Tree.Expression[] =>
      key.kind === 'row' ? key.args.flatMap(keysOf) : [key];
    return { kind: 'keys', keys: keysOf(read(node)) };
  }
  const { kind, content = [], at } = only(node.GroupingSet, source, 'kind', 'content');
  if (kind === 'GROUPING_SET_EMPTY') return { kind: 'keys', keys: [] };
  const items = content.map((item) => readGroupItem(item, source, read));
  return { kind: translate(GROUPING_SETS, kind, at), items, at };
}

export function readFrom(nodes: Pg.Node[], source: SqlSource, depth = 0): Tree.FromItem[] {
  return nodes.map((node) => readFromItem(node, source, depth));
}

function readFromItem(node: Pg.Node | undefined, source: SqlSource, depth: number): Tree.FromItem {
  if (node === undefined) throw problem('a table is missing');
  if (depth > MAX_SQL_NESTING) throw tooDeep();
  if ('RangeVar' in node) return readTableName(node.RangeVar, source);
  if ('JoinExpr' in node) return readJoin(node.JoinExpr, source, depth);
  if ('RangeFunction' in node) return readSeries(node.RangeFunction, source, depth);
  if (!('RangeSubselect' in node)) throw refuseNode(node, source);
  const {
    subquery,
    lateral = false,
    alias,
  } = only(node.RangeSubselect, source, 'subquery', 'lateral', 'alias');
  const query = readSubquery(subquery, source, depth + 1);
  return { kind: 'derived', query, lateral, ...readAlias(alias, source) };
}

function readAlias(node: Pg.Alias | undefined, source: SqlSource): Tree.Aliased {
  if (node === undefined) return {};
  const { aliasname, colnames } = only(node, source, 'aliasname', 'colnames');
  return { alias: source.name(aliasname), columnAliases: readNames(colnames, source) };
}

export function readTableName(node: Pg.RangeVar | undefined, source: SqlSource): Tree.TableName {
  // `relpersistence` differs only in CREATE and SELECT INTO.
  const known = ['schemaname', 'relname', 'alias', 'inh', 'relpersistence'] as const;
  const { schemaname, relname, alias, inh, at } = only(node ?? {}, source, ...known);
  if (!inh) throw unsupported('ONLY', at);
  checkSchema(schemaname, at);
  const isQualified = schemaname !== undefined;
  return {
    kind: 'table',
    name: source.name(relname),
    isQualified,
    ...readAlias(alias, source),
    at,
  };
}

function readJoin(node: Pg.JoinExpr, source: SqlSource, depth: number): Tree.WrittenJoin {
  const known = ['jointype', 'larg', 'rarg', 'quals', 'usingClause', 'isNatural', 'alias'] as const;
  const join = only(node, source, ...known);
  return {
    kind: 'join',
    type: translate(JOIN_TYPES, join.jointype),
    left: readFromItem(join.larg, source, depth + 1),
    right: readFromItem(join.rarg, source, depth + 1),
    on: join.quals && readExpression(join.quals, source, depth),
    using: join.isNatural ? 'natural' : readNames(join.usingClause, source),
    ...readAlias(join.alias, source),
  };
}

/** A function in FROM sees the tables before it, with LATERAL or without. */
function readSeries(node: Pg.RangeFunction, source: SqlSource, depth: number): Tree.FromItem {
  const { functions = [], alias } = only(node, source, 'functions', 'alias', 'lateral');
  // Only ROWS FROM has a second function, or column definitions beside one.
  const [written, definitions] = readList(functions[0], source);
  if (Object.keys(definitions).length > 0) throw refuseNode(definitions, source);
  const call = readExpression(written, source, depth + 1);
  const { at } = call;
  if (call.kind !== 'call' || call.name !== 'generate_series') {
    const name = call.kind === 'call' ? `the function ${quote(call.name)}` : 'this expression';
    throw unsupported(`${name} in FROM`, at, 'the only function there is generate_series');
  }
  if (call.star ?? call.distinct ?? call.order ?? call.argumentNames) {
    throw problem('generate_series takes plain arguments', at);
  }
  return { kind: 'series', args: call.args, ...readAlias(alias, source), at };
}
