/** The conversions that a statement asks for: casts, and values given to a table's columns. */
import { builtin, type SqlType } from '../../builtins/builtin.js';
import { TYPE_MODIFIERS, TYPE_NAMES } from '../../builtins/casts.js';
import { readIntervalIn } from '../../builtins/intervals.js';
import { slice } from '../../builtins/texts.js';
import { suggestName } from '../../names.js';
import type { Destination, TypeName } from '../../parse/tree.js';
import { placed, problem, quote, unsupported } from '../../problems.js';
import { coerce, storable, tryCoerce, typeName } from './coerce.js';
import { unpadded } from './padding.js';
import { call, constant, isApproximate, type Typed } from '../../typed.js';

/** The types as people write them, for suggestions. */
const WRITTEN_TYPES = `boolean integer int bigint smallint numeric decimal double float real text
  varchar char date timestamp time interval`.split(/\s+/);

export function typeNamed({ type: name }: TypeName, at?: number): SqlType {
  const type = TYPE_NAMES.get(name);
  if (type) return type;
  const nearest = suggestName(
    name,
    WRITTEN_TYPES.filter((written) => written !== name),
  );
  throw unsupported(`the type ${quote(name)}`, at, nearest && `the nearest is ${nearest}`);
}

/** `at` is the position of the type, and `valueAt` that of the value. */
export function cast(value: Typed, target: TypeName, at?: number, valueAt = at): Typed {
  const type = typeNamed(target, at);
  // In INTERVAL '3' DAY, the modifier says how the text is to be read.
  const text = value.kind === 'constant' && value.type === 'unknown' ? value.value : null;
  if (type === 'interval' && target.modifiers.length > 0 && typeof text === 'string') {
    value = constant(
      type,
      placed(at, () => readIntervalIn(text, target.modifiers[0])),
    );
  }
  const converted = tryCoerce(value, type, 'explicit', valueAt);
  if (!converted) throw problem(`cannot cast ${typeName(value.type)} to ${typeName(type)}`, at);
  return modified(unpadded(converted), target, at);
}

function modified(value: Typed, { type: name, modifiers }: TypeName, at?: number): Typed {
  if (name === 'bpchar' && modifiers.length === 0) throw unsupported('char with no length', at);
  if (modifiers.length === 0) return value;
  const fit = TYPE_MODIFIERS.find(
    (m) => m.name === name && m.takes.length === modifiers.length + 1,
  );
  if (!fit || modifiers[0] < 1) throw unsupported(`the type ${name}(${modifiers.join(', ')})`, at);
  return call(fit, value, ...modifiers.map((modifier) => constant('integer', modifier)));
}

/** Unlike a cast, an assignment cuts nothing but spaces off a text. */
const CHECK_LENGTH = builtin(
  'check length',
  ['text', 'integer', 'text'],
  'text',
  (text: string, most: number, what: string) => {
    if (/[^ ]/.test(slice(text, most))) throw problem(`${what} is longer than ${most} characters`);
    return text;
  },
);

export function assign(value: Typed, { type, declared, what }: Destination, at?: number): Typed {
  let converted = unpadded(coerce(value, type, what, at, 'assignment'));
  if (type === 'text' && declared?.modifiers.length === 1) {
    const most = constant('integer', declared.modifiers[0]);
    converted = call(CHECK_LENGTH, converted, most, constant('text', what));
  }
  if (declared) converted = modified(converted, declared, at);
  return storable(converted, isApproximate(converted));
}
