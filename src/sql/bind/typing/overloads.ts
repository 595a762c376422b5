/** Picks the signature of a function or operator that its arguments fit best. */
import { builtin, SAFE, type Builtin, type SqlType } from '../../builtins/builtin.js';
import { findCast } from '../../builtins/casts.js';
import { DATE_BUILTINS } from '../../builtins/dates.js';
import { DECIMAL_POWER_BUILTINS } from '../../builtins/decimal-powers.js';
import { DECIMAL_BUILTINS } from '../../builtins/decimals.js';
import { DOUBLE_BUILTINS } from '../../builtins/doubles.js';
import { FIELD_BUILTINS } from '../../builtins/fields.js';
import { INTEGER_BUILTINS } from '../../builtins/integers.js';
import { INTERVAL_BUILTINS } from '../../builtins/intervals.js';
import { LIKE_BUILTINS } from '../../builtins/like.js';
import { LOGIC_BUILTINS } from '../../builtins/logic.js';
import { RANGE_BUILTINS } from '../../builtins/ranges.js';
import { REGEX_BUILTINS } from '../../builtins/regex/index.js';
import { TEMPLATE_BUILTINS } from '../../builtins/templates/index.js';
import { joinTexts, TEXT_BUILTINS } from '../../builtins/texts.js';
import { suggestName } from '../../names.js';
import { problem, quote, unsupported } from '../../problems.js';
import { coerce, isFractionalLiteral, typeName } from './coerce.js';
import { padded } from './padding.js';
import { call, columnsOf, constant, type Typed } from '../../typed.js';

const BUILTINS = [
  ...INTEGER_BUILTINS,
  ...DOUBLE_BUILTINS,
  ...DECIMAL_BUILTINS,
  ...DECIMAL_POWER_BUILTINS,
  ...TEXT_BUILTINS,
  ...LIKE_BUILTINS,
  ...RANGE_BUILTINS,
  ...REGEX_BUILTINS,
  ...DATE_BUILTINS,
  ...INTERVAL_BUILTINS,
  ...FIELD_BUILTINS,
  ...TEMPLATE_BUILTINS,
  ...LOGIC_BUILTINS,
];

/** These see the trailing spaces of a `char(n)`, as `concat` does. */
const SEE_PADDING = ['like', 'ilike', '~', '~*', 'octet_length'];

const CONCAT_NAMES = ['concat', 'concat_ws'];
const CONCAT = builtin('concat_ws', [], 'text', joinTexts, { takesNulls: true });
const BOOLEAN_LETTER = builtin(
  'letter',
  ['boolean'],
  'text',
  (a: boolean) => (a ? 't' : 'f'),
  SAFE,
);

/** Where a cast is needed, an earlier type here is the better target. */
const PREFERRED: SqlType[] = [
  'text',
  'double',
  'integer',
  'total',
  'decimal',
  'rounded',
  'timestamp',
  'date',
  'interval',
  'time',
];

function castCost(value: Typed, to: SqlType): number {
  if (value.type === to) return 0;
  if (to === 'total' && isFractionalLiteral(value)) return Infinity;
  if (value.type === 'total' && to === 'decimal') return 1;
  if (value.type !== 'unknown' && !findCast(value.type, to, 'implicit')) return Infinity;
  return 100 + PREFERRED.indexOf(to);
}

function bestFit(candidates: Builtin[], args: Typed[], isOperator: boolean): Builtin | undefined {
  // Beside a typed operand, a literal is first taken to be of the same type.
  const known = args.find((arg) => arg.type !== 'unknown')?.type;
  let best: Builtin | undefined;
  let least = Infinity;
  for (const candidate of candidates) {
    if (candidate.takes.length !== args.length) continue;
    let cost = args.reduce((sum, arg, index) => sum + castCost(arg, candidate.takes[index]), 0);
    if (isOperator && candidate.takes.every((type) => type === known)) cost -= 50;
    if (candidate.lastResort) cost += 25;
    if (cost < least) [best, least] = [candidate, cost];
  }
  return best;
}

function asText(value: Typed): Typed {
  return coerce(value, 'text', 'an argument', undefined, 'assignment');
}

function concatenation(separator: Typed, parts: Typed[], at?: number): Typed {
  const texts = parts.map((part) =>
    part.type === 'boolean' ? call(BOOLEAN_LETTER, part) : asText(padded(part)),
  );
  return call(CONCAT, coerce(separator, 'text', 'the separator', at), ...texts);
}

const DATE_START = /^\s*\d{4}([-/]\d+[-/]|\d{4}(?!\d| *[a-su-z]))/i;

/** In `$1 + INTERVAL '1 day'`, a date or a NULL is a timestamp. PostgreSQL takes it for an interval. */
function withDateLiterals(args: Typed[], at?: number): Typed[] {
  const interval = args.find(({ type }) => type === 'interval');
  if (!interval) return args;
  return args.map((arg) => {
    if (arg.kind !== 'constant' || arg.type !== 'unknown') return arg;
    const isDate =
      arg.value === null
        ? columnsOf([interval]).length === 0
        : DATE_START.test(arg.value as string);
    return isDate ? coerce(arg, 'timestamp', 'what an interval moves', at) : arg;
  });
}

/** The grammar calls these for its own syntax. Nobody writes them as functions. */
const UNWRITTEN = ['not', 'like', 'ilike', 'like_escape', 'similar_to_escape', 'overlaps'];

function unknownFunction(name: string, otherNames: readonly string[], at?: number): Error {
  if (/^regexp_match(es)?$/.test(name)) {
    const hint = 'take one group, as in (regexp_match(…))[1]';
    return unsupported(`arrays, which ${name} gives`, at, hint);
  }
  const names = [...otherNames, ...CONCAT_NAMES, ...BUILTINS.map((known) => known.name)].filter(
    (known) => /^\w+$/.test(known) && !UNWRITTEN.includes(known),
  );
  const nearest = suggestName(name, names);
  return unsupported(`the function ${quote(name)}`, at, nearest && `the nearest is ${nearest}`);
}

/** `otherNames` are the functions that the caller binds itself, for suggestions. */
export function bindBuiltin(
  { kind, name, at }: { kind: 'operator' | 'call'; name: string; at?: number },
  args: Typed[],
  otherNames: readonly string[] = [],
): Typed {
  if (name === 'concat' && args.length > 0) return concatenation(constant('text', ''), args, at);
  if (name === 'concat_ws' && args.length > 1) return concatenation(args[0], args.slice(1), at);
  if (name === '||' && args.some(({ type }) => type === 'text' || type === 'unknown')) {
    args = args.map(asText);
  }
  if (name === '+' || name === '-') args = withDateLiterals(args, at);
  const candidates = BUILTINS.filter((candidate) => candidate.name === name);
  const types = args.map(({ type }) => typeName(type));
  if (candidates.length === 0 && !CONCAT_NAMES.includes(name)) {
    throw kind === 'operator'
      ? unsupported(`the operator ${name}`, at)
      : unknownFunction(name, otherNames, at);
  }
  if (
    name === 'substring' &&
    args.length === 3 &&
    args.slice(1).every(({ type }) => type === 'text' || type === 'unknown')
  ) {
    const hint = 'for positions, use substr or add ::integer';
    throw unsupported('substring with the pattern of SIMILAR TO', at, hint);
  }
  if (SEE_PADDING.includes(name))
    args = args.map((arg, index) => (index === 0 ? padded(arg) : arg));
  const best = bestFit(candidates, args, kind === 'operator');
  if (best) return call(best, ...args.map((arg, i) => coerce(arg, best.takes[i], name, at)));
  const what =
    kind === 'call' ? `the function ${quote(name)}` : `the operator ${name.toUpperCase()}`;
  throw problem(`${what} does not take (${types.join(', ')})`, at);
}
