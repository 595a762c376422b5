/** PostgreSQL's rules for making types agree. */
import { storedType, type SqlType } from '../../builtins/builtin.js';
import { findCast, type CastContext } from '../../builtins/casts.js';
import { CHECK_DIGITS, ROUND_TO_DIGITS } from '../../builtins/decimals.js';
import { placed, problem } from '../../problems.js';
import { call, constant, type Typed } from '../../typed.js';

const CAST_HINT = 'add a cast, such as ::text or ::integer';

export function typeName(type: SqlType): string {
  return type === 'unknown' ? type : storedType(type);
}

export function tryCoerce(
  value: Typed,
  type: SqlType,
  context: CastContext,
  at?: number,
): Typed | undefined {
  if (value.type === type) return value;
  if (value.kind === 'constant' && value.type === 'unknown') {
    const parse = findCast('text', type, 'explicit');
    if (value.value === null || !parse) return constant(type, value.value);
    return constant(
      type,
      placed(at, () => parse.run(value.value as never)),
    );
  }
  const cast = findCast(value.type, type, context);
  if (cast && value.kind === 'constant' && (cast.safe || findCast(value.type, type, 'implicit'))) {
    return constant(
      type,
      value.value === null ? null : placed(at, () => cast.run(value.value as never)),
    );
  }
  return cast && call(cast, value);
}

/** Converts with no written cast. `what` names the place for errors, as in "the condition of WHERE". */
export function coerce(
  value: Typed,
  type: SqlType,
  what: string,
  at?: number,
  context: CastContext = 'implicit',
): Typed {
  const converted = tryCoerce(value, type, context, at);
  if (converted) return converted;
  throw problem(`${what} must be ${typeName(type)}, not ${typeName(value.type)}`, at);
}

/** A literal that nothing has given a type is text. */
export function settled(value: Typed): Typed {
  return value.type === 'unknown' ? coerce(value, 'text', 'a literal') : value;
}

export function commonType(values: readonly Typed[], what: string, at?: number): SqlType {
  let common: SqlType = 'unknown';
  for (const { type } of values) {
    if (type === 'unknown' || type === common || findCast(type, common, 'implicit')) continue;
    if (common !== 'unknown' && !findCast(common, type, 'implicit')) {
      throw problem(`${what} cannot mix ${typeName(common)} and ${typeName(type)}`, at, CAST_HINT);
    }
    common = type;
  }
  // A quoted number beside a sum may have a fraction.
  if (common === 'total' && values.some(isFractionalLiteral)) return 'decimal';
  return common === 'unknown' ? 'text' : common;
}

export function isFractionalLiteral(value: Typed): boolean {
  return value.kind === 'constant' && value.type === 'unknown' && /[.e]/i.test(String(value.value));
}

export function unify(values: readonly Typed[], what: string, at?: number): Typed[] {
  const type = commonType(values, what, at);
  return values.map((value) => coerce(value, type, what, at));
}

/** A value that is to be handed out or stored. A decimal may have had more digits until then. */
export function storable(value: Typed, rounds: boolean): Typed {
  return value.type === 'decimal' ? call(rounds ? ROUND_TO_DIGITS : CHECK_DIGITS, value) : value;
}
