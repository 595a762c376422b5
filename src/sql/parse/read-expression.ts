/** The parser's expressions as our own. BETWEEN and the short CASE become comparisons here. */
import type * as Pg from 'libpg-query';
import { readDecimal, wholeNumber } from '../builtins/number-text.js';
import { canonicalInteger, MAX_INTEGER, MIN_INTEGER } from '../../table/types/integer.js';
import { placed, problem, quote, unsupported } from '../problems.js';
import { checkSchema, oneOf, only, readBuiltinName, readList, readName } from './nodes.js';
import { refusal, refuseNode, type Read } from './nodes.js';
import { readSortItem, readWindow } from './read-window.js';
import type { SqlSource } from './source.js';
import type { FunctionCall, Expression, Quantifier, Query, TypeName } from './tree.js';

export const NULL: Expression = { kind: 'literal', type: 'unknown', value: null };

const CLOCKS = ['current_date', 'current_timestamp', 'localtimestamp', 'current_time', 'localtime'];

/** One level of an expression. `read` and `readQuery` read the expressions and queries inside it. */
export function readExpressionNode(
  node: Pg.Node,
  source: SqlSource,
  read: Read,
  readQuery: Read<Query>,
): Expression {
  if ('A_Const' in node) return readConstant(node.A_Const, source);
  if ('ColumnRef' in node) {
    const { fields = [], at } = only(node.ColumnRef, source, 'fields');
    const table = readQualifier(fields, source, at);
    const name = readName(fields[fields.length - 1], source);
    const mayBeText = table === undefined && source.isQuotedAt(node.ColumnRef.location);
    return { kind: 'column', table, name, at, ...(mayBeText && { mayBeText }) };
  }
  if ('ParamRef' in node) {
    const { number = 0, at } = only(node.ParamRef, source, 'number');
    if (number < 1) throw problem('parameters are numbered from $1', at);
    source.parameterCount = Math.max(source.parameterCount, number);
    return { kind: 'parameter', number, at };
  }
  if ('A_Expr' in node) return readOperator(node.A_Expr, source, read);
  if ('BoolExpr' in node) {
    const { boolop, args = [], at } = only(node.BoolExpr, source, 'boolop', 'args');
    oneOf(boolop, ['AND_EXPR', 'OR_EXPR', 'NOT_EXPR'], at);
    if (boolop === 'NOT_EXPR') return operator('not', at, read(args[0]));
    return { kind: boolop === 'AND_EXPR' ? 'and' : 'or', args: args.map(read), at };
  }
  if ('NullTest' in node) {
    const { arg, nulltesttype, at } = only(node.NullTest, source, 'arg', 'nulltesttype');
    oneOf(nulltesttype, ['IS_NULL', 'IS_NOT_NULL'], at);
    const test = (value: Expression): Expression =>
      negatedIf(nulltesttype === 'IS_NOT_NULL', operator('is null', at, value));
    const subject = read(arg);
    return subject.kind === 'row'
      ? { kind: 'and', args: subject.args.map(test), at }
      : test(subject);
  }
  if ('BooleanTest' in node) {
    const { arg, booltesttype = '', at } = only(node.BooleanTest, source, 'arg', 'booltesttype');
    const words = booltesttype.toLowerCase().split('_');
    return negatedIf(words.includes('not'), operator(`is ${words.at(-1)}`, at, read(arg)));
  }
  if ('SubLink' in node) return readSubLink(node.SubLink, source, read, readQuery);
  if ('RowExpr' in node) {
    const { args = [], row_format, at } = only(node.RowExpr, source, 'args', 'row_format');
    oneOf(row_format, ['COERCE_EXPLICIT_CALL', 'COERCE_IMPLICIT_CAST'], at);
    if (args.length === 0) throw unsupported('a row of no values', at);
    return { kind: 'row', args: args.map(read), at };
  }
  if ('GroupingFunc' in node) {
    const { args = [], at } = only(node.GroupingFunc, source, 'args');
    return { kind: 'grouping', args: args.map(read), at };
  }
  if ('CaseExpr' in node) return readCase(node.CaseExpr, source, read);
  if ('TypeCast' in node) return readCast(node.TypeCast, source, read);
  if ('FuncCall' in node) return readCall(node.FuncCall, source, read);
  if ('A_Indirection' in node) return readMatchedGroup(node.A_Indirection, source, read);
  if ('CoalesceExpr' in node) {
    const { args = [], at } = only(node.CoalesceExpr, source, 'args');
    return { kind: 'call', name: 'coalesce', args: args.map(read), at };
  }
  if ('MinMaxExpr' in node) {
    const { op, args = [], at } = only(node.MinMaxExpr, source, 'op', 'args');
    oneOf(op, ['IS_GREATEST', 'IS_LEAST'], at);
    const name = op === 'IS_GREATEST' ? 'greatest' : 'least';
    return { kind: 'call', name, args: args.map(read), at };
  }
  if ('SQLValueFunction' in node) {
    const { op = '', typmod, at } = only(node.SQLValueFunction, source, 'op', 'typmod');
    const name = op.replace(/^SVFOP_|_N$/g, '').toLowerCase();
    if (typmod !== -1) throw unsupported(`a precision for ${name.toUpperCase()}`, at);
    if (CLOCKS.includes(name)) return { kind: 'call', name, args: [], at };
    const hint = `if ${quote(name)} is a column, write it in double quotes`;
    throw unsupported(name.toUpperCase(), at, hint);
  }
  throw refuseNode(node, source);
}

/** The table in a reference such as `t.a`, `t.*` or `public.t.a`. */
export function readQualifier(
  fields: Pg.Node[],
  source: SqlSource,
  at?: number,
): string | undefined {
  if (fields.length > 3) throw refusal('catalogname', at);
  const names = fields.slice(0, -1).map((field) => readName(field, source));
  checkSchema(names.at(-2), at);
  return names.at(-1);
}

function operator(name: string, at: number | undefined, ...args: Expression[]): Expression {
  return { kind: 'operator', name, args, at };
}

function negatedIf(negated: boolean, test: Expression): Expression {
  return negated ? operator('not', test.at, test) : test;
}

/** The parser leaves out a field that is 0, false or empty. */
function readConstant(node: Pg.A_Const, source: SqlSource): Expression {
  const fields = only(node, source, 'ival', 'fval', 'boolval', 'sval', 'isnull');
  const { ival, fval, boolval, sval, isnull, at } = fields;
  const literal = { kind: 'literal', at } as const;
  if (isnull) return { ...NULL, at };
  if (ival) return { ...literal, type: 'integer', value: only(ival, source, 'ival').ival ?? 0 };
  if (boolval) {
    return { ...literal, type: 'boolean', value: !!only(boolval, source, 'boolval').boolval };
  }
  if (sval) return { ...literal, type: 'unknown', value: only(sval, source, 'sval').sval ?? '' };
  // Integers past 32 bits arrive as text too.
  const digits = only(fval ?? {}, source, 'fval').fval ?? '';
  const whole = wholeNumber(digits);
  if (whole !== undefined && whole >= MIN_INTEGER && whole <= MAX_INTEGER) {
    return { ...literal, type: 'integer', value: canonicalInteger(whole) };
  }
  return { ...literal, type: 'decimal', value: placed(at, () => readDecimal(digits)) };
}

function readOperator(node: Pg.A_Expr, source: SqlSource, read: Read): Expression {
  const fields = only(node, source, 'kind', 'name', 'lexpr', 'rexpr');
  const { kind = 'AEXPR_OP', lexpr, rexpr, at } = fields;
  const name = readBuiltinName(fields.name, source, at);
  switch (kind) {
    case 'AEXPR_OP':
    case 'AEXPR_LIKE':
    case 'AEXPR_ILIKE':
    case 'AEXPR_SIMILAR':
      return lexpr ? binary(name, at, read(lexpr), read(rexpr)) : operator(name, at, read(rexpr));
    case 'AEXPR_OP_ANY':
    case 'AEXPR_OP_ALL': {
      const test = { subject: read(lexpr), operator: name, all: kind === 'AEXPR_OP_ALL' };
      return readArrayTest(test, rexpr, source, read, at);
    }
    case 'AEXPR_DISTINCT':
    case 'AEXPR_NOT_DISTINCT': {
      const test = operator('is distinct from', at, read(lexpr), read(rexpr));
      return negatedIf(kind === 'AEXPR_NOT_DISTINCT', test);
    }
    case 'AEXPR_NULLIF':
      return { kind: 'call', name: 'nullif', args: [read(lexpr), read(rexpr)], at };
    case 'AEXPR_IN': {
      oneOf(name, ['=', '<>'], at);
      const list = readList(rexpr, source).map(read);
      return negatedIf(name === '<>', { kind: 'in', subject: read(lexpr), list, at });
    }
    case 'AEXPR_BETWEEN':
    case 'AEXPR_NOT_BETWEEN':
    case 'AEXPR_BETWEEN_SYM':
    case 'AEXPR_NOT_BETWEEN_SYM': {
      const subject = read(lexpr);
      const [a, b] = readList(rexpr, source).map(read);
      const between = (low: Expression, high: Expression): Expression => ({
        kind: 'and',
        args: [operator('>=', at, subject, low), operator('<=', at, subject, high)],
        at,
      });
      const either: Expression = { kind: 'or', args: [between(a, b), between(b, a)], at };
      return negatedIf(kind.includes('NOT'), kind.endsWith('SYM') ? either : between(a, b));
    }
    default:
      throw refusal(kind, at);
  }
}

/** The operators that match patterns, by our names. Each has an opposite that starts with `!`. */
const MATCHES = new Map([
  ['~~', 'like'],
  ['~~*', 'ilike'],
  ['~', '~'],
  ['~*', '~*'],
]);

function binary(name: string, at: number | undefined, a: Expression, b: Expression): Expression {
  const match = MATCHES.get(name.replace(/^!/, ''));
  return negatedIf(match !== undefined && name.startsWith('!'), operator(match ?? name, at, a, b));
}

/** `a NOT LIKE ALL (…)` becomes `NOT a LIKE ANY (…)`, and `a <> ALL (…)` becomes `NOT a = ANY (…)`. */
function quantified(written: Quantifier, build: (test: Quantifier) => Expression): Expression {
  const { subject, operator: name, all } = written;
  if (name === '<>' && all) return negatedIf(true, build({ subject, operator: '=', all: false }));
  const match = MATCHES.get(name.replace(/^!/, ''));
  if (match === undefined) return build(written);
  const negated = name.startsWith('!');
  return negatedIf(negated, build({ subject, operator: match, all: all !== negated }));
}

function readSubLink(
  node: Pg.SubLink,
  source: SqlSource,
  read: Read,
  readQuery: Read<Query>,
): Expression {
  const link = only(node, source, 'subLinkType', 'testexpr', 'operName', 'subselect');
  const { subLinkType: type = '', testexpr, operName, at } = link;
  oneOf(type, ['EXPR_SUBLINK', 'EXISTS_SUBLINK', 'ANY_SUBLINK', 'ALL_SUBLINK'], at);
  const query = readQuery(link.subselect);
  if (type === 'EXPR_SUBLINK') return { kind: 'subquery', form: 'scalar', query, at };
  if (type === 'EXISTS_SUBLINK') return { kind: 'subquery', form: 'exists', query, at };
  const name = operName ? readBuiltinName(operName, source, at) : '=';
  const written = { subject: read(testexpr), operator: name, all: type === 'ALL_SUBLINK' };
  return quantified(written, (test) => ({ kind: 'quantified', ...test, query, at }));
}

/** ANY or ALL over an array. One that is written `ARRAY[…]` becomes a test for each element. */
function readArrayTest(
  written: Quantifier,
  node: Pg.Node | undefined,
  source: SqlSource,
  read: Read,
  at?: number,
): Expression {
  let element: TypeName | undefined;
  if (node && 'TypeCast' in node && node.TypeCast.typeName?.arrayBounds) {
    const { arg, typeName } = only(node.TypeCast, source, 'arg', 'typeName');
    const elementType = { ...typeName };
    delete elementType.arrayBounds;
    [node, element] = [arg, readTypeName(elementType, source)];
  }
  const isListed = node && 'A_ArrayExpr' in node;
  const elements =
    node && 'A_ArrayExpr' in node ? only(node.A_ArrayExpr, source, 'elements').elements : undefined;
  return quantified(written, (test) => {
    if (!elements) {
      const array: Expression = isListed
        ? { kind: 'literal', type: 'unknown', value: '{}', at }
        : read(node);
      return { kind: 'array test', ...test, array, element, at };
    }
    const { subject, operator: name, all } = test;
    const list = elements
      .map(read)
      .map((item): Expression =>
        element ? { kind: 'cast', subject: item, ...element, at } : item,
      );
    if (name === '=' && !all) return { kind: 'in', subject, list, at };
    const args = list.map((item) => operator(name, at, subject, item));
    return { kind: all ? 'and' : 'or', args, at };
  });
}

function readCase(node: Pg.CaseExpr, source: SqlSource, read: Read): Expression {
  const { arg, args = [], defresult, at } = only(node, source, 'arg', 'args', 'defresult');
  const subject = arg && read(arg);
  const branches = args.map((branch): [Expression, Expression] => {
    if (!('CaseWhen' in branch)) throw refuseNode(branch, source);
    const { expr, result, at } = only(branch.CaseWhen, source, 'expr', 'result');
    return [subject ? operator('=', at, subject, read(expr)) : read(expr), read(result)];
  });
  return { kind: 'case', branches, otherwise: defresult && read(defresult), at };
}

function readCast(node: Pg.TypeCast, source: SqlSource, read: Read): Expression {
  const { arg, typeName = {} } = only(node, source, 'arg', 'typeName');
  const at = source.position(typeName.location);
  return { kind: 'cast', ...readTypeName(typeName, source), subject: read(arg), at };
}

export function readTypeName(node: Pg.TypeName, source: SqlSource): TypeName {
  // `typemod` is always -1 before analysis.
  const { names, typmods = [], at } = only(node, source, 'names', 'typmods', 'typemod');
  const modifiers = typmods.map((written) => {
    const modifier = 'A_Const' in written ? readConstant(written.A_Const, source) : NULL;
    if (modifier.kind === 'literal' && modifier.type === 'integer') return Number(modifier.value);
    throw problem("a type's modifiers must be integers", at);
  });
  return { type: readBuiltinName(names, source, at), modifiers };
}

/** The one subscript that is built: `(regexp_match(text, pattern))[n]`. */
function readMatchedGroup(node: Pg.A_Indirection, source: SqlSource, read: Read): Expression {
  const { arg, indirection = [] } = only(node, source, 'arg', 'indirection');
  const [subscript] = indirection;
  const match = read(arg);
  if (
    match.kind !== 'call' ||
    match.name !== 'regexp_match' ||
    indirection.length > 1 ||
    !('A_Indices' in subscript) ||
    subscript.A_Indices.is_slice
  ) {
    throw refusal('A_Indirection', match.at);
  }
  const number = read(only(subscript.A_Indices, source, 'uidx').uidx);
  return { ...match, name: 'regexp_match[]', args: [number, ...match.args] };
}

function readCall(node: Pg.FuncCall, source: SqlSource, read: Read): Expression {
  const known = ['funcname', 'args', 'agg_star', 'agg_distinct', 'agg_filter'] as const;
  const fields = only(
    node,
    source,
    ...known,
    'agg_order',
    'agg_within_group',
    'over',
    'funcformat',
  );
  const { funcname, args = [], agg_star: star, agg_distinct: distinct, agg_filter, at } = fields;
  oneOf(fields.funcformat, ['COERCE_EXPLICIT_CALL', 'COERCE_SQL_SYNTAX'], at);
  const name = readBuiltinName(funcname, source, at);
  if (name === 'timezone') throw unsupported('AT TIME ZONE', at);
  const filter = agg_filter && read(agg_filter);
  const given = args.map((arg) =>
    'NamedArgExpr' in arg
      ? only(arg.NamedArgExpr, source, 'arg', 'name', 'argnumber')
      : { arg, name: undefined },
  );
  const names = given.map((argument) => argument.name);
  const values = given.map(({ arg }) => read(arg));
  const isPosition = (value?: Expression): boolean =>
    value?.kind === 'literal' && value.type === 'integer';
  source.usesRegex ||= name === 'substring' && values.length === 2 && !isPosition(values[1]);
  const call: FunctionCall = {
    kind: 'call',
    name,
    args: values,
    star,
    distinct,
    filter,
    order: fields.agg_order?.map((item) => readSortItem(item, source, read)),
    withinGroup: fields.agg_within_group,
    over: fields.over && readWindow(fields.over, source, read, 'OVER'),
    at,
  };
  return names.some(Boolean) ? { ...call, argumentNames: names } : call;
}
