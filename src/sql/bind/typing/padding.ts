/**
 * `char(n)`. A value is held as text without its trailing spaces, which is how PostgreSQL compares
 * it and hands it to functions. The spaces are put back where PostgreSQL shows them.
 */
import { builtin, SAFE } from '../../builtins/builtin.js';
import { padEnd, trimEnd } from '../../builtins/texts.js';
import { unsupported } from '../../problems.js';
import { call, constant, type Typed } from '../../typed.js';

const PAD = builtin('pad', ['text', 'integer'], 'text', padEnd);
const TRIM = builtin('rtrim', ['text'], 'text', trimEnd, SAFE);
const AS_TEXT = builtin('as text', ['text'], 'text', (text: string) => text, SAFE);

/** In place of a width: each value has its own, and it is no longer known which. */
const MIXED = -1;

/** The calls that give one of their first argument's values, or one of their arguments. */
const PICKERS = [
  'min',
  'max',
  'mode',
  'percentile_disc',
  'aggregate',
  'first_value',
  'last_value',
  'nth_value',
];
const CHOOSERS = ['greatest', 'least', 'nullif'];

function isResultOfCase(index: number, { args }: Typed): boolean {
  return index % 2 === 1 || index === args.length - 1;
}

/** The `n` of an expression of the type `char(n)`. */
export function widthOf(value: Typed): number | undefined {
  if (value.type !== 'text') return undefined;
  switch (value.kind) {
    case 'column':
    case 'subquery':
      return value.width;
    case 'call': {
      const { name } = value.builtin;
      if (name === 'bpchar' && value.args[1].kind === 'constant')
        return Number(value.args[1].value);
      return CHOOSERS.includes(name)
        ? commonWidth(value.args.slice(0, name === 'nullif' ? 1 : undefined))
        : undefined;
    }
    case 'coalesce':
      return commonWidth(value.args);
    case 'case':
      return commonWidth(value.args.filter((_, index) => isResultOfCase(index, value)));
    case 'aggregate':
    case 'window':
      if (value.name === 'lag' || value.name === 'lead') {
        // The third argument is the default.
        return commonWidth([value.args[0], ...value.args.slice(2)]);
      }
      return PICKERS.includes(value.name) ? widthOf(value.args[0]) : undefined;
    default:
      return undefined;
  }
}

/** The width that all of these have, apart from NULLs, or `MIXED` if only some have it. */
export function commonWidth(values: readonly Typed[]): number | undefined {
  const widths = new Set(
    values.filter((value) => value.kind !== 'constant' || value.value !== null).map(widthOf),
  );
  return widths.size > 1 ? MIXED : [...widths][0];
}

/** The value with its trailing spaces. */
export function padded(value: Typed): Typed {
  const width = widthOf(value);
  if (width === MIXED) {
    const what = 'the trailing spaces of a char(n) that is mixed with text or with another width';
    throw unsupported(what, undefined, 'cast it to text, or to one char(n)');
  }
  return width === undefined ? value : call(PAD, value, constant('integer', width));
}

/** The value as plain text, which is never padded. */
export function unpadded(value: Typed): Typed {
  if (widthOf(value) === undefined) return value;
  return value.kind === 'column' ? { ...value, width: undefined } : call(AS_TEXT, value);
}

function trimmedLiteral(value: Typed): Typed {
  if (value.kind !== 'constant' || value.type !== 'unknown' || value.value === null) return value;
  return constant('unknown', trimEnd(value.value as string));
}

/** A quoted literal that is compared with a `char(n)` is one too, so its trailing spaces do not count. */
export function trimmedAlike(values: Typed[]): Typed[] {
  return values.some((value) => widthOf(value) !== undefined) ? values.map(trimmedLiteral) : values;
}

/**
 * Converts the values that one result may take, as in `coalesce` or a UNION. The first with a type
 * decides: after a `char(n)` the others lose their trailing spaces, and after a text all are text.
 */
export function paddingLike(values: readonly Typed[]): (value: Typed) => Typed {
  const first = values.find(({ type }) => type !== 'unknown');
  if (!first || widthOf(first) === undefined) return unpadded;
  return (value) =>
    value.type === 'text' && widthOf(value) === undefined
      ? call(TRIM, value)
      : trimmedLiteral(value);
}
