/** JavaScript values as cells. Whatever would come back as something else is refused. */
import { MILLIS_A_DAY, timestampFromParts } from '../../table/types/values.js';
import { isDateInRange } from './dates.js';
import {
  cellText,
  hasLoneSurrogate,
  integerCell,
  MAX_NESTING,
  MAX_RECORD_BYTES,
  type Cell,
} from '../records.js';

/** Its message follows the row and the column, which the caller knows. */
export class UnfitValue extends Error {}

/** A number's digits, to be written into JSON as they are. */
export class ExactNumber {
  constructor(readonly text: string) {}
}

export function cellOf(value: unknown): Cell | null {
  if (value === null || value === undefined) return null;
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  if (typeof value === 'bigint') return integerCell(value);
  if (typeof value === 'string') {
    if (hasLoneSurrogate(value)) throw new UnfitValue('the text has half of a surrogate pair');
    return value;
  }
  if (value instanceof ExactNumber) return { kind: 'number', text: value.text };
  if (value instanceof Date) {
    const days = Math.floor(value.getTime() / MILLIS_A_DAY);
    if (!isDateInRange(days)) throw new UnfitValue('the Date is not in the years 1 to 9999');
    const micros = (value.getTime() - days * MILLIS_A_DAY) * 1000;
    return { kind: 'timestamp', value: timestampFromParts(days, micros) };
  }
  return hasToJson(value) ? scalarOrJson(value.toJSON()) : jsonText(value, 1);
}

function scalarOrJson(value: unknown): Cell | null {
  return typeof value === 'object' && value !== null ? jsonText(value, 1) : cellOf(value);
}

/** Unlike `JSON.stringify`, keeps bigints, and turns neither NaN into null nor a Map into `{}`. */
function jsonText(value: unknown, depth: number): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`;
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') {
    return cellText(value);
  }
  if (value instanceof ExactNumber) return value.text;
  if (depth > MAX_NESTING) {
    throw new UnfitValue(`the value holds itself, or is nested over ${MAX_NESTING} deep`);
  }
  if (value instanceof Date && Number.isNaN(value.getTime())) {
    throw new UnfitValue('the Date is invalid');
  }
  if (hasToJson(value)) return jsonText(value.toJSON(), depth + 1);
  let text = '';
  const add = (item: string): void => {
    text += text === '' ? item : `,${item}`;
    if (text.length > MAX_RECORD_BYTES) throw new UnfitValue('the value is too large');
  };
  if (Array.isArray(value)) {
    for (const item of value) add(jsonText(item, depth + 1));
    return `[${text}]`;
  }
  if (!isRecord(value)) {
    throw new UnfitValue(`a value of type ${kindOf(value)} cannot be stored; make it text first`);
  }
  for (const [key, item] of Object.entries(value)) {
    if (item !== undefined) add(`${JSON.stringify(key)}:${jsonText(item, depth + 1)}`);
  }
  return `{${text}}`;
}

function hasToJson(value: unknown): value is { toJSON(): unknown } {
  const { toJSON } = value as { toJSON?: unknown };
  return typeof toJSON === 'function' && !ArrayBuffer.isView(value);
}

export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** An object whose content is its own properties, unlike a Map or an array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return kindOf(value) === 'Object';
}
